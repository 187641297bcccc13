"""`pricecore links`: fixed ratios between two tokens."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from pricecore.cli.console import Console, table, with_console
from pricecore.cli.options import reason_option, type_option
from pricecore.cli.text.changes import undo_hint
from pricecore.domain.ratios.links import Link
from pricecore.services.ratios.links import add_link, list_links, remove_links
from pricecore.writes import local_user


@click.group("links")
def command() -> None:
    """Fixed ratios between tokens: renames, swaps, redenominations and pegs."""


@command.command("add")
@click.argument("token", metavar="A")
@click.argument("base", metavar="B")
@click.option("--kind", required=True, metavar="successor|peg", help="A became B, or is only tied to it.")
@click.option("--ratio", metavar="X:Y", help="X of A are Y of B. Default: 1:1.")
@click.option("--from", "since", required=True, metavar="TIME", help="Its first day or instant.")
@click.option("--until", metavar="TIME", help="Its last day or instant. Default: none.")
@click.option("--force", is_flag=True, help="Store a ratio that is far from what the prices show.")
@type_option
@reason_option
@with_console
def add_command(console: Console, **given: Any) -> None:
    """Price A through B at a fixed ratio, in place of A's own market prices."""
    document = add_link(console.core, **given, author=local_user())
    verb = "Added" if document["changeId"] else "Already stored"
    console.answer(
        document, [f"{verb}: {Link.from_json(document['link'])}", *undo_hint(document["changeId"])]
    )
    for warning in document["warnings"]:
        console.warn(warning)


@command.command("list")
@click.argument("token", required=False)
@type_option
@with_console
def list_command(console: Console, token: str | None, type_id: str | None) -> None:
    """List your links and the built-in ones, or only those of one token."""
    links = [link.to_json() for link in list_links(console.core, token, type_id)]
    console.answer({"links": links}, _table(links) if links else ["No links."])


@command.command("remove")
@click.argument("token", metavar="A")
@click.argument("base", metavar="B")
@type_option
@reason_option
@with_console
def remove_command(console: Console, **given: Any) -> None:
    """Remove your links from A to B."""
    document = remove_links(console.core, **given, author=local_user())
    lines = [f"Removed: {Link.from_json(link)}" for link in document["removed"]]
    console.answer(document, [*lines, *undo_hint(document["changeId"])])


def _table(links: Sequence[Mapping[str, Any]]) -> list[str]:
    rows = [
        (
            *(link[name] for name in ("tokenId", "baseTokenId", "kind", "ratio")),
            link["from"].removesuffix("T00:00:00.000Z"),
            (link["until"] or "").removesuffix("T23:59:59.999Z"),
            "built in" if link["builtIn"] else "",
        )
        for link in links
    ]
    return table([("A", "B", "kind", "A:B", "from", "until", ""), *rows])
