"""The demo: a store of its own, filled with real ECB rates and labelled, made-up examples."""
