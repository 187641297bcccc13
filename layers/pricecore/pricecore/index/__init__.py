"""The median index and the DEX index. Pure: quotes, trades and the time are arguments."""
