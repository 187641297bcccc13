"""With no queue server: `sync`, `retry` and `serve` work through the store's own queues."""

from threading import Event
from types import SimpleNamespace

import pytest

from pricecore.cli.commands import serve
from pricecore.services.jobs.backfill import jobs
from pricecore.services.jobs.local import queue_runner, schedules, workers
from pricecore.store.queues.protocol import Queue
from tests.services.jobs.harness import add, days, prices, stamped
from tests.support.rows import at, row, seed


def turn(core):
    for worker in workers.all_workers(core):
        worker.run_once(core)


@pytest.fixture
def link(fake):
    fake.use("coingecko")
    fake.coingecko.coin("chainlink", "LINK")
    fake.coingecko.price("chainlink", "USD", 14)
    fake.coingecko.closes("chainlink", "USD", days("2026-01-01", 12, 13))


@pytest.fixture
def serving(cli, monkeypatch):
    """Run `pricecore serve` until a job has finished."""
    finished, finish = Event(), jobs._finish
    monkeypatch.setattr(jobs, "_finish", lambda *arguments: (finish(*arguments), finished.set())[0])
    server = SimpleNamespace(run=lambda: finished.wait(20))
    monkeypatch.setattr(serve, "create_server", lambda *_, **__: server)
    return lambda *flags: cli("serve", *flags)


def test_sync_with_jobs_identifies_a_new_token_prices_it_and_fetches_its_history(cli, core, link):
    seed(core, row("LINK/USD", 11, "2025-12-31"))
    assert cli("sync", "--jobs", "--json").json["written"] == 1
    assert prices(core, "LINK/USD") == ["11", "12", "13", "14"]
    assert not any(queue_runner.is_due(core, queue) for queue in Queue)


def test_a_plain_sync_writes_only_what_it_reports_and_says_that_history_waits(cli, core, fake, link):
    cli("tokens", "add", "LINK", "--type", "crypto")
    seed(core, row("BTC/USD", 5, "2026-06-14T09:00Z"))
    fake.calls.clear()
    outcome = cli("sync")
    assert (prices(core, "LINK/USD"), prices(core, "BTC/USD"), len(fake.calls)) == (["14"], ["5"], 1)
    assert (outcome.code, "Try: pricecore sync --jobs" in outcome.err) == (0, True)


def test_sync_with_jobs_gives_finished_days_their_closes(cli, core):
    seed(core, row("BTC/USD", 5, "2026-06-14T09:00Z", source="dex-index", expires_at=at("2026-07-14")))
    cli("sync", "--jobs")
    assert stamped(core, "BTC/USD")[0] == ("2026-06-14T09:00:00.000Z", "5", "dex-index:last-tick")


def test_each_schedule_runs_once_when_due_and_once_after_a_long_sleep(core, clock):
    ran = []
    watched = [
        each._replace(work=lambda _, name=each.name: ran.append(name))
        for each in (*schedules.index_ticks(), *schedules.periodic_jobs(core))
    ]

    def after(wait):
        ran.clear()
        clock.advance(wait)
        schedules.run_due(core, watched * 2)
        return " ".join(ran)

    ticks = "median-index dex-index"
    assert [after(wait) for wait in ("0s", "59s", "1s", "59m", "12h", "30m", "40d")] == [
        f"{ticks} sync nightly identity purge",
        "",
        ticks,
        f"{ticks} sync",
        f"{ticks} sync purge",
        f"{ticks} nightly",
        f"{ticks} sync nightly identity purge",
    ]


def test_a_schedule_that_fails_does_not_hold_up_the_next(core, caplog):
    ran = []
    schedules.run_due(
        core, [schedules.Schedule("a", 1, lambda _: 1 / 0), schedules.Schedule("b", 1, ran.append)]
    )
    assert (ran, caplog.messages) == ([core], ["The a schedule failed"])


def test_the_workers_between_them_do_everything(core, link, caplog):
    seed(core, row("LINK/USD", 11, "2025-12-31"))
    turn(core), turn(core)
    assert (prices(core, "LINK/USD"), caplog.messages) == (["11", "12", "13", "14"], [])


def test_a_message_that_keeps_failing_ends_dead_and_visible(cli, core, clock):
    core.queues.send(Queue.TRADES, [{"trades": [{}]}])
    deliveries = []
    for _ in range(7):
        deliveries.append(queue_runner.drain(core))
        clock.advance("15m")
    [letter] = cli("status", "--json").json["deadMessages"]["items"]
    assert (deliveries, letter["queue"]) == ([1, 1, 1, 1, 1, 0, 0], "trades")
    assert letter["error"].startswith("No trade in the message could be read.")


def test_a_message_goes_to_one_consumer_and_comes_back_if_that_one_dies(core, clock):
    core.queues.send(Queue.SYNC, [{"n": 1}])
    [due] = core.queues.due(Queue.SYNC)
    assert [core.queues.take(due, 60_000) is not None for _ in range(2)] == [True, False]
    assert list(core.queues.due(Queue.SYNC)) == []
    clock.advance("1m")
    assert [(each.body, each.receives) for each in core.queues.due(Queue.SYNC)] == [({"n": 1}, 1)]


def test_a_job_fails_after_hours_of_outage_and_retry_finishes_it(cli, core, fake, link, http, clock):
    add(core, "LINK", coingecko={"id": "chainlink"})
    fake.coingecko.fail(503)
    job = http("POST", "/v1/backfills", body={"token": "LINK", "start": "2026-01-01"}).json["id"]
    while queue_runner.drain(core):
        clock.advance("15m")
    assert http("GET", f"/v1/backfills/{job}").json["status"] == "failed"
    fake.coingecko.recover()
    assert (cli("retry").code, prices(core, "LINK/USD")) == (0, ["12", "13"])
    assert cli("status", "--json").json["jobs"]["failed"]["count"] == 0


def test_serve_runs_posted_backfills_and_starts_nothing_else(cli, core, link, http, serving):
    cli("tokens", "add", "LINK", "--type", "crypto")
    http("POST", "/v1/backfills", body={"token": "LINK", "start": "2026-01-02"})
    serving()
    assert (prices(core, "LINK/USD"), cli("status", "--json").json["lastSyncAt"]) == (["13"], None)


def test_serve_with_jobs_runs_the_schedules_and_the_queues(cli, core, link, serving):
    cli("tokens", "add", "LINK", "--type", "crypto")
    serving("--jobs")
    assert prices(core, "LINK/USD")[:2] == ["12", "13"]
    assert cli("status", "--json").json["lastSyncAt"] == "2026-06-15T12:00:00.000Z"


def test_a_stack_keeps_its_own_queues_and_schedules(stack, cli, core, fake):
    fake.use("kraken")
    fake.kraken.price("BTC", "USD", 60000)
    assert (cli("sync", "BTC", "ETH").code, prices(core, "BTC/USD")) == (0, ["60000"])
    assert (stack.receive("failures")["Records"], cli("serve", "--jobs").code) == ([], 2)
