"""The median index: one price for each market from several exchanges' quotes. Start at `rounds`.

`market_map` says which quotes feed which market, and `map_reader` parses and validates it.
"""
