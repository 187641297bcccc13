"""Runs the `median` and `dex` indexes on a store. Start at `rows`, which writes the prices of both."""
