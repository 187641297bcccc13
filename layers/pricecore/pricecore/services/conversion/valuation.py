"""Holdings summed in one currency, at an instant or on each day of a range."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal, localcontext
from enum import StrEnum
from operator import add
from typing import Any

from pricecore.domain.batching import in_batches
from pricecore.domain.decimals import MONEY, ZERO, parse_decimal, plain
from pricecore.domain.errors import InvalidInput, invalid, quoted
from pricecore.domain.instants import Millis, iso, parse_instant, to_datetime
from pricecore.domain.prices import Granularity
from pricecore.domain.timeline import Timeline, daily_timeline
from pricecore.domain.token_ids import TokenId
from pricecore.files.output.csv import CsvRows
from pricecore.graph.bulk.plans import Planner, Sweep
from pricecore.services.conversion.bulk_request import BulkRequest
from pricecore.services.conversion.lookup import LookupCache
from pricecore.services.conversion.options import LOCAL_LIMITS, GivenOptions, Limits, check_limit
from pricecore.services.core import Core
from pricecore.store.preload import Demand
from pricecore.store.repositories.tokens import get_tokens

# Enough to keep a store's workers busy, without holding every holding's every day in memory.
_HOLDINGS_AT_ONCE = 16


class CoverageQuality(StrEnum):
    FULL = "full"
    STALE = "stale"
    PARTIAL = "partial"
    NONE = "none"


@dataclass(slots=True)
class ValuationPoint:
    """The holdings' value at one instant. `total` sums those that have a price, and is None if none has."""

    _at: Millis
    total: Decimal | None
    stale: list[TokenId]
    unpriced: list[TokenId]
    excluded: list[TokenId]

    @property
    def at(self) -> datetime:
        return to_datetime(self._at)

    @property
    def coverage_quality(self) -> CoverageQuality:
        if self.unpriced:
            return CoverageQuality.NONE if self.total is None else CoverageQuality.PARTIAL
        return CoverageQuality.STALE if self.stale else CoverageQuality.FULL

    def to_json(self) -> dict[str, Any]:
        return {
            "at": iso(self._at),
            "total": None if self.total is None else plain(self.total),
            "coverageQuality": self.coverage_quality.value,
            "stale": self.stale,
            "unpriced": self.unpriced,
            "excluded": self.excluded,
        }

    def __repr__(self) -> str:
        total = "nothing" if self.total is None else plain(self.total)
        return f"<ValuationPoint {total} at {iso(self._at)}, {self.coverage_quality}>"


@dataclass(frozen=True, slots=True)
class Valuation:
    currency: TokenId
    points: list[ValuationPoint]

    def to_json(self) -> dict[str, Any]:
        return {"currency": self.currency, "points": [point.to_json() for point in self.points]}

    def to_table(self) -> CsvRows:
        columns = ("at", "total", "currency", "coverageQuality", "stale", "unpriced", "excluded")
        return CsvRows.of(columns, ({**point.to_json(), "currency": self.currency} for point in self.points))


def value(
    core: Core,
    holdings: Mapping[str, Any] | Iterable[tuple[str, Any]],
    currency: str,
    given: GivenOptions,
    *,
    at: object = None,
    start: object = None,
    end: object = None,
    lookup: LookupCache | None = None,
    limits: Limits = LOCAL_LIMITS,
) -> Valuation:
    """Value (token, amount) holdings in `currency`, at one instant or on each day from `start` to `end`.

    The amounts of a token that is named twice are added. Suspected scams and inactive tokens are left out.
    """
    entries = _entries(holdings)
    request = BulkRequest(core, [currency, *dict(entries)], given, limits, lookup)
    timeline = _timeline(at, start, end, request.now)
    check_limit(limits.points, len(timeline), "days", "start")
    target = request.names.token(currency, "currency")
    amounts = _amounts(request, entries)
    check_limit(limits.holding_days, len(amounts) * len(timeline), "holdings × days", "holdings")
    tokens = get_tokens(request.names.records, amounts)
    included = {token: amount for token, amount in amounts.items() if tokens[token].is_included}
    excluded = [token for token in amounts if token not in included]

    points: list[ValuationPoint] = []
    last = (
        range(0)
        if timeline.partial_day_end is None
        else range(timeline.partial_day_end, timeline.partial_day_end + 1)
    )
    # Days that have ended are valued at their close.
    for instants, default in ((timeline.steps, Granularity.DAILY), (last, None)):
        if instants:
            options = request.resolve(
                {**given, "prefer_granularity": given.get("prefer_granularity") or default}
            )
            options = replace(options, hubs=tuple(dict.fromkeys((*options.hubs, target))))
            demand = Demand(instants[0], instants[-1], len(instants))
            planner = request.planner(options, included, target, demand)
            points += _points(_sweeps(request, planner, included, target, instants), instants, excluded)
    return Valuation(target, points)


def _entries(holdings: object) -> list[tuple[str, Any]]:
    if isinstance(holdings, str) or not isinstance(holdings, Iterable):
        raise invalid("holdings", holdings, "is not a mapping of tokens to amounts")
    entries = list(holdings.items() if isinstance(holdings, Mapping) else holdings)
    for entry in entries:
        if not (isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[0], str)):
            raise InvalidInput(f"The holding {quoted(entry)} is not (token, amount).", field="holdings")
    return entries


def _timeline(at: object, start: object, end: object, now: Millis) -> Timeline:
    if start is None and end is None:
        return Timeline(range(0), parse_instant(at, now))
    if at is not None or start is None:
        raise InvalidInput("Give either at, or start with an optional end.", field="start")
    return daily_timeline(start, end, now)


def _amounts(request: BulkRequest, entries: Iterable[tuple[str, Any]]) -> dict[TokenId, Decimal]:
    amounts: dict[TokenId, Decimal] = {}
    for name, amount in entries:
        unit = request.names.unit(name, "holdings")
        try:
            number = unit.scale(parse_decimal(amount, "amount"))
        except InvalidInput as error:
            raise InvalidInput(f"The holding of {quoted(name)}: {error}", field="holdings") from None
        amounts[unit.token] = MONEY.add(amounts[unit.token], number) if unit.token in amounts else number
    return amounts


def _sweeps(
    request: BulkRequest, planner: Planner, held: Mapping[TokenId, Decimal], target: TokenId, instants: range
) -> Iterator[tuple[TokenId, Sweep]]:
    """Yield each token with its holding's value at every instant."""

    def sweep(token: TokenId) -> tuple[TokenId, Sweep]:
        return token, planner.plans(token, target).sweep(held[token], instants)

    for tokens in in_batches(held, _HOLDINGS_AT_ONCE):
        yield from request.each(sweep, tokens)


def _points(
    sweeps: Iterable[tuple[TokenId, Sweep]], instants: range, excluded: list[TokenId]
) -> list[ValuationPoint]:
    totals, held = [ZERO] * len(instants), 0
    stale: dict[Millis, list[TokenId]] = defaultdict(list)
    unpriced: dict[Millis, list[TokenId]] = defaultdict(list)
    with localcontext(MONEY):
        for token, sweep in sweeps:
            totals, held = list(map(add, totals, sweep.amounts)), held + 1
            for flagged, flags in ((sweep.stale, stale), (sweep.unpriced, unpriced)):
                for at in flagged:
                    flags[at].append(token)
    nothing_priced = {at for at, tokens in unpriced.items() if len(tokens) == held}
    return [
        ValuationPoint(at, None if at in nothing_priced else total, stale[at], unpriced[at], excluded.copy())
        for at, total in zip(instants, totals, strict=True)
    ]
