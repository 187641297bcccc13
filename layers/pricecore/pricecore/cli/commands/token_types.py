"""`pricecore token-types`: list and add token types."""

import click

from pricecore.cli.console import Console, table, with_console
from pricecore.cli.options import paging_options
from pricecore.services.tokens.types import TokenType, add_type, list_types


@click.group("token-types")
def command() -> None:
    """List or add token types, the kinds of asset."""


@command.command("list")
@paging_options
@with_console
def list_command(console: Console, limit: int | None, cursor: str | None) -> None:
    """List the token types."""
    page = list_types(console.core, limit, cursor)
    console.answer(page.to_json("tokenTypes", TokenType.to_json), table([("id", "name"), *page.items]))
    console.more_follow(page.next_cursor)


@command.command("add")
@click.argument("type_id", metavar="ID")
@click.option("--name", help="Default: the id.")
@with_console
def add_command(console: Console, type_id: str, name: str | None) -> None:
    """Add a type, such as bond. Its tokens are priced by import, and never sent to a provider."""
    token_type, _ = add_type(console.core, type_id, name)
    console.answer(token_type.to_json(), table([token_type]))
