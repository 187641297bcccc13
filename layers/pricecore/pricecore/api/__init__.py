"""The doors that Lambda opens: Powertools routers and the decoding of events."""
