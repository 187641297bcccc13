"""HTTP for providers: API keys, rate limits, retries and size limits. Start at `http`."""
