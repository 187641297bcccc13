"""A market's names mean one listing, and an inactive token yields its symbol."""

from dataclasses import replace

import pytest

from pricecore.domain.token_ids import key_of
from pricecore.domain.tokens import Token
from pricecore.store.records import Record
from pricecore.store.repositories.tokens import record_key, symbol_key
from tests.support.rows import row, seed

US, NASDAQ, COIN = "public-stock:AAPL:US", "public-stock:AAPL:NASDAQ", "crypto:AAPL"


def store_as_released(core, **active_by_id):
    """Tokens of one symbol, with an index that does not say which are inactive."""
    tokens = [replace(Token.bare(key_of(name)), is_active=active) for name, active in active_by_id.items()]
    index = Record(symbol_key("AAPL"), dict.fromkeys(active_by_id, True))
    core.store.records.put_many([index, *(Record(record_key(each.id), each.to_json()) for each in tokens)])


def means(cli, name):
    answer = cli("convert", 1, name, name, "--json").json
    return answer.get("candidates") or answer.get("code") or answer["from"]


@pytest.mark.parametrize(
    ("segments", "usual"),
    [(["US", "NASDAQ", "xnas", "XNYS"], "US"), (["XETR", "XETRA", "DE"], "DE"), (["XLON", "LSE"], "L")],
)
def test_a_markets_names_make_one_token(add, cli, segments, usual):
    ids = {add("AAPL", "public-stock", marketSegment=segment)["id"] for segment in segments}
    assert ids == {means(cli, "AAPL"), means(cli, f"public-stock:AAPL:{segments[0]}")}
    assert ids == {f"public-stock:AAPL:{usual}"}


def test_other_markets_and_other_types_stay_apart(add, cli):
    add("AAPL", "public-stock", marketSegment="XETR")
    assert means(cli, "public-stock:AAPL:XFRA") == "unknown-token"
    assert add("WINE", "other", marketSegment="LSE")["id"] == "other:WINE:LSE"


@pytest.mark.both_stores
@pytest.mark.parametrize("stored", [NASDAQ, None])
def test_every_door_writes_to_the_one_listing_which_keeps_its_id(core, cli, http, add, tmp_path, stored):
    if stored:
        store_as_released(core, **{stored: True})
    file = tmp_path / "prices.csv"
    file.write_text(
        f"token,base,timestamp,price\n{US},USD,2024-06-03,1\npublic-stock:AAPL:XNYS,USD,2024-06-04,1\n"
    )
    assert cli("import", file).code == 0
    price = {
        "tokenId": "public-stock:AAPL:XNAS",
        "baseTokenId": "USD",
        "price": "1",
        "timestamp": "2024-06-05",
    }
    assert http("POST", "/v1/prices", body={"prices": [price]}).json["createdTokens"] == []
    assert add("AAPL", "public-stock", marketSegment="NYSE")["id"] == (stored or US)
    listed = http("GET", "/v1/prices", {"token": "public-stock:AAPL:AMEX"}).json["prices"]
    assert [each["tokenId"] for each in listed] == [stored or US] * 3


def test_two_stored_names_keep_their_ids_until_one_is_retired(core, cli):
    store_as_released(core, **{US: True, NASDAQ: True})
    assert [means(cli, name) for name in (NASDAQ, "public-stock:AAPL:XNAS")] == [NASDAQ, US]
    assert means(cli, "AAPL") == [NASDAQ, US]
    cli("tokens", "edit", US, "--inactive")
    assert [means(cli, name) for name in ("AAPL", "public-stock:AAPL:XNAS", US)] == [NASDAQ, NASDAQ, US]
    cli("tokens", "edit", US, "--active")
    assert means(cli, "AAPL") == [NASDAQ, US]


@pytest.mark.parametrize(
    ("stored", "meant"),
    [({US: True, COIN: False}, US), ({COIN: False}, COIN), ({US: False, COIN: False}, [COIN, US])],
)
def test_a_token_that_was_stored_inactive_yields_its_symbol_to_an_active_one(core, cli, stored, meant):
    store_as_released(core, **stored)
    assert means(cli, "AAPL") == meant


def test_an_inactive_token_yields_to_a_minor_unit(add, cli):
    add("GBX", "public-stock", marketSegment="US")
    cli("tokens", "edit", "public-stock:GBX:US", "--inactive")
    assert cli("convert", 250, "GBX", "GBP", "--json").json["amount"] == "2.5"


def test_an_alias_or_an_inactive_namesake_costs_a_conversion_no_request(core, add, http, monkeypatch):
    add("AAPL", "public-stock", marketSegment="US"), add("AAPL")
    http("PATCH", f"/v1/tokens/{COIN}", body={"isActive": False})
    seed(core, row(f"{US}/USD", 190, "2024-06-03"))
    reads, read = [], core.store.records.get_many
    monkeypatch.setattr(core.store.records, "get_many", lambda keys: reads.append(1) or read(keys))
    for name in (US, NASDAQ, "AAPL"):
        reads.clear()
        answer = http("GET", "/v1/convert", {"amount": 1, "from": name, "to": "USD"}).json
        assert (answer["amount"], len(reads)) == ("190", 1)
