"""Fetching prices and token identities from outside services. Start at `protocols`, then `registry`.

`sources` has one module for each provider, built on `adapter` and `exchange`. `transport` makes the HTTP requests.
"""
