"""pricecore."""
