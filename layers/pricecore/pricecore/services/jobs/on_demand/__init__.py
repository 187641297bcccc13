"""Fetch what a question lacks, before it is answered. Start at `fetcher`."""
