"""`pricecore index`: run the median and DEX indexes, on the store or offline from files."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from pricecore.cli.console import Console, with_console
from pricecore.cli.options import network_option
from pricecore.cli.text.indexes import dex_lines, feed_lines, median_lines, report_refusals
from pricecore.domain.instants import parse_instant
from pricecore.domain.settings import Settings
from pricecore.files.parsing.json_files import read_document, read_trade_rows
from pricecore.index.dex.candles import parse_interval
from pricecore.index.dex.config import DexConfig
from pricecore.index.dex.offline import index_of, read_spot_prices
from pricecore.index.dex.trade_reader import TradeReader
from pricecore.index.median.map_reader import read_market_map
from pricecore.index.median.offline import read_index, read_quotes
from pricecore.index.median.rounds import run_rounds, run_tick
from pricecore.providers.registry import quote_adapter_name
from pricecore.services import core as core_module
from pricecore.services.indexes import dex as dex_index
from pricecore.services.indexes import median as median_index
from pricecore.services.indexes.dex.stored_index import tick_time

_FILE = click.Path(path_type=Path)
_MOST_ROUNDS = 1_000


@click.group("index")
def command() -> None:
    """Run the median index and the DEX index."""


@command.command("run")
@click.option("--at", metavar="TIME", help="Price this past minute from stored trades, and ask no provider.")
@with_console
def run_command(console: Console, at: str | None) -> None:
    """Run one tick of each index, and store its prices."""
    core = console.core
    median = median_index.tick(core) if at is None else None
    dex = dex_index.tick(core) if at is None else dex_index.publish(core, tick_time(core, at))
    console.answer({"median": median, "dex": dex}, _run_lines(median, dex))
    if not (median and median["prices"]) and not (dex and dex["tokens"]):
        raise click.exceptions.Exit(1)


@command.command("median")
@click.argument("file", metavar="MAP.json", type=_FILE)
@click.option("--quotes", required=True, type=_FILE, help='{"<provider>": {"<ticker>": "<price>"}}')
@click.option("--previous", type=_FILE, help='The index before the first round: {"USDT/USD": "<price>"}')
@click.option(
    "--rounds", type=click.IntRange(1, _MOST_ROUNDS), help="Run exactly so many. Default: a whole tick."
)
@with_console
def median_command(
    console: Console, file: Path, quotes: Path, previous: Path | None, rounds: int | None
) -> None:
    """Price a market map from a file of quotes. Offline; stores nothing."""
    markets = read_market_map(read_document(file))
    providers = {feed.provider for market in markets.values() for feed in market.feeds}
    given = read_quotes(read_document(quotes), {name: quote_adapter_name(name) for name in providers})
    before = read_index(read_document(previous)) if previous else {}
    result = run_rounds(markets, given, before, rounds) if rounds else run_tick(markets, given, before)
    document = result.to_json()
    console.answer(document, median_lines(document))
    if not rounds and (lost := [name for name in before if name in result.missing]):
        console.note(
            f"The previous price of {lost[0]} lasts one round, and a tick runs two or more. "
            "For one round on it, give --rounds 1."
        )
    if not result.prices:
        raise click.exceptions.Exit(1)


@command.command("dex")
@click.argument("file", metavar="TRADES.jsonl", type=_FILE)
@click.argument("more_usd", metavar="", nargs=-1)
@click.option("--at", metavar="TIME", help="The end of the hour. Default: now.")
@click.option(
    "--usd", multiple=True, metavar="USDC=0.9998 …", help="Each stablecoin's price. None is assumed."
)
@click.option("--interval", metavar="1m…1h", help="Also show each pair's candles.")
@network_option
@with_console
def dex_command(
    console: Console,
    file: Path,
    more_usd: tuple[str, ...],
    at: str | None,
    usd: tuple[str, ...],
    interval: str | None,
    network: str | None,
) -> None:
    """Price tokens from a file of trades. Offline; stores nothing."""
    config = DexConfig(Settings(os.environ))
    spot = read_spot_prices((entry for given in usd + more_usd for entry in given.split(",")), config)
    reader = TradeReader(config, network)
    trades = reader.read(read_trade_rows(file))
    instant = parse_instant(at, core_module.system_clock())
    document = index_of(trades, instant, spot, config, None if interval is None else parse_interval(interval))
    report_refusals(console, reader.counts, file)
    console.answer({**document, **reader.counts.to_json()}, dex_lines(document))
    if not document["tokens"]:
        raise click.exceptions.Exit(1)


def _run_lines(median: Mapping[str, Any] | None, dex: Mapping[str, Any] | None) -> Iterator[str]:
    if median:
        yield f"Median index at {median['at']}"
        yield from median_lines(median)
    if dex:
        yield f"DEX index at {dex['at']}"
        yield from dex_lines(dex)
        yield from feed_lines(dex["feeds"])
        if dex["revised"]:
            yield f"Earlier minutes priced again for late trades: {len(dex['revised'])}."
    if not median and not dex:
        yield "Nothing to price. Try: pricecore markets set MAP.json, or pricecore trades import FILE"
