"""Wrong prices: `listing` and `history` find them, and `undo`, `correcting` and `withdrawing` mend.

The write gate, in `services.prices`, records the changes. `domain.history.versions` has the rules that this rests on.
"""
