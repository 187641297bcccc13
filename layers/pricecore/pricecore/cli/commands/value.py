"""`pricecore value`: total a table of holdings in one currency."""

from collections.abc import Iterator
from typing import Unpack

import click

from pricecore.cli.console import Console, table, with_console
from pricecore.cli.file_options import file_options
from pricecore.cli.file_output import open_output
from pricecore.cli.options import routing_options
from pricecore.domain.decimals import rounded_text
from pricecore.domain.instants import iso, to_millis
from pricecore.domain.tokens import Token
from pricecore.files.hints import Hints
from pricecore.files.output.csv import write_csv
from pricecore.services.conversion.options import GivenOptions
from pricecore.services.conversion.valuation import Valuation, ValuationPoint, value
from pricecore.services.transfer.amount_files import read_holdings
from pricecore.store.repositories.tokens import existing_token


@click.command("value")
@click.argument("file", metavar="HOLDINGS")
@click.option("--in", "currency", required=True, metavar="TOKEN", help="The currency of the total.")
@click.option("--at", metavar="TIME", help="A date (its last instant) or an instant. Default: now.")
@click.option("--start", metavar="TIME", help="Value each day from this one.")
@click.option("--end", metavar="TIME", help="The last day. Default: today.")
@click.option("--format", "output", type=click.Choice(["table", "csv"]), default="table", show_default=True)
@routing_options
@file_options("token", "amount")
@with_console
def command(
    console: Console,
    file: str,
    currency: str,
    at: str | None,
    start: str | None,
    end: str | None,
    output: str,
    hints: Hints,
    type_id: str | None,
    **options: Unpack[GivenOptions],
) -> None:
    """Show what a table of holdings (token,amount) was worth, at one time or on each day of a range."""
    core = console.core
    holdings = read_holdings(core, file, hints, type_id)
    valuation = value(core, holdings.amounts, currency, options, at=at, start=start, end=end)
    if output == "csv" and not console.as_json:
        with open_output(console, None) as stream:
            write_csv(stream, *valuation.to_table())
    else:
        token = existing_token(core.store.records, valuation.currency)
        console.answer(valuation.to_json(), _lines(valuation, token))
    for warning in (*holdings.warnings, *_warnings(valuation)):
        console.warn(warning)
    if all(point.total is None for point in valuation.points):
        raise click.exceptions.Exit(1)


def _lines(valuation: Valuation, currency: Token) -> Iterator[str]:
    points = valuation.points
    totals = [
        "-" if point.total is None else rounded_text(point.total, currency.decimals) for point in points
    ]
    width = max(map(len, [currency.symbol, *totals]))
    rows = [
        (iso(to_millis(point.at)), total.rjust(width), point.coverage_quality, _remarks(point))
        for point, total in zip(points, totals, strict=True)
    ]
    yield from table([("at", currency.symbol.rjust(width), "coverage", ""), *rows])


def _remarks(point: ValuationPoint) -> str:
    lists = {"no price": point.unpriced, "stale": point.stale, "excluded": point.excluded}
    return "; ".join(f"{name}: {', '.join(tokens)}" for name, tokens in lists.items() if tokens)


def _warnings(valuation: Valuation) -> Iterator[str]:
    if unpriced := sorted({token for point in valuation.points for token in point.unpriced}):
        yield f"Holdings with no price are left out of the total: {', '.join(unpriced)}."
    if stale := sorted({token for point in valuation.points for token in point.stale}):
        yield f"Holdings valued at a stale price: {', '.join(stale)}."
