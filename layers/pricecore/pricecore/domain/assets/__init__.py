"""The tables of what pricecore knows unaided: `currencies`, `coins`, `chains`, `contracts` and stock `venues`.

Start at `builtin`, which turns them into the tokens that every store has.
"""
