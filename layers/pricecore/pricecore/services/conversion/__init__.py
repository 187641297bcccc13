"""Conversions from stored prices: a `single` one, a `batch`, a `series` or a `valuation`. Start at `single`."""
