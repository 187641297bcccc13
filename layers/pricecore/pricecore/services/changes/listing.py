"""List changes, and find one by its id."""

from pricecore.domain.errors import NotFound, quoted
from pricecore.domain.history.changes import Change, ChangeKind, is_change_id
from pricecore.domain.prices import parse_choice
from pricecore.services.core import Core
from pricecore.services.paging import Page, read_cursor, take_page
from pricecore.store.repositories import changes


def list_changes(
    core: Core,
    kind: str | None = None,
    *,
    routine: bool = False,
    limit: int | None = None,
    cursor: str | None = None,
) -> Page[Change]:
    """People's changes, newest first. With `routine` the others are listed too, and with `kind` only that kind."""
    wanted = None if kind is None else parse_choice(ChangeKind, kind, "kind")
    kinds = [wanted] if wanted else [each for each in ChangeKind if routine or not each.is_routine]
    found = changes.list_changes(core.store.records, kinds, read_cursor(cursor, _position))
    return take_page(found, limit, lambda change: [change.id])


def find_change(core: Core, change_id: str) -> Change:
    name = change_id.strip().lower()
    if is_change_id(name) and (change := changes.get_change(core.store.records, name)):
        return change
    raise NotFound(f"There is no change {quoted(change_id)}. `pricecore changes list` shows their ids.")


def _position(text: str) -> str:
    if not is_change_id(text):
        raise ValueError(text)
    return text
