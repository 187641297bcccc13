"""What sync and backfill share: which provider to ask, and which answers to keep. Start at `router`."""
