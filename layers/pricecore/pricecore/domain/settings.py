"""Typed reads of `PRICECORE_*` settings. Each feature keeps its own names and defaults beside its code."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import invalid
from pricecore.domain.instants import Millis, parse_duration

_PREFIX = "PRICECORE_"


@dataclass(frozen=True, slots=True)
class Settings:
    """Names are given without the prefix. An empty value counts as unset, as a template's default is."""

    environment: Mapping[str, str] = field(default_factory=dict, repr=False)  # It holds API keys.

    def text(self, name: str) -> str | None:
        return self.environment.get(_PREFIX + name, "").strip() or None

    def names(self, name: str) -> list[str] | None:
        """A comma-separated list."""
        text = self.text(name)
        return None if text is None else [part.strip() for part in text.split(",") if part.strip()]

    def duration(self, name: str, default: Millis) -> Millis:
        text = self.text(name)
        return default if text is None else parse_duration(text, _PREFIX + name)

    def decimal(self, name: str, default: Decimal) -> Decimal:
        text = self.text(name)
        return default if text is None else parse_decimal(text, _PREFIX + name)

    def count(self, name: str, default: int) -> int:
        text = self.text(name)
        if text is None:
            return default
        if not (text.isascii() and text.isdigit() and len(text) <= 12):
            raise invalid(_PREFIX + name, text, "is not a whole number")
        return int(text)
