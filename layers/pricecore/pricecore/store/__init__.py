"""Persistence: small protocols, their two adapters, and the layout of what is kept in them."""
