"""Fetching history, and prices at an instant, as resumable jobs. Start at `jobs`, then `history`."""
