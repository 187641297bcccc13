import json
from itertools import count

import pytest

from tests.index.trades import NOON, json_lines
from tests.support.fake_providers import FakeProviders
from tests.support.rows import row, seed


@pytest.fixture
def saved(tmp_path):
    """Writes a file and gives its path. What is not text is written as JSON."""
    numbers = count()

    def save(content, encoding="utf-8"):
        path = tmp_path / f"input-{next(numbers)}.json"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding)
        return path

    return save


@pytest.fixture
def fake(clock, core):
    """Fake exchanges and GeckoTerminal, which `core` uses."""
    providers = FakeProviders(clock)
    core.providers = providers.providers("coinbase", "binance", "kraken", "okx", "geckoterminal")
    return providers


@pytest.fixture
def offline(cli, saved):
    """`pricecore index dex --json` at noon, with USDC at a dollar unless the flags say otherwise."""

    def run(rows, *flags):
        return cli(
            "index", "dex", saved(json_lines(rows)), "--at", NOON, "--usd", "USDC=1", "--json", *flags
        ).json

    return run


@pytest.fixture
def dollar(core):
    """The store has USDC at a dollar."""
    seed(core, row("USDC/USD", 1, "2026-06-14"))
