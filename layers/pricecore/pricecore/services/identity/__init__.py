"""Token identity: one asset is one token, and a lookalike never takes a real asset's ids or price."""
