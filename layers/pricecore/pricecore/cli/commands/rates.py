"""`pricecore rates`: list the rate sets."""

import click

from pricecore.cli.console import Console, table, with_console
from pricecore.services.rate_sets.listing import list_rate_sets


@click.group("rates")
def command() -> None:
    """List the rate sets: publishers' tables of exchange rates, which --rates answers from."""


@command.command("list")
@with_console
def list_command(console: Console) -> None:
    """List the built-in sets and your own, with the days that the store has of each."""
    sets = list_rate_sets(console.core)
    rows = (
        (
            each.name,
            each.currency or "-",
            str(each.first_day or "-"),
            str(each.last_day or "-"),
            each.facts.publisher,
        )
        for each in sets
    )
    header = ("name", "currency", "first day", "last day", "publisher")
    console.answer({"rateSets": [each.to_json() for each in sets]}, table([header, *rows]))
