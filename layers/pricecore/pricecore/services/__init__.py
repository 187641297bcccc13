"""What pricecore does. Every door (Python, command line, HTTP, Lambda) calls these."""
