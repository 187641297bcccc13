"""Background work: `sync` fetches current prices, and `backfill` history. Start at `run`.

`fetching` has what both share, `local` runs them on a laptop, and `status` reports on them.
"""
