"""The GeckoTerminal feed."""

import pytest

from pricecore.services.indexes import dex as dex_index
from tests.index.trades import DAY, OAK, USDC, WETH, address

POOL, OTHER_POOL = address(1), address(2)


def trade(number, time, sold=WETH, price=2000, stamp=1):
    attributes = {
        "block_number": number,
        "block_timestamp": time if "T" in time else f"{DAY}T{time}Z",
        "tx_hash": f"0x{number:x}",
        "from_token_address": sold["address"],
        "from_token_amount": "1",
        "to_token_address": USDC["address"],
        "to_token_amount": str(price),
    }
    return {"id": f"eth_{number}_0x{number:x}_7_{stamp}", "attributes": attributes}


@pytest.fixture
def poll(fake, core, clock, dollar, monkeypatch):
    """Serve these trades, run a tick, and move on a minute."""
    monkeypatch.setenv("PRICECORE_DEX_POOLS", f"eth:{POOL}")

    def run(*trades):
        fake.geckoterminal.reply(f"/api/v2/networks/eth/pools/{POOL}/trades", {"data": list(trades)})
        result = dex_index.tick(core)
        clock.advance("1m")
        return result

    return run


def test_a_trade_seen_in_two_polls_counts_once_even_if_its_id_changes(poll):
    poll(trade(1, "11:59:00"))
    result = poll(trade(2, "12:00:30", price=2100), trade(1, "11:59:00", stamp=2))
    (weth,) = result["tokens"]
    assert (weth["priceUsd"], weth["volume"]["base"], result["feeds"][0]["missed"]) == ("2100", "2", [])


def test_a_full_page_that_does_not_reach_the_last_one_is_reported_as_missed(poll, http, clock, cli):
    poll(trade(1, "11:59:00"))
    assert (
        poll(*(trade(n, "12:00:10") for n in range(2, 301)), trade(1, "11:59:00"))["feeds"][0]["missed"] == []
    )
    missed = poll(*(trade(n, "12:01:40") for n in range(400, 700)))["feeds"][0]["missed"]
    assert missed == [{"start": f"{DAY}T12:00:10.000Z", "end": f"{DAY}T12:01:40.000Z"}]
    assert http("GET", "/v1/dex/tokens").json["feeds"][0]["missed"] == missed
    assert "the feed missed trades between" in cli("index", "run", "--at", f"{DAY}T12:02:00Z").out
    clock.advance("1h")
    assert http("GET", "/v1/dex/tokens").json["feeds"][0]["missed"] == []


def test_a_first_poll_that_covers_part_of_the_hour_says_so(poll):
    (gap,) = poll(*(trade(n, "11:55:00") for n in range(300)))["feeds"][0]["missed"]
    assert gap == {"start": f"{DAY}T11:00:00.000Z", "end": f"{DAY}T11:55:00.000Z"}


def test_an_outage_longer_than_the_feed_remembers_is_reported(poll, clock, http):
    poll(trade(1, "11:59:00"))
    clock.advance("2d")
    poll()
    (gap,) = http("GET", "/v1/dex/tokens", {"at": f"{DAY}T13:00:00Z"}).json["feeds"][0]["missed"]
    assert gap == {"start": f"{DAY}T12:00:00.000Z", "end": "2026-06-16T12:01:00.000Z"}


def test_an_unknown_tokens_symbol_is_asked_for_once_and_its_trades_wait_for_it(poll, fake):
    path = f"/tokens/{OAK['address']}/pools"
    fake.geckoterminal.reply(path, "", 503)
    assert poll(trade(1, "11:59:00", OAK, 5))["tokens"] == []
    pools = [{"attributes": {"address": POOL}, "relationships": {"dex": {"data": {"id": "sushiswap"}}}}]
    fake.geckoterminal.reply(path, {"data": pools, "included": [{"type": "token", "attributes": OAK}]})
    (oak,) = poll(trade(1, "11:59:00", OAK, 5))["tokens"]
    assert (oak["symbol"], oak["priceUsd"], oak["pools"][0]["protocol"]) == ("OAK", "5", "sushiswap")
    fake.calls.clear()
    poll(trade(2, "12:01:00", OAK, 6))
    assert len(fake.calls) == 1


def test_a_bad_row_or_a_bad_pool_costs_only_itself(poll, monkeypatch):
    monkeypatch.setenv("PRICECORE_DEX_POOLS", f"ethereum:{OTHER_POOL},eth:{POOL}")
    result = poll(trade(1, "11:59:00"), trade(2, "11:59:30", price="lots"), trade(3, "2031-01-01T00:00:00Z"))
    assert result["tokens"][0]["priceUsd"] == "2000"
    assert [feed["error"] for feed in result["feeds"]] == [
        "2 of the last reply's trades could not be read",
        "geckoterminal answered HTTP 404",
    ]


def test_a_throttled_feed_rests_and_the_stored_trades_are_still_priced(poll, fake):
    poll(trade(1, "11:59:00"))
    fake.geckoterminal.fail(429, headers={"Retry-After": "100"})
    fake.calls.clear()
    for result in poll(), poll():
        assert result["tokens"][0]["priceUsd"] == "2000"
        assert "throttling" in result["feeds"][0]["error"]
    assert len(fake.calls) == 1


def test_pools_that_a_tick_has_no_time_for_go_first_in_the_next(poll, fake, core, clock, monkeypatch):
    monkeypatch.setenv("PRICECORE_DEX_POOLS", f"eth:{POOL},eth:{OTHER_POOL}")
    fake.geckoterminal.reply("/trades", lambda _: clock.advance("30s") or {"data": []})
    for _ in range(3):
        dex_index.tick(core)
    assert [call.path.split("/")[-2] for call in fake.calls] == [POOL, OTHER_POOL, POOL]


def test_a_full_page_of_trades_dated_in_the_future_is_a_gap_up_to_now(poll):
    poll(trade(1, "11:59:00"))
    (feed,) = poll(*(trade(n, "2031-01-01T00:00:00Z") for n in range(2, 302)))["feeds"]
    assert feed["missed"] == [{"start": f"{DAY}T11:59:00.000Z", "end": f"{DAY}T12:01:00.000Z"}]


def test_a_full_page_of_malformed_trades_fails_the_poll_and_the_next_reports_the_gap(poll):
    poll(trade(1, "11:59:00"))
    (feed,) = poll(*(trade(n, "12:00:30", price="lots") for n in range(2, 302)))["feeds"]
    assert "unexpected shape" in feed["error"]
    (feed,) = poll(*(trade(n, "12:01:30") for n in range(400, 700)))["feeds"]
    assert feed["missed"] == [{"start": f"{DAY}T11:59:00.000Z", "end": f"{DAY}T12:01:30.000Z"}]
