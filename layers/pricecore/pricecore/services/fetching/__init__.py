"""What sync and backfill share: whom to ask, what to ask about, and which answers to keep."""
