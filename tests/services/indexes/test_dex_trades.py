"""`GET /v1/dex/trades`."""

import random

import pytest

from pricecore.api.catalog.dex_schemas import DexTradePage
from tests.index.trades import DAY, ELM, OAK, USDC, WETH, address, random_swaps, swap


def listed(http, **query):
    return http("GET", "/v1/dex/trades", query).json


@pytest.mark.both_stores
def test_each_trade_of_the_hour_has_its_pools_ranking(http, dollar):
    rows = [
        swap("11:00:00", 9, WETH, 9000, USDC),
        swap("11:30:00", 2, WETH, 4000, USDC),
        swap("11:59:00", 5, OAK, 1, ELM, pool=3),
        swap("12:00:00", 6600, USDC, 3, WETH, pool=2),
    ]
    http("POST", "/v1/trades", body=rows + rows)
    page = DexTradePage.model_validate(listed(http))
    assert [
        (
            each.time,
            each.token.symbol,
            each.price_usd,
            each.volume.base,
            each.ranking.position,
            each.ranking.weight,
        )
        for each in page.trades
    ] == [
        (f"{DAY}T12:00:00.000Z", "WETH", "2200", "3", 1, "0.75"),
        (f"{DAY}T11:30:00.000Z", "WETH", "2000", "2", 2, "0.25"),
    ]
    assert {each.pool for each in page.left_out} == {address(3)}
    assert [each["pool"] for each in listed(http, position=2)["trades"]] == [address(1)]
    assert listed(http, token="USDC")["trades"] == listed(http, network="base")["trades"] == []


def test_pages_hold_every_trade_once_though_time_passes_and_a_late_trade_arrives(http, dollar, clock):
    same_second = [swap("11:58:00", 1, WETH, 2000 + n, USDC, pool=1 + n % 2) for n in range(9)]
    http("POST", "/v1/trades", body=random_swaps(random.Random(3), 40, minutes=10) + same_second)
    whole = [(each["time"], each["volume"]["quote"]) for each in listed(http)["trades"]]
    pages = [listed(http, limit=4)]
    http("POST", "/v1/trades", body=[swap("12:00:00", 1, WETH, 2000, USDC)])
    clock.advance("55m")
    while cursor := pages[-1]["nextCursor"]:
        pages.append(listed(http, limit=4, cursor=cursor))
    assert [(each["time"], each["volume"]["quote"]) for page in pages for each in page["trades"]] == whole
    assert len(whole) > 30


def test_another_lists_cursor_is_refused(http, dollar):
    http("POST", "/v1/trades", body=random_swaps(random.Random(3), 20, minutes=10))
    for given, taken in ("tokens", "trades"), ("trades", "tokens"):
        cursor = http("GET", f"/v1/dex/{given}", {"limit": 1}).json["nextCursor"]
        assert http("GET", f"/v1/dex/{taken}", {"cursor": cursor}).status == 422
