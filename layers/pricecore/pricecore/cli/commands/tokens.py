"""`pricecore tokens`: add, list, show, edit and enrich tokens."""

from collections.abc import Sequence
from typing import Any, cast

import click

from pricecore.cli.console import Console, table, with_console
from pricecore.cli.options import paging_options, together, type_option
from pricecore.cli.text.tokens import describe, status
from pricecore.domain.errors import InvalidInput, invalid
from pricecore.domain.tokens import Token
from pricecore.providers.identity import contracts_in
from pricecore.services.jobs.fetching.corrections import withdraw_corrected
from pricecore.services.jobs.run import Run
from pricecore.services.tokens import enrichment, fields
from pricecore.services.tokens.editing import TokenEdit, edit_token
from pricecore.services.tokens.find_or_create import find_or_create
from pricecore.services.tokens.listing import find_token, list_tokens, pair_ranges
from pricecore.services.tokens.request import TokenRequest
from pricecore.services.tokens.saving import SaveResult
from pricecore.writes import local_user

_MOST_PAIRS_SHOWN = 20
_VERDICTS = {"yes": "1", "no": "0", "auto": None}


_identity_options = together(
    click.option("--name"),
    click.option("--chain-id", metavar="N", help="1 for Ethereum, 8453 for Base, and so on."),
    click.option("--contract", metavar="ADDRESS", help="An EVM contract; needs --chain-id."),
    click.option("--mint", metavar="ADDRESS", help="A Solana mint."),
    click.option(
        "--provider",
        "ids",
        multiple=True,
        metavar="NAMESPACE.KEY=VALUE",
        help="Such as coingecko.id=chainlink.",
    ),
    click.option("--decimals", type=int, help="Places to show."),
    click.option("--icon-url", metavar="URL"),
)


@click.group("tokens")
def command() -> None:
    """Manage tokens, the assets that can be priced."""


@command.command("add")
@click.argument("symbol", required=False)
@click.option("--type", "type_id", required=True, metavar="TYPE", help="See `pricecore token-types list`.")
@click.option(
    "--segment", "market_segment", help="A share's market: US, L, DE and so on, or a code such as XNAS."
)
@_identity_options
@with_console
def add_command(
    console: Console,
    chain_id: str | None,
    contract: str | None,
    mint: str | None,
    ids: Sequence[str],
    **given: Any,
) -> None:
    """Find a token, or create it and have the providers identify it.

    With a contract, a mint or a provider's id, the symbol may be left to the providers.
    """
    metadata = _metadata([*ids, *_address_ids(chain_id, contract, mint)])
    saved = find_or_create(console.core, TokenRequest.parse(provider_metadata=metadata, **given))
    if ids and not saved.created:
        _withdraw_at_once(console, saved.token)
    _report(console, saved, "Created." if saved.created else "Found an existing token.")


@command.command("list")
@click.argument("prefix", required=False)
@click.option("--type", "type_id", metavar="TYPE", help="Only tokens of this type.")
@click.option("--added/--built-in", default=None, help="Only your own tokens, or only the built-in ones.")
@paging_options
@with_console
def list_command(console: Console, prefix: str | None, added: bool | None, **filters: Any) -> None:
    """List tokens by symbol, or those whose symbol starts with PREFIX."""
    page = list_tokens(console.core, prefix, built_in=None if added is None else not added, **filters)
    rows = [(token.id, token.name, status(token)) for token in page.items]
    lines = table([("id", "name", "status"), *rows]) if rows else ["No tokens match."]
    console.answer(page.to_json("tokens", Token.to_json), lines)
    console.more_follow(page.next_cursor)


@command.command("show")
@click.argument("name", metavar="TOKEN")
@type_option
@with_console
def show_command(console: Console, name: str, type_id: str | None) -> None:
    """Show a token's identity, its scam signs, and which prices it has."""
    token = find_token(console.core, name, type_id)
    coverage = None if console.as_json else pair_ranges(console.core, token.id, _MOST_PAIRS_SHOWN)
    console.answer(token.to_json(), describe(token, coverage.items if coverage else ()))
    if coverage and coverage.next_cursor:
        console.note(f"Only its first {_MOST_PAIRS_SHOWN} pairs are shown.")


@command.command("edit")
@click.argument("token")
@type_option
@_identity_options
@click.option(
    "--remove-provider", multiple=True, metavar="NAMESPACE", help="Enrichment will not bring it back."
)
@click.option("--remove-contract", multiple=True, metavar="CONTRACT", help="As `tokens show` spells it.")
@click.option("--active/--inactive", "is_active", default=None)
@click.option("--scam", metavar="yes|no|auto|0..1", help="Your verdict. It stands until you give auto.")
@with_console
def edit_command(
    console: Console,
    token: str,
    type_id: str | None,
    ids: Sequence[str],
    remove_provider: Sequence[str],
    remove_contract: Sequence[str],
    scam: str | None,
    **given: Any,
) -> None:
    """Correct a token. Giving a contract or a mint confirms that it is this token."""
    addresses = _metadata(_address_ids(given.pop("chain_id"), given.pop("contract"), given.pop("mint")))
    lists = {
        "provider_metadata": dict.fromkeys(remove_provider) | _metadata(ids),
        "add_contracts": [contract.segment for contract in contracts_in(fields.parse_metadata(addresses))],
        "remove_contracts": remove_contract,
    }
    edit = {name: value for name, value in given.items() if value is not None}
    edit |= {name: value for name, value in lists.items() if value}
    if scam is not None:
        edit["is_scam_probability"] = _VERDICTS.get(scam.lower(), scam)
    if not edit:
        raise InvalidInput("Nothing to change. `pricecore tokens edit --help` lists what can be.")
    token_id = find_token(console.core, token, type_id).id
    saved = edit_token(console.core, token_id, cast(TokenEdit, edit), editor=local_user())
    if edit.keys() & lists.keys():
        _withdraw_at_once(console, saved.token)
    _report(console, saved)


@command.command("enrich")
@click.argument("name", metavar="TOKEN")
@type_option
@with_console
def enrich_command(console: Console, name: str, type_id: str | None) -> None:
    """Ask the providers about a token again. Exits 1 if some were down and none found it."""
    saved = enrichment.enrich(console.core, find_token(console.core, name, type_id).id)
    asked = ", ".join(saved.results.asked)
    note = f"Asked {asked}." if asked else f"No provider in use knows {saved.token.type_id} tokens."
    _report(console, saved, note)
    if saved.results.pending and not saved.results.identities:
        raise click.exceptions.Exit(1)


def _withdraw_at_once(console: Console, token: Token) -> None:
    # On a laptop nothing may be running the queue, and a wrong coin's prices must not wait for it.
    withdraw_corrected(Run(console.core, inline=True, author=local_user()), [token])


def _report(console: Console, saved: SaveResult, note: str | None = None) -> None:
    console.answer(saved.to_json(), describe(saved.token))
    if not console.as_json:
        if note:
            console.note(note)
        for warning in saved.warnings:
            console.warn(warning)


def _address_ids(chain_id: str | None, contract: str | None, mint: str | None) -> list[str]:
    if (chain_id is None) != (contract is None):
        missing = "chainId" if chain_id is None else "contractAddress"
        raise InvalidInput(
            "Give --chain-id and --contract together.", field=f"providerMetadata.etherscan.{missing}"
        )
    values = {"etherscan.chainId": chain_id, "etherscan.contractAddress": contract, "solana.mint": mint}
    return [f"{name}={value.strip()}" for name, value in values.items() if value is not None]


def _metadata(ids: Sequence[str]) -> dict[str, dict[str, str]]:
    metadata: dict[str, dict[str, str]] = {}
    for given in ids:
        path, equals, value = given.partition("=")
        namespace, _, key = path.partition(".")
        if not (equals and namespace and key):
            raise invalid("provider", given, "is not NAMESPACE.KEY=VALUE, such as coingecko.id=bitcoin")
        if metadata.setdefault(namespace, {}).setdefault(key, value) != value:
            raise invalid("provider", path, "is given twice, with different values")
    return metadata
