"""Answering questions from stored prices: one conversion, a `batch`, a `series`, a `valuation`. Start at `single`."""
