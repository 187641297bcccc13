"""One module for each provider. `coinbase` is the shortest example of an exchange, and `defillama` of a feed."""
