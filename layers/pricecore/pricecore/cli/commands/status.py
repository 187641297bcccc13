"""`pricecore status`: show how providers and jobs are doing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import click

from pricecore.cli.console import Console, table, with_console
from pricecore.cli.text.jobs import held_text, job_row, price_text
from pricecore.services.jobs.status import status

Document = Mapping[str, Any]


@click.command("status")
@with_console
def command(console: Console) -> None:
    """Show provider health, stale pairs, cooldowns, held prices and jobs."""
    report = status(console.core)
    console.answer(report, _lines(report))


def _lines(report: Document) -> Iterator[str]:
    last_sync, last_nightly = report["lastSyncAt"] or "never", report["lastNightlyAt"] or "never"
    yield from table([("Last sync", last_sync), ("Last nightly run", last_nightly)])
    yield "\nProviders" if report["providers"] else "\nProviders: none in use"
    yield from table(map(_provider, report["providers"]), "  ")
    if report["rateSets"]:
        yield "\nRate sets"
        yield from table(map(_rate_set, report["rateSets"]), "  ")
    yield ""
    yield from _section("Stale pairs", report["stalePairs"], lambda row: (row["tokenId"], price_text(row)))
    yield from _section(
        "Cooldowns", report["cooldowns"], lambda each: (each["tokenId"], f"until {each['unpriceableUntil']}")
    )
    yield from _section("Held prices", report["heldPrices"], lambda held: [held_text(held)])
    yield from _section("Active jobs", report["jobs"]["active"], job_row)
    yield from _section("Failed jobs", report["jobs"]["failed"], job_row)
    yield from _section(
        "Dead messages",
        report["deadMessages"],
        lambda each: (each["id"], each["queue"], each["error"] or each["body"]),
    )
    if report["heldPrices"]["count"]:
        yield "\nTo accept or reject held prices, try: pricecore prices held"
    if report["jobs"]["failed"]["count"] or report["deadMessages"]["count"]:
        yield "\nTry: pricecore retry"


def _provider(provider: Document) -> Sequence[str]:
    if provider["state"] == "ok":
        return provider["name"], "ok", f"last answered {provider['lastAnswerAt']}"
    until = f", until {provider['restingUntil']}" if provider["state"] == "resting" else ""
    return provider["name"], provider["state"], (provider["reason"] or "") + until


def _rate_set(kept: Document) -> Sequence[str]:
    state = "behind; try: pricecore sync" if kept["behind"] else ""
    return kept["name"], f"rates until {kept['lastDay']}" if kept["lastDay"] else "no rates yet", state


def _section(title: str, listing: Document, row: Callable[[Any], Sequence[str]]) -> Iterator[str]:
    count = listing["count"]
    yield f"{title}: " + (str(count or "none") if listing["complete"] else f"at least {count}")
    yield from table(map(row, listing["items"]), "  ")
    if count > len(listing["items"]):
        yield "  …"
