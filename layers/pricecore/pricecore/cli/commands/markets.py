"""`pricecore markets`: set and show the median index's market map."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from pricecore.cli.console import Console, counted, table, with_console
from pricecore.files.parsing.json_files import read_document
from pricecore.services.indexes.median import set_map, show_map


@click.group("markets")
def command() -> None:
    """Set or show the market map that the median index prices."""


@command.command("set")
@click.argument("file", metavar="MAP.json", type=click.Path(path_type=Path))
@with_console
def set_command(console: Console, file: Path) -> None:
    """Replace the market map with one in Skip Connect's JSON. An invalid map changes nothing."""
    document = read_document(file)
    stored = set_map(console.core, document)
    count = counted(len(stored["markets"]), "market")
    console.answer(stored, [f"Stored {count}.", *_findings(stored)])


@command.command("show")
@with_console
def show_command(console: Console) -> None:
    """Show the markets, the tokens they price, and what cannot be priced."""
    stored = show_map(console.core)
    rows = [_row(name, market, stored["tokens"].get(name)) for name, market in stored["markets"].items()]
    lines = [*table([("market", "priced as", "minimum", "configs"), *rows]), *_findings(stored)]
    console.answer(stored, lines if rows else ["No markets. Try: pricecore markets set MAP.json"])


def _row(name: str, market: Mapping[str, Any], sides: Mapping[str, str] | None) -> tuple[object, ...]:
    ticker = market["ticker"]
    pair = (
        f"{sides['base']}/{sides['quote']}" if sides else "(no token)" if ticker["enabled"] else "(disabled)"
    )
    return name, pair, ticker["min_provider_count"], len(market["provider_configs"])


def _findings(stored: Mapping[str, Any]) -> Iterator[str]:
    if skipped := stored["skippedProviders"]:
        listed = ", ".join(f"{name} ({count})" for name, count in skipped.items())
        yield f"Skipping the configs of providers that we lack or do not use: {listed}."
    for cycle in stored["cycles"]:
        yield f"A cycle of normalising pairs: {', '.join(cycle)}."
    for name, why in stored["unsatisfiable"].items():
        yield f"{name} cannot be priced: {why}."
    yield from stored["warnings"]
