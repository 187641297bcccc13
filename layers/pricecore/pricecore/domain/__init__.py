"""Tokens, prices, numbers, time, settings and errors. Nothing here reads a store, a network or the clock.

Start at `prices` and `tokens`. `assets` holds the tables of known coins, chains, exchanges and currencies,
`history` the changes and versions of prices, and `ratios` the links and splits.
"""
