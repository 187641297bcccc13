"""Format jobs, fetch results and held prices for the terminal."""

from collections.abc import Mapping
from typing import Any

from pricecore.cli.console import counted
from pricecore.domain.jobs import FetchResult

_RESULT_WORDS = {
    FetchResult.PENDING: "not reached",
    FetchResult.PRICED: "priced",
    FetchResult.HELD: "held back",
    FetchResult.NO_DATA: "no data",
    FetchResult.NOT_COVERED: "not covered",
    FetchResult.COOLDOWN: "in cooldown",
    FetchResult.UNAVAILABLE: "unavailable",
    FetchResult.NEEDS_SETUP: "needs set-up",
}


def outcome(result: FetchResult, detail: str | None) -> str:
    return _RESULT_WORDS[result] + (f": {detail}" if detail else "")


def price_text(row: Mapping[str, Any]) -> str:
    return f"{row['price']} {row['baseTokenId']} at {row['timestamp']} from {row['source']}"


def held_text(held: Mapping[str, Any]) -> str:
    why = held["reason"] or f"its neighbour is {held['neighbourPrice']}"
    return f"{held['tokenId']}: {price_text(held)} is held back; {why}"


def withdrawn_text(count: int) -> str:
    return (
        f"Withdrew {counted(count, 'price')} fetched under a provider id that has since been corrected. "
        "`pricecore changes list` shows the withdrawal, which can be undone."
    )


def job_row(job: Mapping[str, Any]) -> list[str]:
    """The table cells for one job, from its JSON summary."""
    progress = job["progress"]
    others = f" +{progress['total'] - 1}" if progress["total"] > 1 else ""
    when = job["at"] or f"{job['start'][:10]} to {job['end'][:10]}"
    done = f"{progress['done']}/{progress['total']}"
    return [job["id"], job["status"], done, job["firstTokenId"] + others, when, job["error"] or ""]
