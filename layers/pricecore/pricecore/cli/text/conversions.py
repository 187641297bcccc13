"""Format a conversion for the terminal."""

from decimal import Decimal

from pricecore.cli.console import table
from pricecore.domain.decimals import plain, rounded_text
from pricecore.domain.instants import describe_duration, iso, to_millis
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
    age = describe_duration(to_millis(conversion.at) - to_millis(conversion.effective_at))
    return f"stale. This rests on a price from {conversion.effective_at.date()}, {age} before the time asked for."


def _leg(leg: Leg, at: int) -> list[str]:
    token, base = symbol_of(leg.token_id), symbol_of(leg.base_token_id)
    return [
        f"{base} -> {token}" if leg.inverted else f"{token} -> {base}",
        f"1 {token} = {plain(leg.price)} {base}",
        f"{leg.source}, {leg.granularity}",
        iso(leg.row.timestamp),
        f"{describe_duration(at - leg.row.timestamp)} old",
    ]
