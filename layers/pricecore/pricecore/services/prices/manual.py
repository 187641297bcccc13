"""Set manual prices and list their edit history. A price and its history record are written in one transaction."""

from collections.abc import Iterable
from functools import partial

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import InvalidInput
from pricecore.domain.history.changes import ChangeKind, parse_author, parse_reason
from pricecore.domain.history.price_edits import MANUAL_SOURCE, PriceEdit
from pricecore.domain.instants import Millis, is_bare_date, parse_instant
from pricecore.domain.prices import FUTURE_TOLERANCE, Granularity, Origin, Pair, Price, check_price
from pricecore.domain.token_ids import MANUAL_TYPES, TokenId, type_of
from pricecore.services.core import Core
from pricecore.services.paging import Page, read_cursor, take_page
from pricecore.services.prices.gate import OpenChange, WriteReport, write_edit
from pricecore.services.prices.gate.auditing import IMPORTED
from pricecore.services.tokens.creation import ensure_tokens
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.record_access import retrying
from pricecore.store.repositories import directory, price_edits


def set_price(
    core: Core,
    token: TokenId,
    price: object,
    base: object,
    *,
    editor: str,
    at: object = None,
    reason: object = None,
) -> PriceEdit:
    """Set a token's manual price and return the edit. The token is created if it is new; the base must exist."""
    _require_manual_type(token)
    names = TokenResolver(core.store.records)
    unit = names.base_unit(base, "baseTokenId")
    names.token(unit.token, "baseTokenId")
    now = core.now()
    instant = parse_instant(at, now)
    is_current = at is None or (instant == now and is_bare_date(at, "at"))
    granularity = Granularity.DAILY if not is_current and is_bare_date(at, "at") else Granularity.INTRADAY
    number = unit.scale(parse_decimal(price, "price"))
    row = _as_manual(Price(token, unit.token, instant, granularity, number, MANUAL_SOURCE), now)
    why = parse_reason(reason)
    with OpenChange(core, ChangeKind.EDIT, parse_author(editor), reason=why) as change:
        ensure_tokens(core, [token])
        return retrying(lambda: _write_edit(change, row, why, is_current=is_current))


def import_manual_rows(change: OpenChange, rows: Iterable[Price], *, dry_run: bool = False) -> WriteReport:
    """Write rows of existing manually priced tokens as edits, oldest first. One bad row refuses them all.

    Of several rows for one token and instant, the last counts. A row that is already stored adds nothing to the
    history, which makes it safe to run again.
    """
    core, now = change.core, change.core.now()
    distinct = {(row.token, row.timestamp): _as_manual(row, now) for row in rows}
    report = WriteReport()
    for _, row in sorted(distinct.items()):
        existing = [each for each in _latest_rows(core, row) if each.timestamp == row.timestamp]
        if existing == [row]:
            report.unchanged += 1
            continue
        report += WriteReport(changed=1) if existing else WriteReport(added=1)
        if not dry_run:
            retrying(partial(_write_edit, change, row, IMPORTED, is_current=False))
    return report


def list_edits(
    core: Core, token: TokenId, limit: int | None = None, cursor: str | None = None
) -> Page[PriceEdit]:
    """A token's history, in the order that the edits were made."""
    edits = price_edits.edits_of(core.store.records, token, read_cursor(cursor, _sequence) or 0)
    return take_page(edits, limit, lambda edit: [str(edit.sequence)])


def _write_edit(change: OpenChange, row: Price, reason: str | None, *, is_current: bool) -> PriceEdit:
    core = change.core
    # Read before the rows: an edit that lands after this takes the next number, and ours is tried again.
    last = price_edits.last_edit(core.store.records, row.token)
    now = core.now()
    if last and now < last.edited_at <= now + FUTURE_TOLERANCE:
        now = last.edited_at  # A machine whose clock is behind must still have the last word.
    if is_current:
        row = row._replace(timestamp=now)
    edit = PriceEdit.after(last, row, _latest_rows(core, row), change.change, now, reason)
    write_edit(change, edit)
    return edit


def _latest_rows(core: Core, row: Price) -> tuple[Price, ...]:
    """The token's rows, in any currency, of the newest instant at or before this row's."""
    prices = core.store.prices
    bases = directory.bases_of(core.store.records, row.token)
    pairs = [Pair(row.token, base) for base in sorted(bases)]
    latest = list(filter(None, core.store.map(lambda pair: prices.latest(pair, row.timestamp), pairs)))
    newest = max((found.timestamp for found in latest), default=None)
    return tuple(
        each
        for found in latest
        if found.timestamp == newest
        for each in prices.between(found.pair, found.timestamp, found.timestamp)
    )


def _as_manual(row: Price, now: Millis) -> Price:
    _require_manual_type(row.token)
    return check_price(row._replace(source=MANUAL_SOURCE, origin=Origin.MANUAL, expires_at=None), now)


def _require_manual_type(token: TokenId) -> None:
    if type_of(token) not in MANUAL_TYPES:
        raise InvalidInput(
            f"{token} cannot be priced by hand; only private-company and other tokens can. "
            "Record its prices with `pricecore import` or POST /v1/prices, "
            "or mend one with `pricecore prices correct`.",
            field="token",
        )


def _sequence(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 12):
        raise ValueError(text)
    return int(text)
