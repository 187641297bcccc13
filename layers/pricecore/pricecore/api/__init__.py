"""The HTTP API and the other Lambda events. Start at `app`. The routes are in `pricing` and `catalog`."""
