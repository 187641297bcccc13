"""The JSON documents that carry trades: one row, a list, `{"trades": […]}`, or a Bitquery reply."""

from typing import Any

from pricecore.domain.errors import InvalidInput, quoted

# Each is optional, so a reply may be given whole or from any level down.
_WRAPPERS = ("data", "EVM", "Solana", "DEXTrades", "trades")


def rows_in(document: object) -> list[Any]:
    """The rows, unchecked. A `network` beside `trades` is given to those that name none."""
    if isinstance(document, dict) and document.get("errors") and not document.get("data"):
        raise InvalidInput(f"This is Bitquery's report of a failed query: {quoted(document['errors'])}.")
    inner = document
    for wrapper in _WRAPPERS:
        if isinstance(inner, dict) and wrapper in inner:
            inner = inner[wrapper]
    if inner is document and isinstance(document, dict):
        return [document]
    if not isinstance(inner, list):
        raise InvalidInput('Trades come as a list, as {"trades": […]} or as a Bitquery DEXTrades reply.')
    network = document.get("network") if isinstance(document, dict) else None
    return [{"network": network, **row} if network and isinstance(row, dict) else row for row in inner]
