"""Fetching current prices. `runs` starts and splits up a sync, and `live` asks the providers. Start at `live`."""
