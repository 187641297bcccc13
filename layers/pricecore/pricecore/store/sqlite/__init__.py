"""The store on a laptop: one SQLite file. Start at `database`, which has the schema, and then `store`."""
