"""`pricecore serve` under concurrent reads and writes, and killed in the middle of them."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import httpx

SECONDS = 60
MOST_REQUESTS = 100_000
WORKERS = 12


def tick(token, number):
    """The nth price of a token is n, a minute after the one before."""
    moment = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(minutes=number)
    return {"tokenId": token, "baseTokenId": "EUR", "price": str(number), "timestamp": moment.isoformat()}


def everything(client, path, name, **query):
    page = client.get(path, params={**query, "limit": 1000}).json()
    while True:
        yield from page[name]
        if not page["nextCursor"]:
            return
        page = client.get(path, params={**query, "limit": 1000, "cursor": page["nextCursor"]}).json()


def test_a_minute_of_reads_and_writes_has_no_error_and_no_crossed_reply(stocked):
    deadline = time.monotonic() + SECONDS

    def ask(method, path, **request):
        return stocked.request(method, path, **request).raise_for_status().json()

    def work(worker):
        chance, token, done = random.Random(worker), f"crypto:W{worker}", Counter()
        while time.monotonic() < deadline and done.total() < MOST_REQUESTS // WORKERS:
            done["price"] += 1
            latest = tick(token, done["price"])
            ask("POST", "/v1/prices", json={"prices": [latest]})
            question = {"amount": "1", "from": token, "to": "EUR"}
            kind = chance.choice(["convert", "batch", "valuation", "edit", "token", "other"])
            done[kind] += 1
            if kind == "convert":
                assert ask("GET", "/v1/convert", params=question)["amount"] == latest["price"]
            elif kind == "batch":
                results = ask("POST", "/v1/convert", json={"items": [question] * 50})["results"]
                assert {result["amount"] for result in results} == {latest["price"]}
            elif kind == "valuation":
                points = ask("POST", "/v1/valuations", json={"holdings": {token: 1}, "currency": "EUR"})[
                    "points"
                ]
                assert points[0]["total"] == latest["price"]
            elif kind == "edit":
                ask("POST", "/v1/tokens/ACME/price-edits", json={"price": done.total(), "baseTokenId": "EUR"})
            elif kind == "token":
                ask("POST", "/v1/tokens", json={"symbol": f"T{chance.randrange(200)}", "typeId": "crypto"})
            else:
                ask("GET", chance.choice(["/v1/status", "/v1/tokens", "/v1/dex/tokens", "/v1/markets"]))
        return done

    with ThreadPoolExecutor(WORKERS) as pool:
        done = sum(pool.map(work, range(WORKERS)), Counter())
    print(f"{done.total():,} requests in {SECONDS} s from {WORKERS} clients")
    edits = list(everything(stocked, "/v1/tokens/ACME/price-edits", "edits"))
    assert len(edits) == done["edit"] + 1 > 1
    assert [edit["previousPrice"] for edit in edits[1:]] == [edit["newPrice"] for edit in edits[:-1]]


def test_kill_9_loses_no_write_that_was_acknowledged(server):
    def write_until_killed(client, token):
        for number in range(1, MOST_REQUESTS):
            try:
                client.post("/v1/prices", json={"prices": [tick(token, number)]}).raise_for_status()
            except httpx.TransportError:
                return number - 1
        raise AssertionError("the server outlived its kill")

    tokens = [f"crypto:W{worker}" for worker in range(4)]
    with server() as (process, client), ThreadPoolExecutor(len(tokens)) as pool:
        writers = [pool.submit(write_until_killed, client, token) for token in tokens]
        time.sleep(3)
        process.kill()
    with server() as (_, client):
        for token, writer in zip(tokens, writers, strict=True):
            stored = [
                int(price["price"]) for price in everything(client, "/v1/prices", "prices", token=token)
            ]
            assert stored == list(range(1, len(stored) + 1))
            assert 0 < writer.result() <= len(stored)
