"""One module for each provider. To start with, read `coinbase` for an exchange and `defillama` for a price feed."""
