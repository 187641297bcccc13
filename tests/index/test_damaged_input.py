"""Good documents with a few members damaged at random. Each gets an answer or one of our own errors."""

import json
from functools import reduce
from operator import getitem

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pricecore.services.indexes import dex as dex_index
from tests.index.maps import config, market, market_map
from tests.index.trades import NOON, OAK, SOLANA_EXPORT_ROW, USDC, WETH, evm_row, swap

MAP = market_map(
    market("OAK/USD", config("v", "A", metadata_JSON="{}"), config("v", "B", by="USDT/USD", invert=True)),
    market("USDT/USD", config("v", "C"), enabled=True, metadata_JSON='{"pricecore": {}}'),
)
QUOTES = {"v": {"A": "2", "B": "0.5", "C": "1"}}
TRADES = [swap("11:59:00", 1, WETH, 2000, USDC), swap("11:59:00", 5, OAK, 1, WETH, pool=2)]
TRADES += [evm_row(ChainId=1), SOLANA_EXPORT_ROW]

_NUMBERS = ["0", "-0.0", "-1", "77", "1.5", "1e59", "1e-60", "1e999999", "0e-999999", "9" * 77, "9" * 5_000]
_WORDS = [
    "",
    " ",
    "\0",
    "\ud800",
    "²",
    "ß",
    "#",
    "a/b",
    "A,B,C",
    "FIAT:USD",
    "X" * 300,
    "0x",
    "0001-01-01T00:00Z",
]
_JSON_TEXTS = (
    st.sampled_from([*_NUMBERS, "NaN", "-Infinity", "null", "true", "[]", "{}", "[{}]"])
    | (st.sampled_from(_NUMBERS + _WORDS) | st.text(max_size=8)).map(json.dumps)
    | st.sampled_from([500, 100_000]).map(lambda depth: "[" * depth + "]" * depth)
)

fuzzed = settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])


def _places(value):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    return [(key, *rest) for key, child in children for rest in [(), *_places(child)]]


@st.composite
def damaged(draw, document):
    copy, texts = json.loads(json.dumps(document)), draw(st.lists(_JSON_TEXTS, min_size=1, max_size=3))
    for number in range(len(texts)):
        *parents, key = draw(st.sampled_from(_places(copy)))
        reduce(getitem, parents, copy)[key] = f"<{number}>"
    whole = json.dumps(copy)
    for number, text in enumerate(texts):
        whole = whole.replace(f'"<{number}>"', text)
    return whole


@fuzzed
@given(text=damaged(MAP))
def test_a_damaged_map_is_stored_or_changes_nothing(http, text):
    before = http("GET", "/v1/markets").json
    reply = http("PUT", "/v1/markets", body=text)
    assert reply.status in (200, 409, 422), reply.text
    assert http("GET", "/v1/markets").json == (reply.json if reply.status == 200 else before)


@fuzzed
@given(quotes=damaged(QUOTES), previous=st.just('{"USDT/USD": 1}') | damaged({"USDT/USD": "1"}))
def test_damaged_quotes_are_priced_or_refused(cli, saved, quotes, previous):
    files = saved(MAP), "--quotes", saved(quotes), "--previous", saved(previous)
    outcome = cli("index", "median", *files, "--json")
    assert outcome.json["code"] == "invalid-input" if outcome.code == 2 else "missing" in outcome.json


@fuzzed
@given(text=damaged(TRADES))
def test_a_damaged_file_of_trades_is_priced_or_refused(cli, saved, text):
    outcome = cli("index", "dex", saved(text), "--at", NOON, "--usd", "USDC=1", "--interval", "1m", "--json")
    assert outcome.json["code"] == "invalid-input" if outcome.code == 2 else "tokens" in outcome.json


@pytest.mark.usefixtures("dollar")
@fuzzed
@given(text=damaged(TRADES))
def test_no_trade_that_is_accepted_can_stop_a_tick(http, cli, text):
    reply = http("POST", "/v1/trades", body=text)
    assert reply.status in (200, 422), reply.text
    assert "tokens" in cli("index", "run", "--at", NOON, "--json").json["dex"]


def test_a_trade_too_deep_to_quote_is_refused_alone(core):
    nested = reduce(lambda inner, _: [inner], range(100_000), [])
    receipt = dex_index.accept_batch(core, [TRADES[0], TRADES[1] | {"block": nested}]).to_json()
    assert (receipt["accepted"], [each["position"] for each in receipt["refused"]]) == (1, [2])


def test_too_many_provider_configs_are_refused_before_any_is_read(http):
    reply = http("PUT", "/v1/markets", body=market_map(market("OAK/USD", *[{}] * 10_001)))
    assert (reply.status, reply.json["code"]) == (413, "too-large")
