"""Answer from a rate set: `choice` is what was asked for, `rules` finds each day's rate, `routing` uses it."""
