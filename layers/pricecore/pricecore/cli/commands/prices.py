"""`pricecore prices`."""

from typing import Any

import click

from pricecore.cli.console import Console, table, with_console
from pricecore.cli.options import paging_options
from pricecore.domain.prices import Price
from pricecore.services.price_listing import list_prices

_COLUMNS = ("tokenId", "baseTokenId", "timestamp", "price", "granularity", "source")


@click.group("prices")
def command() -> None:
    """Stored prices."""


@command.command("list")
@click.argument("token_argument", metavar="[TOKEN]", required=False)
@click.argument("base_argument", metavar="[BASE]", required=False)
@click.option("--token", help="The same as the first argument.")
@click.option("--base", help="Only prices in this currency.")
@click.option("--type", "type_id", help="Which type of token a bare symbol means.")
@click.option("--start", metavar="TIME")
@click.option("--end", metavar="TIME")
@click.option("--granularity", metavar="daily|intraday|tx-exact")
@paging_options
@with_console
def list_command(
    console: Console,
    token_argument: str | None,
    base_argument: str | None,
    token: str | None,
    base: str | None,
    **filters: Any,
) -> None:
    """List prices as they are stored, pair by pair and oldest first."""
    page = list_prices(console.core, token or token_argument, base or base_argument, **filters)
    document = page.to_json("prices", Price.to_json)
    rows = [[row[column] for column in _COLUMNS] for row in document["prices"]]
    header = ("token", "base", *_COLUMNS[2:])
    console.answer(document, table([header, *rows]) if rows else ["No prices match."])
    console.more_follow(page.next_cursor)
