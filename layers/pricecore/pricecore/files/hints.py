"""Hints: what a person tells pricecore about a file that the file does not say. Each field is a command-line flag."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Hints:
    # How it was saved.
    encoding: str | None = None
    sheet: str | None = None
    decimal_mark: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    # What it holds.
    layout: str | None = None
    bars: str | None = None
    token: str | None = None
    base: str | None = None
    date: str | None = None
    # Columns by role ("date", "price", "token", "base", "amount"): a heading, or a number from 1.
    columns: Mapping[str, str] = field(default_factory=dict)
    # A name in the file, and the token that it means.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # The flags that changed how a file was read, such as `--date-order`. Whatever acts on one adds it here.
    used: set[str] = field(default_factory=set, compare=False)

    def alias(self, name: str) -> str | None:
        """The token that `--map` gives for a name, if any. Letter case is ignored, except to tell `GBp` from `GBP`."""
        if name in self.aliases or "GBp" in (name, *self.aliases):
            return self.aliases.get(name)
        return next((token for key, token in self.aliases.items() if key.upper() == name.upper()), None)
