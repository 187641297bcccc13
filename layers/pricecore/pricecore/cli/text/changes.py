"""Format changes and versions for the terminal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pricecore.cli.console import table
from pricecore.domain.history.changes import Change, Effects


def undo_hint(change_id: str | None) -> list[str]:
    """The last line of a writing command's text, if it altered anything."""
    return [f"To undo: pricecore changes undo {change_id}"] if change_id else []


def change_table(changes: Sequence[Change]) -> list[str]:
    rows = [
        (each["id"], each["at"], each["kind"], each["author"], each["summary"] + _remark(each))
        for each in map(Change.to_json, changes)
    ]
    return table([("id", "made", "kind", "by", "what it did"), *rows])


def describe_change(change: Change) -> Iterator[str]:
    document = change.to_json()
    yield f"Change {change.id}: {change.summary}{_remark(document)}"
    facts = {"kind": "kind", "by": "author", "made": "at", "reason": "reason"}
    rows = [(label, document[name]) for label, name in facts.items() if document[name]]
    yield from table(
        [*rows, *([("sources", ", ".join(document["sources"]))] if document["sources"] else [])], "  "
    )
    yield from pair_lines(document)
    if len(document["ratios"]) > 1:
        yield from (f"  {each}" for each in document["ratios"])
    if moves := document["largestMoves"]:
        yield "Largest moves:"
        yield from table(
            (
                (_pair(move), move["timestamp"], f"{move['previousPrice']} -> {move['price']}")
                for move in moves
            ),
            "  ",
        )


def pair_lines(effects: Mapping[str, Any]) -> Iterator[str]:
    """A line for each pair that a change touched: its range, its first and last price, and its counts."""
    rows = [
        (
            _pair(each),
            f"{each['firstPrice']} at {each['start']}",
            f"to {each['lastPrice']} at {each['end']}" if each["end"] != each["start"] else "",
            ", ".join(f"{each[name]:,} {name}" for name in Effects.COUNTS if each[name]),
        )
        for each in effects["pairs"]
    ]
    yield from table(rows, "  ")
    if more := effects["pairCount"] - len(rows):
        yield f"  and {more:,} more pairs"


def version_table(versions: Sequence[Mapping[str, Any]]) -> list[str]:
    rows = [
        (
            *(each[name] for name in ("timestamp", "price", "granularity", "source", "status")),
            each["knownAt"] or "the start",
            *(each[name] or "" for name in ("changeId", "author", "reason")),
        )
        for each in versions
    ]
    header = "timestamp", "price", "granularity", "source", "status", "known from", "change", "by", "reason"
    return table([header, *rows])


def _pair(row: Mapping[str, Any]) -> str:
    return f"{row['tokenId']}/{row['baseTokenId']}"


def _remark(change: Mapping[str, Any]) -> str:
    if change["undoneBy"]:
        return f" (undone by {change['undoneBy']})"
    return "" if change["status"] == "done" else " (unfinished)"
