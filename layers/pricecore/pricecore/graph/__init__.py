"""Routing: which stored prices convert one token to another. It reads rows through a `PriceBook` and does no I/O.

Start at `routing`. `paths` lists the candidates, `no_route` explains a failure, and `bulk` converts many at once.
"""
