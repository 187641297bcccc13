"""Many conversions from rows held in memory. `tracing` learns what `graph.routing` decides. Start at `plans`."""
