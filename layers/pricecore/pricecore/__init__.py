"""What any amount of any asset was worth in any other at any time, and how far to trust the answer.

The names below are the whole Python API. Everything else in the package may change between releases.
"""

from pricecore.client import PriceLookup, Prices, connect
from pricecore.domain.errors import (
    AmbiguousToken,
    InvalidInput,
    PricecoreError,
    StoreUnavailable,
    TooLarge,
    UnknownToken,
)
from pricecore.graph.conversion import Conversion, Leg
from pricecore.services.conversion.valuation import ValuationPoint
from pricecore.writes import ChangeReport

__all__ = [
    "AmbiguousToken",
    "ChangeReport",
    "Conversion",
    "InvalidInput",
    "Leg",
    "PriceLookup",
    "PricecoreError",
    "Prices",
    "StoreUnavailable",
    "TooLarge",
    "UnknownToken",
    "ValuationPoint",
    "connect",
]
