"""Convert one amount at each step of a range of time."""

from dataclasses import dataclass
from itertools import repeat
from typing import Any

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import NoRoute
from pricecore.domain.instants import iso
from pricecore.domain.timeline import Timeline, series_timeline, step_warnings
from pricecore.domain.token_ids import TokenId
from pricecore.files.output.csv import CONVERSION_COLUMNS, CsvRows
from pricecore.graph.conversion import Conversion
from pricecore.services.conversion.bulk_request import BulkRequest
from pricecore.services.conversion.lookup import LookupCache
from pricecore.services.conversion.options import LOCAL_LIMITS, GivenOptions, Limits, check_limit
from pricecore.services.core import Core


@dataclass(frozen=True, slots=True)
class Series:
    """A conversion for each instant, or None where there is no route. If all are None, `problem` explains the last."""

    source: TokenId
    target: TokenId
    timeline: Timeline
    points: list[Conversion | None]
    problem: NoRoute | None
    warnings: list[str]

    def to_json(self, *, legs: bool = False) -> dict[str, Any]:
        return {
            "from": self.source,
            "to": self.target,
            "times": [iso(at) for at in self.timeline],
            "points": [point and point.to_json(legs=legs) for point in self.points],
            **({"warnings": self.warnings} if self.warnings else {}),
        }

    def to_table(self) -> CsvRows:
        """The series as CSV rows. A point with no route keeps its row, marked `no-route`."""
        unanswered = {"from": self.source, "to": self.target, "path": NoRoute.code}
        rows = zip(self.timeline, self.points, strict=True)
        return CsvRows.of(
            CONVERSION_COLUMNS,
            (point.to_json(legs=False) if point else {**unanswered, "at": iso(at)} for at, point in rows),
        )


def series(
    core: Core,
    amount: object,
    source: object,
    target: object,
    start: object,
    end: object,
    step: object,
    given: GivenOptions,
    *,
    lookup: LookupCache | None = None,
    limits: Limits = LOCAL_LIMITS,
) -> Series:
    number = parse_decimal(amount, "amount")
    request = BulkRequest(core, [source, target], given, limits, lookup)
    timeline = series_timeline(start, end, step, request.now, request.options.zone)
    check_limit(limits.points, len(timeline), "points", "step")
    unit = request.names.unit(source, "from")
    number, source_id, target_id = unit.scale(number), unit.token, request.names.token(target, "to")
    instants = list(timeline)
    points: list[Conversion | None] = [None] * len(instants)
    [found] = request.plans({(source_id, target_id): instants}, request.options).values()
    for plan, runs in found.items():
        for run in runs:
            if plan:
                amounts = plan.convert_each(repeat(number, len(instants[run])), instants[run])
                points[run] = map(Conversion, amounts, instants[run], repeat(plan))
    problem = None if any(points) or lookup else request.why_no_route(source_id, target_id, instants[-1])
    return Series(source_id, target_id, timeline, points, problem, step_warnings(step))
