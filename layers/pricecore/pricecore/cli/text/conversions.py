"""Format a conversion for the terminal."""

from decimal import Decimal

from pricecore.cli.console import table
from pricecore.domain.decimals import plain, rounded_text
from pricecore.domain.instants import describe_duration, iso, to_millis
from pricecore.domain.rate_sets import RATE_SETS
from pricecore.domain.token_ids import symbol_of
from pricecore.domain.tokens import Token
from pricecore.graph.conversion import Conversion, Leg


def describe(amount: Decimal, conversion: Conversion, target: Token) -> list[str]:
    at = to_millis(conversion.at)
    given = format(Decimal(plain(amount)), ",f")
    worth = rounded_text(conversion.amount, target.decimals)
    flag = "  (STALE)" if conversion.stale else ""
    return [
        f"{given} {symbol_of(conversion.from_)} = {worth} {target.symbol}{flag}",
        f"  at     {iso(at)}",
        f"  route  {conversion.path}",
        *table((_leg(leg, at) for leg in conversion.legs), indent="    "),
    ]


def staleness_warning(conversion: Conversion) -> str:
    if cited := next((leg.citation for leg in conversion.legs if leg.citation and leg.citation.stale), None):
        if cited.rate_count:
            fault = f"The average for {cited.period} is of an unfinished period, or the store lacks some of its rates"
        else:
            fault = f"This rests on the rate for {cited.period}, and the rule may call for a later one"
        if cited.rate_set not in RATE_SETS:
            return f"stale. {fault}. Import more with: pricecore import FILE --rates {cited.rate_set}"
        return f"stale. {fault}. Try: pricecore backfill --rates {cited.rate_set} --start {cited.first_day}"
    oldest = min(leg.timestamp for leg in conversion.legs if not (leg.citation or leg.link))
    age = describe_duration(to_millis(conversion.at) - to_millis(oldest))
    return f"stale. This rests on a price from {oldest.date()}, {age} before the time asked for."


def _leg(leg: Leg, at: int) -> list[str]:
    token, base = symbol_of(leg.token_id), symbol_of(leg.base_token_id)
    step = [
        f"{base} -> {token}" if leg.inverted else f"{token} -> {base}",
        f"1 {token} = {plain(leg.price)} {base}",
    ]
    if leg.splits:
        splits = ", ".join(f"{symbol_of(token)}'s {split}" for token, split in leg.splits)
        step[1] += f" ({plain(leg.row.price)} before {splits})"
    if link := leg.link:
        return [*step, f"{leg.source}, {link.kind}", link.dates, "built in" if link.is_built_in else ""]
    if cited := leg.citation:
        note = f"table {cited.table_number}" if cited.table_number else ""
        note = f"mean of {cited.rate_count} rate{'s' * (cited.rate_count > 1)}" if cited.rate_count else note
        return [*step, f"{cited.publisher}, {cited.rule}", f"for {cited.period}", note]
    return [
        *step,
        f"{leg.source}, {leg.granularity}",
        iso(leg.row.timestamp),
        f"{describe_duration(at - leg.row.timestamp)} old",
    ]
