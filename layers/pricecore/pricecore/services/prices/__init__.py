"""Writing and listing prices. Start at `gate`, which every write of a price goes through."""
