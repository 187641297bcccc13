"""Naming, creating and editing tokens. Start at `names` for what a symbol means, or at `find_or_create`."""
