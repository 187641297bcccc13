"""The DEX index: trades, their per-minute summaries, and the decay-weighted blend."""
