"""Record a batch of a caller's own prices. It is checked whole before anything is written."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any, NamedTuple

from pricecore.domain.decimals import parse_decimal, plain
from pricecore.domain.errors import InvalidInput, TooLarge, invalid
from pricecore.domain.history.changes import ChangeKind
from pricecore.domain.history.price_edits import MANUAL_SOURCE
from pricecore.domain.instants import Millis, is_bare_date, iso, parse_instant
from pricecore.domain.prices import (
    Granularity,
    Origin,
    Pair,
    Price,
    PriceKey,
    check_price,
    parse_choice,
    parse_source,
)
from pricecore.domain.token_ids import MANUAL_TYPES, type_of
from pricecore.services.core import Core
from pricecore.services.prices import plausibility
from pricecore.services.prices.gate import OpenChange, check_given, compare_given, write_prices
from pricecore.services.tokens.creation import ensure_tokens
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.repositories.tokens import get_tokens

# Both keep a batch within the 30 seconds that API Gateway waits. A new token costs a transaction.
MAX_BATCH_ROWS = 1_000
MAX_NEW_TOKENS = 100

_DEFAULT_SOURCE = "api"
_FIELD_NAMES = {"base": "baseTokenId", "type": "typeId", "token": "tokenId"}


class GivenPrice(NamedTuple):
    token_id: object
    base_token_id: object
    price: object
    timestamp: object
    granularity: object = None
    source: object = None
    type_id: str | None = None


def record_prices(
    core: Core, given: Sequence[GivenPrice], *, author: str, force: bool = False, is_local: bool = False
) -> dict[str, Any]:
    """Write the rows as imported ones, creating the tokens that they name by full id or with a type.

    A call that `is_local` comes from Python. It has no limits, and its errors speak of keywords and commands.
    """
    if not is_local and len(given) > MAX_BATCH_ROWS:
        raise TooLarge(f"prices has {len(given):,} rows; the limit is {MAX_BATCH_ROWS:,}.", field="prices")
    rows = _checked(core, given, is_local)
    warnings = _check_plausible(core, rows, force, is_local)
    ids = {token for row in rows for token in row.pair}
    new = ids - get_tokens(core.store.records, ids).keys()
    if not is_local and len(new) > MAX_NEW_TOKENS:
        raise TooLarge(
            f"prices names {len(new):,} new tokens; the limit is {MAX_NEW_TOKENS}.", field="prices"
        )
    created = ensure_tokens(core, new)
    with OpenChange(core, ChangeKind.RECORD, author) as change:
        report = write_prices(core, rows, change)
    return asdict(report) | {"createdTokens": created, "warnings": warnings, "changeId": change.id}


def _checked(core: Core, given: Sequence[GivenPrice], is_local: bool) -> list[Price]:
    names = TokenResolver(core.store.records)
    names.prefetch(name for each in given for name in (each.token_id, each.base_token_id))
    now = core.now()
    rows: dict[PriceKey, Price] = {}
    for index, each in enumerate(given):
        try:
            row = _row(names, each, now, is_local)
            if rows.setdefault(row.key, row).price != row.price:
                raise invalid(
                    "price", each.price, "contradicts an earlier row of that pair, time and granularity"
                )
        except InvalidInput as error:
            field = error.details.get("field", "")
            path = f"prices.{index}.{_FIELD_NAMES.get(field, field)}".rstrip(".")
            raise type(error)(f"prices.{index}: {error}", **error.details | {"field": path}) from None
    return list(rows.values())


def _row(names: TokenResolver, given: GivenPrice, now: Millis, is_local: bool) -> Price:
    token = names.priced_token(given.token_id, given.type_id, "tokenId")
    base = names.base_unit(given.base_token_id, "baseTokenId")
    if type_of(token) in MANUAL_TYPES:
        way = "`pricecore prices set`" if is_local else f"POST /v1/tokens/{token}/price-edits"
        advice = f"Use {way}, which takes the reason."
        raise InvalidInput(
            f"{token} is priced by hand, and every change is audited. {advice}", field="tokenId"
        )
    source = _DEFAULT_SOURCE if given.source is None else parse_source(given.source)
    if source.lower() == MANUAL_SOURCE:
        raise invalid("source", source, "is kept for audited price edits")
    price = base.scale(parse_decimal(given.price, "price"))
    is_date = is_bare_date(given.timestamp, "timestamp")
    granularity = Granularity.DAILY if is_date else Granularity.INTRADAY
    if given.granularity is not None:
        granularity = parse_choice(Granularity, given.granularity, "granularity")
    check_given(Pair(token, base.token), granularity, is_bare_date=is_date)
    at = parse_instant(given.timestamp, now, "timestamp")
    return check_price(Price(token, base.token, at, granularity, price, source, Origin.IMPORT), now)


def _check_plausible(core: Core, rows: Iterable[Price], force: bool, is_local: bool) -> list[str]:
    """Refuse rows that look misread, unless forced. Returns warnings about those that only look doubtful."""
    series: dict[Pair, list[Price]] = defaultdict(list)
    for row in sorted(rows):
        series[row.pair].append(row)
    warnings = []
    for own, comparisons in zip(
        series.values(), compare_given(core, map(plausibility.sample, series.values())), strict=True
    ):
        if (misread := plausibility.misreading(comparisons)) and not force:
            swap = "Swap the token and the base" if is_local else "Swap tokenId and baseTokenId"
            advice = misread.advice(swap, f"Divide each by {misread.factor}")
            raise misread.refusal(advice, "give force=True" if is_local else 'send "force": true')
        if doubtful := plausibility.disagreement(comparisons):
            warnings.append(f"{own[0].pair} is far from the stored prices: {doubtful}.")
        known = (each for each in comparisons if each.row == own[0])
        before = [own[0]._replace(timestamp=each.known_at, price=each.expected) for each in known]
        jumps = (row for earlier, row in pairwise([*before, *own]) if plausibility.is_jump(earlier, row))
        if not doubtful and (jump := next(jumps, None)):
            warnings.append(
                f"{jump.pair} makes a suspicious jump to {plain(jump.price)} at {iso(jump.timestamp)}."
            )
    return warnings
