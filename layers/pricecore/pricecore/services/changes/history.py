"""Every version that a pair's rows have had, for one day or one instant."""

from itertools import islice
from typing import Any

from pricecore.domain.errors import InvalidInput, TooLarge
from pricecore.domain.history.versions import fates
from pricecore.domain.instants import iso_or_none, parse_period
from pricecore.domain.prices import Pair
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.repositories.changes import get_changes
from pricecore.store.repositories.versions import histories_between

# A day of index rows, with room to spare.
MOST_KEYS = 2_000


def price_history(
    core: Core, token: object, base: object, at: object, type_id: str | None = None
) -> dict[str, Any]:
    """The versions in order of their rows' times, and for one row in the order they were written."""
    if at is None:
        raise InvalidInput("Give at: a day or an instant.", field="at")
    names = TokenResolver(core.store.records)
    pair = Pair(names.token(token, "token", type_id), names.token(base, "base"))
    period = parse_period(at, None, None, core.now())
    histories = list(islice(histories_between(core.store, pair, *period), MOST_KEYS + 1))
    if len(histories) > MOST_KEYS:
        raise TooLarge(f"{pair} has more than {MOST_KEYS:,} prices that day. Give an instant.", field="at")
    found = [fate for history in histories for fate in fates(history.versions)]
    changes = get_changes(
        core.store.records, {each.version.change_id for each in found if each.version.change_id}
    )
    versions = []
    for version, row, status, ended_by in found:
        change = changes.get(version.change_id or "")
        versions.append(
            {
                **row.to_json(),
                "origin": row.origin.value,
                "status": status.value,
                "knownAt": iso_or_none(version.known_at),
                "changeId": version.change_id,
                "kind": change and change.kind.value,
                "author": change and change.author,
                "reason": change and change.reason,
                "endedBy": ended_by,
            }
        )
    return {"tokenId": pair.token, "baseTokenId": pair.base, "versions": versions}
