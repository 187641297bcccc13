"""Add, list and remove `links` and `splits`. `market_check` compares a new link with the stored prices."""
