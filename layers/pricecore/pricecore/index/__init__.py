"""The arithmetic of the `median` and `dex` indexes, with no I/O. `services.indexes` runs them on a store."""
