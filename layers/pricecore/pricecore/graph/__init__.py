"""Conversion through the graph that price rows form. Pure: rows come from a `Book`."""
