"""Built-in tables of known assets: `currencies`, their `publishers`, `coins`, `chains`, `contracts` and stock `venues`.

Start at `builtin`, which turns them into the tokens that every store has.
"""
