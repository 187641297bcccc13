"""History, and prices at an instant."""
