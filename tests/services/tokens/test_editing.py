"""An admin's corrections."""

from dataclasses import replace

import pytest

from pricecore.store.repositories.tokens import update_token
from tests.support.rows import row, seed

A, B = "0x" + "ab" * 20, "0x" + "cd" * 20
TETHER = "evm-1-0xdac17f958d2ee523a2206206994597c13d831ec7"


@pytest.fixture
def patch(http):
    return lambda token, **body: http("PATCH", f"/v1/tokens/{token}", body=body).json


def test_a_corrected_id_overwrites_ends_a_cooldown_and_is_backfilled(add, core, patch, queued):
    add("FOO", coingecko={"id": "wrong"}, defillama={"coin": "coingecko:wrong"})
    update_token(core.store, "crypto:FOO", lambda token: replace(token, unpriceable_until=core.now() + 1))
    queued("backfill")
    assert patch("FOO", name="Foo")["unpriceableUntil"] is not None
    token = patch("FOO", providerMetadata={"coingecko": {"id": "right"}})
    assert token["providerMetadata"] == {
        "coingecko": {"id": "right"},
        "defillama": {"coin": "coingecko:right"},
    }
    assert (token["unpriceableUntil"], token["name"], token["isActive"]) == (None, "Foo", True)
    assert queued("backfill") == [{"kind": "new-token", "tokenId": "crypto:FOO"}]


def test_correcting_an_id_warns_about_the_old_ids_prices(add, core, patch):
    add("FOO", coingecko={"id": "a"})
    assert "warnings" not in patch("FOO", providerMetadata={"coingecko": {"id": "b"}})
    seed(core, row("FOO/USD", 2, "2026-06-01"))
    assert "warnings" not in patch("FOO", providerMetadata={"kraken": {"asset": "FOO"}})
    assert "old coingecko id" in patch("FOO", providerMetadata={"coingecko": {"id": "c"}})["warnings"][0]


def test_a_patch_keeps_the_keys_that_it_does_not_name(add, patch):
    add("OCDO", "public-stock", finnhub={"symbol": "OCDO.L", "note": "x"})
    token = patch("OCDO", providerMetadata={"finnhub": {"currency": "GBp", "note": None}})
    assert token["providerMetadata"] == {"finnhub": {"symbol": "OCDO.L", "currency": "GBp"}}


def test_a_removed_namespace_does_not_come_back(add, fake, http, patch):
    fake.coingecko.coin("foo", "FOO")
    add("FOO")
    patch("FOO", providerMetadata={"coingecko": None})
    assert http("POST", "/v1/tokens/FOO/enrich").json["providerMetadata"] == {}
    assert patch("FOO", providerMetadata={"coingecko": {"id": "foo"}})["blockedNamespaces"] == []


@pytest.mark.both_stores
def test_an_admin_can_confirm_that_a_contract_is_an_existing_token(add, http, patch):
    stand_in = add("USDT", contract=A, chain=10)["id"]
    patch("USDT", addContracts=[f"evm-10-{A}"])
    assert add("USDT", contract=A, chain=10)["id"] == "crypto:USDT"
    left = http("GET", f"/v1/tokens/{stand_in}").json
    assert (left["isActive"], left["contracts"]) == (False, [])


def test_an_admin_can_confirm_a_contract_token_as_real_in_its_own_right(add, patch):
    token = patch(add("USDC", contract=A)["id"], addContracts=[f"evm-1-{A}"])
    assert (token["isVerified"], token["isScamProbability"]) == (True, 0)


def test_correcting_an_address_moves_the_claim(add, patch):
    add("FOO", contract=A, defillama={"coin": f"ethereum:{A}"})
    token = patch("FOO", providerMetadata={"etherscan": {"contractAddress": B}})
    assert (token["contracts"], list(token["providerMetadata"])) == ([f"evm-1-{B}"], ["etherscan"])
    assert [add("BAR", contract=address)["id"] for address in (A, B)] == ["crypto:BAR", "crypto:FOO"]


def test_another_assets_contract_cannot_be_taken_and_nothing_else_changes(add, http, patch):
    add("FOO", contract=A), add("BAR")
    assert patch("BAR", name="New", addContracts=[f"evm-1-{A}"])["candidates"] == ["crypto:FOO"]
    assert patch("BAR", addContracts=[TETHER])["code"] == "identity-conflict"
    assert patch("USDT", removeContracts=[TETHER])["field"] == "removeContracts"
    assert http("GET", "/v1/tokens/BAR").json["name"] == "BAR"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"symbol": "NEW"}, "symbol"),
        ({"name": None}, "name"),
        ({"isActive": "no"}, "isActive"),
        ({"isScamProbability": 1.5}, "isScamProbability"),
        ({"addContracts": ["0x12"]}, "addContracts"),
        ({"providerMetadata": {"coingecko": {"id": "../x"}}}, "providerMetadata.coingecko.id"),
    ],
)
def test_a_bad_patch_names_its_field(patch, body, field):
    problem = patch("BTC", **body)
    assert (problem["status"], problem["field"]) == (422, field)
