"""A symbol that may mean several coins, and a person's word against what was guessed from it."""

import re
import shlex

import pytest

from pricecore.domain.prices import Origin
from pricecore.store.records import Record
from pricecore.store.repositories.tokens import record_key
from tests.services.jobs.harness import add, rows, token
from tests.support.rows import row, seed

FEBRUARY = ("--start", "2024-02-15", "--end", "2024-02-15")
SLEEPLESS = ("--provider", "coingecko.id=sleepless-ai")


@pytest.fixture
def ai(fake):
    """AI is one coin on Kraken and another on Binance."""
    fake.use("kraken", "coingecko", "defillama", "binance")
    fake.coingecko.coin("gensyn", "AI", "Gensyn")
    fake.coingecko.coin("sleepless-ai", "AI", "Sleepless AI")
    fake.coingecko.price("sleepless-ai", "USD", "0.11")
    fake.defillama.closes("coingecko:sleepless-ai", "USD", {"2024-02-15": "1.59"})
    fake.kraken.price("AI", "USD", "0.02344")
    fake.binance.price("AI", "USDT", "0.11")
    fake.binance.closes("AI", "USDT", {"2024-02-15": "1.59407"})
    fake.binance.tick("AI", "USDT", "2024-02-15T11:59:30Z", "1.6")


@pytest.fixture
def foo(fake):
    """FOO is one coin's alone."""
    fake.use("kraken", "coingecko", "binance")
    fake.coingecko.coin("foo", "FOO", "Foo Coin")
    fake.kraken.price("FOO", "USD", "2")
    fake.binance.closes("FOO", "USDT", {"2024-02-15": "1.5"})


def sources(core, symbol):
    return {each.source for base in ("USD", "USDT") for each in rows(core, f"{symbol}/{base}")}


def add_coin(cli, symbol, *more):
    return cli("tokens", "add", symbol, "--type", "crypto", *more, "--json").json


def store_as_released(core, symbol, **metadata):
    """A verified coin as it was stored before ids had origins."""
    stored = token(core, add(core, symbol, **metadata)).to_json() | {"isVerified": True}
    for member in ("idOrigins", "symbolCoins", "soleExchange"):
        del stored[member]
    core.store.records.put_many([Record(record_key(stored["id"]), stored)])


@pytest.mark.parametrize("coingecko", ["up", "down", "off"])
@pytest.mark.parametrize(
    ("steps", "source"),
    [
        ([("sync", "AI"), ("backfill", "AI", *FEBRUARY)], "kraken"),
        ([("sync", "AI"), ("backfill", "AI", "--at", "2024-02-15T12:00:00Z")], "kraken"),
        ([("backfill", "AI", *FEBRUARY), ("sync", "AI", "--force")], "binance"),
    ],
)
def test_a_shared_symbol_is_priced_by_one_exchange_and_not_verified(
    cli, core, fake, ai, coingecko, steps, source
):
    if coingecko == "down":
        fake.coingecko.fail(503)
    if coingecko == "off":
        fake.use("kraken", "binance")
    added = add_coin(cli, "AI")
    assert (added["isVerified"], "--provider coingecko.id=" in added["warnings"][-1]) == (False, True)
    assert [cli(*step).code for step in steps] == [0, 0 if source == "binance" else 1]
    assert sources(core, "AI") == {source}


@pytest.mark.both_stores
def test_one_backfill_does_not_splice_two_exchanges(cli, core, fake, ai):
    fake.kraken.closes("AI", "USD", {"2026-05-01": "0.03"})
    add(core, "AI")
    cli("backfill", "AI", "--start", "2024-02-01", "--end", "2026-05-02")
    assert (sources(core, "AI"), token(core, "AI").sole_exchange) == ({"kraken"}, "kraken")


def test_another_exchange_does_not_stand_in_while_the_one_is_down(cli, core, fake, ai):
    add_coin(cli, "AI"), cli("sync", "AI")
    fake.kraken.fail(503)
    assert (cli("sync", "AI").code, sources(core, "AI")) == (1, {"kraken"})


def test_following_what_is_printed_prices_a_coin_with_a_shared_symbol(cli, ai):
    question = ("convert", 100, "AI", "USD", "--at", "2024-02-15")
    assert "pricecore tokens add" in cli(*question).err
    warning = cli("tokens", "add", "AI", "--type", "crypto").err
    choices = dict(re.findall(r"'([^']+)': `pricecore ([^`]+)`", warning))
    assert list(choices) == ["Gensyn", "Sleepless AI"]
    assert choices["Sleepless AI"] in cli("tokens", "show", "AI").out
    picked = cli(*shlex.split(choices["Sleepless AI"]), "--json").json
    assert (picked["name"], picked["isVerified"], "warnings" in picked) == ("Sleepless AI", True, False)
    refusal = cli(*question)
    cli(*shlex.split(re.search(r"pricecore (backfill [^`\n]+)", refusal.out + refusal.err)[1]))
    assert cli(*question, "--json").json["amount"] == "159"


@pytest.mark.parametrize("first", [("sync", "AI"), ("backfill", "AI", *FEBRUARY)])
@pytest.mark.parametrize("word", [("edit", "AI"), ("add", "AI", "--type", "crypto")])
def test_a_persons_id_overrules_every_guess_and_the_guessed_rows_go(cli, core, ai, first, word):
    assert add_coin(cli, "AI")["idOrigins"] == {"kraken": "guess"}
    cli(*first)
    edited = cli("tokens", *word, *SLEEPLESS, "--json").json
    assert (list(edited["providerMetadata"]), edited["idOrigins"]) == (["coingecko"], {"coingecko": "person"})
    assert sources(core, "AI") == set()
    cli("tokens", "enrich", "AI"), cli("sync", "AI")
    assert sources(core, "AI") == {"coingecko"}


@pytest.mark.parametrize(
    ("word", "left"),
    [("kraken.asset=AI", {"kraken"}), ("kraken.asset=OTHER", set()), ("binance.asset=AI", set())],
)
def test_naming_an_exchanges_asset_keeps_only_that_assets_rows(core, cli, http, bus, fake, ai, word, left):
    add(core, "AI")
    cli("sync", "AI")
    fake.binance.delist("AI", "USDT")
    fake.binance.series["AI", "USDT"].days.clear()
    exchange, asset = word.split(".asset=")
    http("PATCH", "/v1/tokens/AI", body={"providerMetadata": {exchange: {"asset": asset}}})
    bus.drain()
    assert sources(core, "AI") == left


def test_guessed_rows_go_for_a_contract_and_though_their_exchange_is_out_of_use(cli, core, fake, ai):
    add_coin(cli, "AI"), cli("backfill", "AI", *FEBRUARY)
    fake.use("defillama")
    cli("tokens", "edit", "AI", "--chain-id", 1, "--contract", "0x" + "ab" * 20)
    assert (sources(core, "AI"), list(token(core, "AI").provider_metadata)) == (set(), ["etherscan"])


@pytest.mark.parametrize(
    ("coin", "left", "name"), [("foo", {"kraken", "binance"}, "Foo Coin"), ("bar", set(), "FOO")]
)
def test_a_symbol_of_one_coin_is_priced_everywhere_until_a_person_names_another(
    cli, core, foo, coin, left, name
):
    assert add_coin(cli, "FOO")["isVerified"]
    cli("sync", "FOO"), cli("backfill", "FOO", *FEBRUARY)
    assert sources(core, "FOO") == {"kraken", "binance"}
    cli("tokens", "edit", "FOO", "--provider", f"coingecko.id={coin}")
    assert (sources(core, "FOO"), token(core, "FOO").name) == (left, name)


def test_a_symbol_that_a_second_coin_takes_up_is_no_longer_trusted(cli, core, fake, foo):
    add_coin(cli, "FOO")
    fake.coingecko.coin("foo-2", "FOO", "Another Foo")
    fake.coingecko.price("foo", "USD", "3")
    enriched = cli("tokens", "enrich", "FOO", "--json").json
    assert (enriched["isVerified"], "'Another Foo'" in enriched["warnings"][0]) == (False, True)
    del fake.coingecko.coins["foo-2"]
    cli("tokens", "enrich", "FOO"), cli("sync", "FOO")
    assert sources(core, "FOO") == {"coingecko"}


@pytest.mark.parametrize("providers", [("coingecko",), ("defillama",)])
@pytest.mark.parametrize(("symbol", "coin"), [("TON", "the-open-network"), ("MATIC", "matic-network")])
def test_a_major_coins_old_symbol_means_the_major_coin(cli, fake, providers, symbol, coin):
    fake.use(*providers)
    fake.coingecko.coin("tokamak-network", "TON", "Tokamak Network")
    fake.coingecko.price(coin, "USD", "3")
    fake.defillama.price(f"coingecko:{coin}", "USD", "3")
    added = add_coin(cli, symbol)
    assert (added["providerMetadata"]["coingecko"]["id"], added["name"]) == (coin, symbol)
    cli("sync", symbol)
    assert cli("convert", 1, symbol, "USD", "--json").json["amount"] == "3"


def test_a_released_token_stays_with_the_exchange_that_priced_it(cli, core, ai):
    store_as_released(core, "AI", kraken={"asset": "AI"})
    seed(core, row("AI/USDT", "1.59407", "2024-02-15", source="binance")._replace(origin=Origin.PROVIDER))
    assert not cli("tokens", "show", "AI", "--json").json["isVerified"]
    cli("sync", "AI")
    assert (sources(core, "AI"), len(rows(core, "AI/USDT"))) == ({"binance"}, 2)


def test_a_released_guess_beside_a_persons_id_is_not_used_and_its_rows_go_when_told(cli, core, ai, clock):
    store_as_released(core, "AI", kraken={"asset": "AI"})
    cli("sync", "AI")
    store_as_released(core, "AI", kraken={"asset": "AI"}, coingecko={"id": "sleepless-ai"})
    clock.advance("1d")
    cli("tokens", "edit", "AI", "--provider", "desk.code=7")
    cli("sync", "AI")
    assert [each.source for each in rows(core, "AI/USD") if each.source == "kraken"] == ["kraken"]
    warning = cli("tokens", "enrich", "AI", "--json").json["warnings"][-1]
    cli(*shlex.split(re.search(r"`pricecore ([^`]+)`", warning)[1]))
    assert "kraken" not in sources(core, "AI")


def test_a_released_token_of_one_coin_is_priced_as_before(cli, core, foo):
    store_as_released(core, "FOO", kraken={"asset": "FOO"}, coingecko={"id": "foo", "symbol": "foo"})
    cli("sync", "FOO"), cli("backfill", "FOO", *FEBRUARY)
    assert sources(core, "FOO") == {"kraken", "binance"}


def test_a_released_guess_at_a_major_coins_symbol_is_not_verified(cli, core):
    store_as_released(core, "TON", coingecko={"id": "tokamak-network", "symbol": "ton"})
    shown = cli("tokens", "show", "TON").out
    assert ("verified" in shown, "coingecko.id=the-open-network" in shown) == (False, True)


def test_a_backup_keeps_a_coins_one_exchange_and_its_origins(cli, ai, tmp_path):
    add_coin(cli, "AI"), cli("sync", "AI")
    backup, other = tmp_path / "backup.jsonl", ("--store", tmp_path / "other.db")
    cli("export", "-o", backup), cli("import", backup, *other)
    restored = cli("tokens", "show", "AI", "--json", *other).json
    assert restored == cli("tokens", "show", "AI", "--json").json
    assert (restored["soleExchange"], len(restored["symbolCoins"])) == ("kraken", 2)
