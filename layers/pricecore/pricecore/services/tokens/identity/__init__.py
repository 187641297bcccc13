"""Deciding which asset a token is, so that a lookalike never gets a real asset's price. Start at `lookup`."""
