"""The median index: market maps, and the rounds that price them."""
