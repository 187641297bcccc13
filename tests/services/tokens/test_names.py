"""Naming a token by id or by symbol."""

from dataclasses import replace

import pytest

from pricecore.domain.token_ids import key_of, token_key
from pricecore.services.tokens.creation import ensure_tokens
from pricecore.store.repositories.tokens import update_token
from tests.support.rows import row, seed

LOOKALIKE = "crypto:PEPE:evm-1-0x" + "ab" * 20


@pytest.fixture
def means(cli):
    def resolve(name):
        answer = cli("convert", 1, name, name, "--json").json
        return answer.get("candidates") or answer.get("code") or answer["from"]

    return resolve


@pytest.mark.parametrize(
    ("name", "token"),
    [
        ("usd", "fiat:USD"),
        ("FIAT:dem", "fiat:DEM"),
        ("Sol", "crypto:SOL"),
        (" usdc ", "crypto:USDC"),
        ("gbp", "fiat:GBP"),
    ],
)
def test_a_new_store_knows_currencies_and_the_main_coins(means, name, token):
    assert means(name) == token


@pytest.mark.parametrize("name", ["NOPE", "crypto:NOPE", "nosuchtype:BTC", "crypto:BTC:US"])
def test_an_unknown_name_is_an_error_and_creates_nothing(means, name):
    assert means(name) == means(name) == "unknown-token"


@pytest.mark.both_stores
def test_a_symbol_that_fits_several_tokens_lists_them(core, means):
    ensure_tokens(core, ["crypto:COP", "public-stock:COP:US"])
    assert means("cop") == ["crypto:COP", "fiat:COP", "public-stock:COP:US"]
    assert means("Public-Stock:cop:us") == "public-stock:COP:US"


def test_a_default_hubs_symbol_always_means_the_hub(core, means):
    ensure_tokens(core, ["crypto:USD"])
    assert (means("USD"), means("crypto:USD")) == ("fiat:USD", "crypto:USD")


def test_contract_tokens_and_scams_never_compete_for_a_symbol(core, means):
    ensure_tokens(core, [LOOKALIKE])
    assert means("PEPE") == LOOKALIKE
    ensure_tokens(core, ["crypto:PEPE", "public-stock:PEPE"])
    update_token(core.store, "crypto:PEPE", lambda token: replace(token, is_scam_probability=0.35))
    assert means("PEPE") == "public-stock:PEPE"


def test_pence_are_never_read_as_pounds(core, cli, means):
    seed(core, row("GBP/USD", 2, "2024-06-01"))
    for name in ("GBp", "gbx", "fiat:GBp"):
        assert cli("convert", 250, name, "USD", "--json").json["amount"] == "5"
    ensure_tokens(core, ["public-stock:GBX:US"])
    assert means("GBX") == ["public-stock:GBX:US", "fiat:GBX"]


def test_no_two_tuples_share_an_id():
    keys = [
        token_key("crypto", symbol, segment)
        for symbol in ("A", "A:B", "A~3AB", "A#B", "A/B", "A B", "UſDC", "USDC")
        for segment in (None, "B", "B#C")
    ]
    assert len({key.id for key in keys}) == len(keys)
    assert [key_of(key.id) for key in keys] == keys
    assert not set("#/ ") & set("".join(key.id for key in keys))


def test_a_write_by_bare_symbol_never_lands_on_a_lookalike(core, cli, tmp_path):
    file = tmp_path / "prices.csv"
    file.write_text("token,base,timestamp,price\nPEPE,USD,2024-06-01,1\n")
    ensure_tokens(core, [LOOKALIKE])
    assert cli("import", file, "--json").json["code"] == "unknown-token"
    ensure_tokens(core, ["crypto:PEPE"])
    update_token(core.store, "crypto:PEPE", lambda token: replace(token, is_scam_probability=0.9))
    assert cli("import", file, "--type", "crypto", "--json").json["candidates"] == ["crypto:PEPE"]
