"""Format a token for the terminal."""

from collections.abc import Iterable, Sequence

from pricecore.cli.console import table
from pricecore.domain.decimals import plain
from pricecore.domain.instants import day_of, iso
from pricecore.domain.tokens import IdOrigin, Token
from pricecore.providers.coin_symbols import candidates, coin_id_origins, is_undecided, pick_command
from pricecore.services.tokens.listing import PairRange


def describe(token: Token, coverage: Sequence[PairRange] = ()) -> list[str]:
    rows = [
        ("name", token.name),
        ("decimals", str(token.decimals)),
        ("status", status(token)),
        *_labelled("scam signs", (reason.detail for reason in token.scam_reasons)),
        *_labelled("contracts", token.contracts),
        *_labelled("providers", _provider_ids(token)),
        *_labelled("may be", _choices(token)),
        *_labelled("removed", token.blocked_namespaces),
        *_labelled("to ask again", token.pending_providers),
        *_labelled("prices", map(_span, coverage)),
    ]
    if token.unpriceable_until is not None:
        rows.append(("cooldown", f"until {iso(token.unpriceable_until)}"))
    return [token.id, *table(rows, indent="  ")]


def status(token: Token) -> str:
    if not token.is_active:
        return "excluded: inactive"
    verdict = f", says {token.scam_verdict_by}" if token.scam_verdict_by else ""
    if token.is_suspected_scam:
        return f"excluded: scam probability {token.is_scam_probability:g}{verdict}"
    if verdict:
        return f"active: not a scam{verdict}"
    if token.is_priced_manually:
        return "active, priced by hand"
    if token.sole_exchange and is_undecided(token):
        return f"active, priced by {token.sole_exchange} alone: its symbol may mean several coins"
    return "active, verified" if token.is_verified else "active"


def _provider_ids(token: Token) -> Iterable[str]:
    origins = coin_id_origins(token)
    for name, entry in token.provider_metadata.items():
        note = " (guessed from the symbol)" if origins.get(name) is IdOrigin.GUESS else ""
        yield " ".join(f"{name}.{key}={value}" for key, value in entry.items()) + note


def _choices(token: Token) -> list[str]:
    if not is_undecided(token):
        return []
    listed = [f"{coin.name}: {pick_command(token, coin.id)}" for coin in candidates(token)]
    if listed or not token.sole_exchange:
        return listed
    return [f"any coin with its symbol; say which: {pick_command(token, 'ID')}"]


def _span(coverage: PairRange) -> str:
    first, last = coverage
    return f"{first.pair} {day_of(first.timestamp)} to {day_of(last.timestamp)}, last {plain(last.price)}"


def _labelled(label: str, values: Iterable[str]) -> list[tuple[str, str]]:
    return [("" if index else label, value) for index, value in enumerate(values)]
