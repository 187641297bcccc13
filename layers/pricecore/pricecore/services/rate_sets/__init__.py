"""Rate sets in the store: `writing` stores a publisher's rates, and `listing` says what is there."""
