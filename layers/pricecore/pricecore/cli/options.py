"""Flags that several commands take."""

import re
from collections.abc import Callable
from typing import TypeVar

import click

F = TypeVar("F", bound=Callable[..., None])

type_option = click.option(
    "--type", "type_id", metavar="TYPE", help="Which type of token a bare symbol means."
)
reason_option = click.option("--reason", help="Kept with the change.")
network_option = click.option("--network", help="The network of rows that do not name theirs, such as base.")


class NegativeNumberCommand(click.Command):
    """A command whose arguments may be negative numbers, which Click would take for flags."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # A leading space hides the sign from Click, and numbers are trimmed when they are read.
        shielded = [f" {arg}" if re.match(r"-(\.?\d|inf|nan)", arg, re.IGNORECASE) else arg for arg in args]
        return super().parse_args(ctx, shielded)


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    """Combine several flags into one decorator. The help lists them in this order."""

    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


# One flag for each key of `GivenOptions` but `timezone`, which a command that reads dates from a file has already.
pricing_options = together(
    click.option("--prefer", "prefer_granularity", metavar="daily|intraday|tx-exact", help="Rows to prefer."),
    click.option("--max-depth", type=int, help="The most legs, 1 to 5."),
    click.option("--hubs", metavar="A,B", help="Tokens to route through, in order. Default: USD,USDT,EUR."),
    click.option("--display-base", metavar="TOKEN", help="One more hub."),
    click.option("--max-age", metavar="90m|36h|10d", help="Flag older prices as stale."),
    click.option("--routing", metavar="auto|strict", help="Default: auto."),
    click.option("--known-at", metavar="TIME", help="Answer from the prices as they stood then."),
    click.option(
        "--rates", metavar="NAME", help="Take rates between currencies from this set only, as in nbp."
    ),
    click.option("--rate-rule", metavar="day|day-before|month-average|year-average", help="Default: day."),
)
routing_options = together(
    pricing_options,
    click.option("--timezone", metavar="ZONE", help="Whose day it is, as in Europe/Warsaw. Default: UTC."),
)
paging_options = together(
    click.option("--limit", type=int, help="Rows in a page, up to 1,000. Default: 100."),
    click.option("--cursor", help="Where the previous page ended."),
)
