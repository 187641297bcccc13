"""A store that has done every kind of work moves to DynamoDB and back, and carries on as it was."""

from contextlib import closing
from functools import partial

import pytest

from pricecore.providers import registry
from pricecore.services.core import Core
from pricecore.services.jobs.local.schedules import close_days_and_purge
from tests.index.maps import market, market_map
from tests.index.trades import USDC, WETH, json_lines, swap
from tests.services.jobs.harness import days
from tests.support.fake_providers import FakeProviders

QUESTIONS = [
    ("FOO", "2026-06-13"),
    ("FOO", "2026-06-15"),
    ("BTC", "2026-06-15"),
    ("WETH", "2026-06-15T12:30:00Z"),
    ("ACME", "2026-06-14"),
]


@pytest.fixture
def on(cli):
    def run(store, *arguments):
        outcome = cli(*arguments, "--store", store)
        assert outcome.code == 0, outcome.err
        return outcome.out

    return run


@pytest.fixture
def laptop(on, save, clock, monkeypatch, tmp_path):
    fake = FakeProviders(clock)
    wired = partial(registry.Providers, transport=fake.transport, sleep=fake.sleep)
    monkeypatch.setattr(registry, "Providers", wired)
    for name, value in fake.environment("coingecko", "coinbase").items():
        monkeypatch.setenv(name, value)
    fake.coingecko.closes("foo", "USD", days("2026-06-12", 1, 2))
    fake.coingecko.price("foo", "USD", 3)
    fake.coinbase.price("BTC", "USD", 70000)
    run = partial(on, tmp_path / "laptop.db")
    run("import", save("token,base,timestamp,price\nUSDC,USD,2026-06-14,1\nEUR,USD,2026-06-12,1.25\n"))
    run("tokens", "add", "FOO", "--type", "crypto", "--provider", "coingecko.id=foo")
    run("tokens", "edit", "FOO", "--name", "Foo Coin")
    run("backfill", "FOO", "--start", "2026-06-12", "--end", "2026-06-13")
    run("sync", "FOO")
    for price, base in (100, "USD"), (90, "EUR"):
        run("prices", "set", "private-company:ACME", price, base, "--at", "2026-06-13")
    run("markets", "set", save(json_lines([market_map(market("BTC/USD"))]), "map.json"))
    run("trades", "import", save(json_lines([swap("11:59:00", 1, WETH, 2000, USDC)]), "trades.jsonl"))
    run("index", "run")
    clock.advance("1d")
    with closing(Core.open(str(tmp_path / "laptop.db"))) as core:
        close_days_and_purge(core)
    return tmp_path / "laptop.db"


def answers(on, store):
    return [on(store, "convert", 1, token, "EUR", "--at", when, "--json") for token, when in QUESTIONS]


def test_a_working_store_moves_whole_and_answers_the_same(stack, on, laptop, save, tmp_path):
    backup = on(laptop, "export", "--format", "jsonl")
    for source in ("coingecko", "coingecko:last-tick", "median-index:last-tick", "dex-index", "manual"):
        assert f'"source":"{source}"' in backup
    for store in (stack.location, tmp_path / "back.db"):
        on(store, "import", save(backup))
        moved = on(store, "export", "--format", "jsonl")
        assert (moved, answers(on, store)) == (backup, answers(on, laptop))


def test_an_id_corrected_after_the_move_still_withdraws_its_prices(on, cli, laptop, save, location):
    on(location, "import", save(on(laptop, "export", "--format", "jsonl")))
    on(location, "tokens", "edit", "FOO", "--provider", "coingecko.id=another")
    assert cli("convert", 1, "FOO", "USD", "--at", "2026-06-13", "--json").json["code"] == "no-route"
