"""Loading, validating, reviewing and storing market maps."""

import json
import random

import pytest

from pricecore.api.catalog.markets import MarketMapReview
from pricecore.services.tokens.creation import ensure_tokens
from pricecore.store.repositories.tokens import get_token
from tests.index.maps import BTC_THREE_WAYS, config, market, market_map, pair

GOOD = market("OAK/USD")


@pytest.fixture
def put(http):
    return lambda *markets: http("PUT", "/v1/markets", body=market_map(*markets))


def naming(**sides):
    return json.dumps({"pricecore": sides})


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (market("X/USD", currency_pair=pair("Y/USD")), "key is not its ticker's pair"),
        (market("X/USD", decimals=0), "decimals '0' is not from 1 to 36"),
        (market("X/USD", decimals=37), "decimals '37'"),
        (market("X/USD", decimals=True), "not a whole number"),
        (market("X/USD", minimum=0), "min_provider_count '0'"),
        (market("X/USD", minimum=2), "min_provider_count '2'"),
        (market("x/USD"), "not upper case"),
        (market("X/", config("v", "X")), "Quote is empty"),
        (market("É" * 129 + "/USD", config("v", "X")), "longer than 256 bytes"),
        (market("X,Y/USD"), "exactly three parts"),
        (market("X/USD", config("", "X")), "name is empty"),
        (market("X/USD", config("v", "")), "off_chain_ticker is empty"),
        (market("X/USD", config("ab", "c"), config("a", "bc")), "duplicate"),
        (market("X/USD", metadata_JSON="[1]"), "not a JSON object"),
        (market("X/USD", config("v", "X", metadata_JSON="{")), "not valid JSON"),
        (market("X/USD", metadata_JSON=json.dumps({"a": "b" * 16_380})), "longer than 16,384 bytes"),
        (market("X/USD", config("v", "X", by="Y/USD")), "'Y/USD' is not in the map"),
        (market("X/USD", config("v", "X", by="Y/USD")) | market("Y/USD", enabled=False), "not enabled"),
        (market("X/USD", config("v", "X", inverted=True)), "unknown member 'inverted'"),
        (market("X/USD", config("v", "X", invert="false")), "not true or false"),
        (market("USD/USD"), "both of its sides are fiat:USD"),
        (market("X/USD", metadata_JSON=naming(base="crypto:OAK")), "and so is 'OAK/USD'"),
        (market("X/USD", metadata_JSON=naming(base="private-company:X")), "priced by hand"),
        (market("X/USD", metadata_JSON=naming(base="X")), "not a token id"),
        (market("X/USD", metadata_JSON=naming(base="bond:X")), "bond"),
        ({"X/USD": None}, "the market is missing"),
    ],
)
def test_an_invalid_map_names_its_market_and_changes_nothing(put, http, core, bad, words):
    before = put(market("BTC/USD")).json
    reply = put(GOOD, bad)
    (error,) = reply.json["errors"]
    assert (reply.status, error["market"]) == (422, next(iter(bad)))
    assert words in error["reason"]
    assert http("GET", "/v1/markets").json == before
    assert get_token(core.store.records, "crypto:OAK") is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"tickers": {}, "paths": {}}', "v0.3"),
        ("{}", "markets is missing"),
        ("[]", "not an object"),
        ('{"markets": {"A/B": {}, "A/B": {}}}', "'A/B' is given twice"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps({"markets": dict.fromkeys(map(str, range(2_001)))}), "the limit is 2,000"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_market_map_is_refused(cli, http, saved, text, words):
    outcome = cli("markets", "set", saved(text))
    assert outcome.code == 2 and words in outcome.err
    assert http("PUT", "/v1/markets", body=text).status in (413, 422)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda inner: {"market_map": inner, "last_updated": "7"},
        lambda inner: {"app_state": {"marketmap": {"market_map": inner}}},
    ],
)
def test_protobuf_json_loads_as_the_same_map(http, wrap):
    ticker = {"currencyPair": pair("OAK/USD"), "decimals": "8", "minProviderCount": "1", "metadataJSON": ""}
    feed = {"name": "coinbase_ws", "offChainTicker": "OAK-USD", "normalizeByPair": None, "invert": False}
    document = wrap({"markets": {"OAK/USD": {"ticker": ticker, "providerConfigs": [feed]}}})
    assert http("PUT", "/v1/markets", body=document).json["markets"] == market("OAK/USD", enabled=True)


def test_what_is_shown_can_be_set_again(cli, saved):
    assert cli("markets", "show").out == "No markets. Try: pricecore markets set MAP.json\n"
    first = cli("markets", "set", saved(market_map(BTC_THREE_WAYS, market("USDT/USD")), "utf-16"), "--json")
    assert cli("markets", "set", saved(cli("markets", "show", "--json").out), "--json").json == first.json
    assert "BTC/USD   crypto:BTC/fiat:USD   3        3" in cli("markets", "show").out


def test_cycles_missing_providers_and_hopeless_markets_are_reported(put, fake):
    reply = put(
        market("BTC/USD", config("kraken_api", "XBTUSDT", by="USDT/USD")),
        market(
            "USDT/USD",
            config("coinbase_api", "USDT-USD"),
            config("binance_ws", "B", by="BTC/USD", invert=True),
        ),
        market("OAK/USD", config("coinbase_ws", "OAK-USD"), config("mexc_ws", "OAK"), minimum=2),
        market("ELM/EUR", config("coinbase_ws", "ELM-OAK", by="OAK/USD")),
        market("ASH/USD", config("coinbase_ws", "ASH", by="ASH/USD")),
    )
    review = MarketMapReview.model_validate(reply.json)
    assert review.cycles == [["ASH/USD"], ["BTC/USD", "USDT/USD"]]
    assert review.skipped_providers == {"mexc_ws": 1}
    assert list(review.unsatisfiable) == ["OAK/USD", "ELM/EUR", "ASH/USD"]
    assert "serve 1 of its 2" in review.unsatisfiable["OAK/USD"]
    assert "waits on OAK/USD" in review.unsatisfiable["ELM/EUR"]
    assert review.warnings == [
        "ELM/EUR: coinbase_ws ELM-OAK is normalised by OAK/USD, so it is in USD, not EUR."
    ]


def test_a_bare_symbol_is_a_coin_unless_it_is_a_major_currency(put, core):
    reply = put(market("OAK/GBP"), market("EUR/USDT"), market("ELM/USD", enabled=False))
    assert reply.json["tokens"] == {
        "OAK/GBP": {"base": "crypto:OAK", "quote": "fiat:GBP"},
        "EUR/USDT": {"base": "fiat:EUR", "quote": "crypto:USDT"},
    }
    assert get_token(core.store.records, "crypto:OAK") and not get_token(core.store.records, "crypto:ELM")


@pytest.mark.parametrize(
    ("symbol", "other"), [("MNT", "fiat:MNT"), ("RON", "fiat:RON"), ("STX", "public-stock:STX:US")]
)
def test_a_map_must_say_which_token_a_doubtful_symbol_means(put, core, symbol, other):
    ensure_tokens(core, ["public-stock:STX:US"])
    refused = put(market(f"{symbol}/USD"))
    assert (refused.status, refused.json["code"]) == (409, "ambiguous-token")
    assert f"could be crypto:{symbol} or {other}" in refused.json["detail"]
    for named in (
        market(f"{symbol}/USD", metadata_JSON=naming(base=f"crypto:{symbol}")),
        market(f"CRYPTO:{symbol}/USD"),
    ):
        assert list(put(named).json["tokens"].values()) == [{"base": f"crypto:{symbol}", "quote": "fiat:USD"}]


def test_a_side_with_an_address_never_takes_its_symbols_token(put):
    reply = put(market("BTC,RAYDIUM,FAKEMINT/USD"))
    assert reply.json["tokens"] == {}
    assert "writes no price rows" in reply.json["warnings"][0]


@pytest.mark.both_stores
def test_a_map_larger_than_a_record_is_stored_and_replaced_whole(put, http):
    rng = random.Random(1)

    def bulky(count):
        noise = (json.dumps({"noise": rng.randbytes(8_000).hex()}) for _ in range(count))
        return market(
            "BTC/USD",
            *(config("v", f"T{n}", metadata_JSON=text) for n, text in enumerate(noise)),
            enabled=True,
        )

    for markets in bulky(60), bulky(1):
        put(markets)
        assert http("GET", "/v1/markets").json["markets"] == markets
    assert put(bulky(160)).status == 413


def test_an_unconfirmed_contract_takes_no_exchange_price_by_its_symbol(put, cli):
    added = cli(
        "tokens", "add", "OAK", "--type", "crypto", "--chain-id", 1, "--contract", "0x" + "ab" * 20, "--json"
    )
    assert added.json["id"] == "crypto:OAK"
    assert "whose contract nobody has confirmed" in put(market("OAK/USD")).json["detail"]
    assert put(market("CRYPTO:OAK/USD")).status == 200
