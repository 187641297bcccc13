"""Whatever goes wrong with a reply, the answer is "try later": never a miss, and never an exception."""

import httpx
import pytest

from pricecore.domain.instants import MINUTE
from pricecore.providers.identity import Contract, IdentityQuery
from pricecore.providers.outcomes import Unavailable
from tests.support.fake_providers_cases import Bench, kind, token

BTC = token("crypto:BTC")
TOKENS = dict.fromkeys(("kraken", "coinbase", "binance", "kucoin", "okx", "coingecko", "defillama"), BTC)
TOKENS |= {"ecb": token("fiat:GBP"), "frankfurter": token("fiat:AED")}
TOKENS |= dict.fromkeys(("finnhub", "tiingo", "yahoo"), token("public-stock:AAPL:US"))
EVM = IdentityQuery("crypto", contract=Contract.evm(1, "0x" + "ab" * 20))
QUERIES = dict.fromkeys(("coingecko", "defillama", "etherscan"), EVM) | {
    "jupiter": IdentityQuery("crypto", contract=Contract.solana("M" * 40)),
    "kraken": IdentityQuery("crypto", "ADA"),
    "finnhub": IdentityQuery("public-stock", "AAPL", "US"),
}
FAULTS = [
    (429, "Slow down"),
    (500, ""),
    (404, "<html>Not found</html>"),
    (302, ""),
    (httpx.ReadTimeout("late"), ""),
    (httpx.ConnectError("refused"), ""),
    (200, "<html><body>Maintenance</body></html>"),
    (200, ""),
    (200, '{"result": {"a": [1, 2'),
    (200, b"\xff\xfe\x00"),
    (200, "null"),
    (200, '"text"'),
    (200, "[7]"),
    (200, '{"surprise": 1}'),
    (200, '{"error": "something broke"}'),
    (200, '{"c": NaN, "t": 1717588800}'),
    (200, "[" * 5_000),
]


@pytest.mark.parametrize("name", TOKENS)
def test_a_bad_reply_to_any_price_question_is_unavailable(name):
    for status, body in FAULTS:
        bench = Bench()
        bench[name].fail(status, body)
        answers = [
            bench.current(name, TOKENS[name]),
            bench.daily(name, TOKENS[name], "2024-06-01", "2024-06-03"),
        ]
        if name not in ("ecb", "frankfurter", "tiingo"):
            answers.append(bench.price_at(name, TOKENS[name], "2024-06-04T15:00:00Z"))
        assert {kind(answer) for answer in answers} == {"Unavailable"}, (status, body)


@pytest.mark.parametrize("name", ["kraken", "coinbase", "binance", "kucoin", "okx"])
def test_a_bad_reply_after_a_good_listing_is_unavailable(name):
    bench = Bench()
    bench[name].price("BTC", "USD", "1")
    assert kind(bench.current(name, BTC)) == "Found"
    for status, body in [*FAULTS, (200, "{}")]:
        bench[name].fail(status, body)
        answers = (
            bench.current(name, BTC),
            bench.daily(name, BTC, "2024-06-01", "2024-06-03"),
            bench.price_at(name, BTC, "2024-06-04T15:00:00Z"),
            bench.adapter(name).quotes(["BTC-USD", "BTCUSD", "XXBTZUSD"]),
        )
        assert {kind(answer) for answer in answers} == {"Unavailable"}, (status, body)


@pytest.mark.parametrize("name", QUERIES)
def test_a_bad_reply_to_an_identity_question_is_unavailable(name):
    for status, body in FAULTS:
        bench = Bench()
        bench[name].fail(status, body)
        assert kind(bench.adapter(name).identify(QUERIES[name])) == "Unavailable", (status, body)


@pytest.mark.parametrize(
    ("name", "body", "retry_after"),
    [
        ("kraken", {"error": ["EService:Throttled: 1717588800"]}, MINUTE),
        ("kraken", {"error": ["EService:Unavailable"]}, None),
        ("kucoin", {"code": "429000"}, MINUTE),
        ("kucoin", {"code": "503000"}, None),
        ("okx", {"code": "50011", "data": []}, MINUTE),
        ("okx", {"code": "50013", "data": []}, None),
        ("coingecko", {"status": {"error_code": 429}}, MINUTE),
    ],
)
def test_an_error_inside_http_200_rests_the_provider(name, body, retry_after):
    bench = Bench()
    bench[name].fail(200, body)
    outcome = bench.current(name, BTC)
    assert isinstance(outcome, Unavailable)
    assert (outcome.rest_provider, outcome.retry_after) == (True, retry_after)


def test_a_listing_that_is_not_found_says_nothing_about_a_token():
    bench = Bench()
    bench.coinbase.fail(404, {"message": "NotFound"})
    assert kind(bench.current("coinbase", BTC)) == "Unavailable"


@pytest.mark.parametrize(("status", "calls"), [(429, 1), (401, 1), (503, 6)])
def test_a_provider_that_is_down_is_not_asked_for_every_token(status, calls):
    bench = Bench()
    bench.finnhub.fail(status)
    outcomes = bench.adapter("finnhub").current([token(f"public-stock:S{n}:US") for n in range(20)], [])
    assert ([kind(outcome) for outcome in outcomes.values()], len(bench.calls)) == (
        ["Unavailable"] * 20,
        calls,
    )


def test_one_share_that_always_fails_does_not_starve_the_rest():
    bench = Bench()
    bench.finnhub.price("B", "USD", "5")
    bench.finnhub.fail(500, times=3)
    outcomes = bench.adapter("finnhub").current([token("public-stock:A:US"), token("public-stock:B:US")], [])
    assert [kind(outcome) for outcome in outcomes.values()] == ["Unavailable", "Found"]
