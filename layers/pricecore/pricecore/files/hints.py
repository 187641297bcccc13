"""Hints: what a person tells pricecore about a file that the file does not say. Each field is a command-line flag."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# Why each flag may have had nothing to act on. Its field is its name, as in `date_order`.
_IDLE_BECAUSE = {
    "--encoding": "the file is plain ASCII, or states its own encoding",
    "--sheet": "the file is not a workbook",
    "--decimal-mark": "no number that was read is text with a point or a comma",
    "--date-order": "no date is written like 01/02/2024",
    "--timezone": "no date or time that was read depends on it",
    "--dst": "no time was skipped or repeated by a change of the clocks",
    "--section": "the file holds a single table",
    "--date": "the file has dates of its own",
}


@dataclass(frozen=True, slots=True)
class Hints:
    # How it was saved.
    encoding: str | None = None
    sheet: str | None = None
    decimal_mark: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    dst: str | None = None
    # What it holds.
    section: str | None = None
    layout: str | None = None
    bars: str | None = None
    token: str | None = None
    base: str | None = None
    date: str | None = None
    # How long each rate of a rate set holds: a day, month, quarter or year.
    valid: str | None = None
    # Columns by role ("date", "price", "token", "base", "amount", "debit", "credit"): a heading, or a number from 1.
    columns: Mapping[str, str] = field(default_factory=dict)
    # A name in the file, and the token that it means.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # The flags that a file was read by, such as `--date-order`, `--price-column` or `--map ETH`. Whatever acts on one
    # adds it here: `Text`, `DateParser` and `NumberParser` take this set as `used`.
    used: set[str] = field(default_factory=set, compare=False)

    def alias(self, name: str) -> str | None:
        """The token that `--map` gives for a name, if any. Letter case is ignored, except to tell `GBp` from `GBP`."""
        if name not in self.aliases and "GBp" not in (name, *self.aliases):
            name = next((key for key in self.aliases if key.upper() == name.upper()), name)
        if name in self.aliases:
            self.used.add(f"--map {name}")
        return self.aliases.get(name)

    def unused_warnings(self) -> list[str]:
        """A warning for each flag that was given and had no effect. Call it once every file has been read.

        `--token`, `--base`, `--layout` and `--bars` are left to the caller, which knows why they did not apply.
        """
        given = {
            flag: why for flag, why in _IDLE_BECAUSE.items() if getattr(self, flag[2:].replace("-", "_"))
        }
        given |= {f"--{role}-column": "this layout does not use such a column" for role in self.columns}
        given |= {f"--map {name}": "no name or sign that was read is spelled so" for name in self.aliases}
        return [f"{flag} had no effect: {why}." for flag, why in given.items() if flag not in self.used]
