"""Tokens, prices, numbers and time. Nothing here reaches a store or a network, or reads the clock."""
