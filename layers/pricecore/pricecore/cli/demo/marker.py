"""The record that tells the demo's store from one that answers real questions."""

from pricecore.domain.errors import InvalidInput
from pricecore.services.core import Core
from pricecore.store import directory
from pricecore.store.records import Key, Record
from pricecore.store.updates import get

MADE_UP = "made-up example"

_MARKER = Key("store", "demo")


def is_demo(core: Core) -> bool:
    return get(core.store.records, _MARKER) is not None


def claim(core: Core) -> None:
    """Made-up prices must never reach a store that answers real questions."""
    records = core.store.records
    if not is_demo(core) and (core.store.stack or next(directory.all_quotes(records), None)):
        raise InvalidInput(
            "The demo adds made-up prices, so it needs a store of its own, and this one is in use. "
            "Give --store a new file, or leave it out.",
            field="store",
        )
    records.put_many([Record(_MARKER, {})])
