import pytest

from tests.support.fake_providers import FakeProviders


@pytest.fixture
def fake(core, clock):
    """Every identity provider, faked, behind `core` and `http`."""
    fake = FakeProviders(clock)
    core.providers = fake.providers("coingecko", "defillama", "etherscan", "kraken", "finnhub", "jupiter")
    return fake


@pytest.fixture
def add(http):
    """`add("USDT", contract="0x…", coingecko={"id": "tether"})`: the token that POST /v1/tokens answers."""

    def post(symbol, type_id="crypto", *, contract=None, chain=1, mint=None, status=(200, 201), **more):
        fields = {key: more.pop(key) for key in ("name", "marketSegment", "decimals") if key in more}
        if contract:
            more["etherscan"] = {"chainId": chain, "contractAddress": contract}
        if mint:
            more["solana"] = {"mint": mint}
        body = {"symbol": symbol, "typeId": type_id, "providerMetadata": more, **fields}
        reply = http("POST", "/v1/tokens", body=body)
        assert reply.status in status, reply.text
        return reply.json

    return post


@pytest.fixture
def queued(core):
    """Takes the messages off one of a SQLite store's queues."""

    def take(queue):
        records = list(core.store.records.query(f"queue#{queue}"))
        core.store.records.delete_many(record.key for record in records)
        return [record.data["body"] for record in records]

    return take
