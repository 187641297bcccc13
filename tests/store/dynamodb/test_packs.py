"""The packed copy of daily history never disagrees with the rows."""

from contextlib import suppress
from itertools import count

import pytest

from pricecore.domain.errors import StoreUnavailable
from pricecore.domain.prices import Granularity, Pair
from pricecore.store.records import Key, Record
from tests.support.dynamodb_calls import failure, intercepted, recorded
from tests.support.rows import at, row, seed

PAIR = Pair("crypto:BTC", "fiat:EUR")
START, END = at("2022-01-01T00:00Z"), at("2024-12-31")


@pytest.fixture
def store(stack, core):
    seed(
        core,
        row("BTC/EUR", 1, "2022-12-31"),
        row("BTC/EUR", 2, "2023-01-01", source="other"),
        row("BTC/EUR", 3, "2024-06-01"),
    )
    return core.store


def read(store):
    """The prices in the history, which must equal the rows, and whether the rows had to be read."""
    with recorded() as calls:
        history = store.prices.daily_history(PAIR, START, END)
    assert history == list(store.prices.between(PAIR, START, END, Granularity.DAILY))
    touched = any(reply["Items"] for _, arguments, reply in calls if arguments["TableName"] == "test-prices")
    return [price.price for price in history[1:]], "rows" if touched else "packs"


def test_history_is_read_from_packs_and_follows_every_kind_of_write(core, store):
    assert read(store) == ([2, 3], "packs")
    seed(core, row("BTC/EUR", 4, "2023-05-01", origin="provider"), row("BTC/EUR", 9, "2023-05-02T00:00Z"))
    assert read(store) == ([2, 4, 3], "packs")
    store.commit([], [row("BTC/EUR", 5, "2024-06-01")], [row("BTC/EUR", 2, "2023-01-01").key])
    assert read(store) == ([4, 5], "packs")


def test_a_crash_at_any_request_leaves_no_wrong_answer(store, clock):
    for crash_at in count():
        requests = count()

        def crashing(operation, arguments, send, requests=requests, crash_at=crash_at):
            if next(requests) >= crash_at:
                raise failure("InternalServerError", operation)
            return send(arguments)

        with suppress(StoreUnavailable), intercepted(crashing):
            store.prices.put_many([row("BTC/EUR", 10 + crash_at, "2024-06-01")])
        read(store)
        if next(requests) <= crash_at:
            break
    assert crash_at > 4


def test_a_writer_that_overtakes_another_at_any_request_is_not_lost(store):
    for moment in range(6):
        requests = count()

        def overtaking(operation, arguments, send, requests=requests, moment=moment):
            reply = send(arguments)
            if next(requests) == moment:
                store.prices.put_many([row("BTC/EUR", 20 + moment, "2024-07-01")])
            return reply

        with intercepted(overtaking):
            store.prices.put_many([row("BTC/EUR", 10 + moment, "2024-06-01")])
        assert read(store) == ([2, 10 + moment, 20 + moment], "packs")


def test_rebuild_respects_a_recent_mark_until_it_ages_or_is_forced(store, cli, clock):
    def crash():
        store.records.put_many([Record(Key(f"pack#{PAIR.key}", "2024"), {"marks": {"gone": clock.now}})])

    crash()
    assert cli("rebuild", "--json").json == {"pairs": 1, "yearsLeft": 1}
    assert read(store) == ([2, 3], "rows")
    clock.advance("1h")
    assert cli("rebuild", "--json").json["yearsLeft"] == 0
    crash()
    cli("rebuild", "--force")
    assert read(store) == ([2, 3], "packs")


def test_lost_packs_cost_only_speed(store, cli):
    store.records.delete_many(record.key for record in store.records.query(f"pack#{PAIR.key}"))
    assert read(store) == ([2, 3], "rows")
    cli("rebuild")
    assert read(store) == ([2, 3], "packs")
