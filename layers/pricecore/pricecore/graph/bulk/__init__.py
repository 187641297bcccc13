"""Many conversions from rows held in memory, by the same rules as `graph.routing`. Start at `plans`."""
