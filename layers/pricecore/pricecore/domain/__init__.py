"""Tokens, prices, numbers and time. Pure: no I/O, no clock, no AWS."""
