"""A real `pricecore serve` on loopback, with no provider in use. `make stress` runs these tests."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from tests.index.maps import config, market, market_map
from tests.support.doors import sample_event
from tests.support.stack import ROOT

MARKET_MAP = market_map(market("BTC/USD", config("kraken_api", "XXBTZUSD")))


def pricecore(*arguments):
    return [sys.executable, "-m", "pricecore", *map(str, arguments)]


@pytest.fixture
def server(location, tmp_path, monkeypatch):
    """`with server() as (process, client)`. Its standard error must hold no traceback afterwards."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "layers/pricecore"))
    log = tmp_path / "serve.log"

    @contextmanager
    def running():
        with log.open("a") as errors:
            process = subprocess.Popen(
                pricecore("serve", "--port", 0, "--json"), stdout=subprocess.PIPE, stderr=errors, text=True
            )
        with process:
            try:
                url = json.loads("".join(iter(process.stdout.readline, "}\n")) + "}")["url"]
                with httpx.Client(base_url=url, timeout=30, trust_env=False) as client:
                    yield process, client
            finally:
                process.kill()

    yield running
    assert "Traceback" not in log.read_text()


@pytest.fixture
def stocked(server):
    """A client of a server that has something to say on every route."""
    minute_ago = (datetime.now(UTC) - timedelta(minutes=1)).strftime("%Y-%m-%dT%H:%M:%SZ")
    (trade,) = json.loads(sample_event("dex_index-trades")["Records"][0]["body"])["trades"]
    rows = [
        ("BTC", "EUR", "60000", "2024-06-01"),
        ("EUR", "USD", "1.1", "2024-06-01"),
        ("USDC", "USD", "1", minute_ago),
    ]
    prices = [dict(zip(("tokenId", "baseTokenId", "price", "timestamp"), row, strict=True)) for row in rows]
    with server() as (_, client):
        client.post("/v1/prices", json={"prices": prices}).raise_for_status()
        client.post("/v1/tokens", json={"symbol": "ACME", "typeId": "private-company"}).raise_for_status()
        client.post(
            "/v1/tokens/ACME/price-edits", json={"price": "1", "baseTokenId": "USD"}
        ).raise_for_status()
        client.put("/v1/markets", json=MARKET_MAP).raise_for_status()
        client.post("/v1/trades", json={"trades": [{**trade, "time": minute_ago}]}).raise_for_status()
        subprocess.run(pricecore("index", "run"), env=os.environ, capture_output=True, check=False)
        assert client.get("/v1/dex/tokens").json()["tokens"]
        yield client
