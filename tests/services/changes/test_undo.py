"""An undo leaves the store answering as if the change had not been made."""

import pytest

from pricecore.services.changes import undo
from pricecore.store.repositories import changes
from tests.services.jobs.harness import days
from tests.support.doors import IAM_CALLER, Context, invoke
from tests.support.rows import row, seed

ACME = "private-company:ACME"


@pytest.mark.both_stores
def test_a_file_read_with_the_wrong_date_order_is_taken_out_again(load, do, worth, listed):
    load("BTC,USD,2024-06-03,70")
    wrong = load("BTC,USD,03/06/2024,50", "BTC,USD,03/07/2024,51", flags=["--date-order", "dmy"])
    assert worth("BTC", "2024-06-03") == "50"
    report = do("changes", "undo", wrong)
    assert (report["changed"], report["removed"], report["undoes"]) == (1, 1, wrong)
    assert (worth("BTC", "2024-06-03"), listed("BTC")) == ("70", ["70"])
    assert (
        do("series", "BTC", "USD", "--start", "2024-07-03", "--end", "2024-07-03")["points"][0]["amount"]
        == "70"
    )


@pytest.mark.both_stores
def test_later_changes_stand_even_where_they_repeated_the_undone_one(load, do, listed):
    first = load("BTC,USD,2024-06-03,70", "BTC,USD,2024-06-04,71", "BTC,USD,2024-06-05,72")
    second = load("BTC,USD,2024-06-03,80", "BTC,USD,2024-06-04,71")
    do("changes", "undo", first)
    assert listed("BTC") == ["80", "71"]
    do("changes", "undo", second)
    assert listed("BTC") == []


def test_an_import_that_alters_nothing_is_no_change(load, do):
    first = load("BTC,USD,2024-06-03,70")
    assert load("BTC,USD,2024-06-03,70") is None
    assert [each["id"] for each in do("changes", "list")["changes"]] == [first]


def test_an_undo_can_be_undone_and_the_change_then_undone_again(load, do, cli, listed):
    change = load("BTC,USD,2024-06-03,70")
    redo = do("changes", "undo", do("changes", "undo", change)["changeId"])["changeId"]
    assert listed("BTC") == ["70"]
    assert f"pricecore changes undo {change}" in cli("changes", "undo", redo).err
    do("changes", "undo", change)
    assert listed("BTC") == []


def test_an_unknown_or_undone_change_is_a_clear_error(load, do, cli, http):
    change = load("BTC,USD,2024-06-03,70")
    first = do("changes", "undo", change)["changeId"]
    again = cli("changes", "undo", change)
    assert (again.code, again.err) == (2, f"Change {change} is already undone, by change {first}.\n")
    assert http("POST", f"/v1/changes/{change}/undo").status == 409
    assert "There is no change 'nope'" in cli("changes", "undo", "nope").err
    assert http("GET", f"/v1/changes/{'0' * 20}").json["code"] == "not-found"


def test_undoing_an_import_brings_back_the_providers_close_that_it_outranked(load, do, fake, listed):
    fake.use("kraken")
    fake.kraken.closes("BTC", "USD", days("2026-05-01", 10, 11))
    change = load("BTC,USD,2026-05-01,12")
    do("backfill", "BTC", "--start", "2026-05-01", "--end", "2026-05-02", "--force")
    assert listed("BTC") == ["12", "11"]
    do("changes", "undo", change)
    assert listed("BTC") == ["10", "11"]


def test_an_undone_backfill_is_fetched_again_by_the_next(do, fake, listed):
    fake.use("kraken")
    fake.kraken.closes("BTC", "USD", days("2026-05-01", 10, 11))
    backfill = "backfill", "BTC", "--start", "2026-05-01", "--end", "2026-05-02"
    do("changes", "undo", do(*backfill)["changeId"])
    assert listed("BTC") == []
    do(*backfill)
    assert listed("BTC") == ["10", "11"]


def test_a_stand_in_close_goes_with_an_undone_tick_and_returns_with_an_undone_close(load, do, listed):
    ticks = load("BTC,USD,2024-06-03T10:00Z,70")
    do("sync", "--jobs")
    close = load("BTC,USD,2024-06-03,71")
    assert listed("BTC", "--granularity", "daily") == ["71"]
    do("changes", "undo", close)
    assert listed("BTC", "--granularity", "daily") == ["70"]
    do("changes", "undo", ticks)
    assert listed("BTC") == []


@pytest.mark.both_stores
def test_undoing_a_manual_edit_adds_to_the_edit_history(do, worth):
    first = do("prices", "set", ACME, 10, "USD", "--at", "2024-01-01")["changeId"]
    other = do("prices", "set", ACME, 9, "EUR", "--at", "2024-01-01")["changeId"]
    later = do("prices", "set", ACME, 20, "USD", "--at", "2024-06-01")["changeId"]
    do("changes", "undo", other)
    do("changes", "undo", later)
    assert worth(ACME, "2024-07-01") == "10"
    do("changes", "undo", first, "--reason", "Never held")
    edits = do("prices", "edits", ACME)["edits"]
    assert [(each["newPrice"], "removed" in each) for each in edits[:5]] == [
        ("10", False), ("9", False), ("20", False), ("10", False), ("10", True)
    ]  # fmt: skip
    assert (edits[5]["remaining"], edits[5]["reason"]) == (None, f"Undo of change {first}: Never held")
    assert worth(ACME, "2024-07-01") == "no-route"


def test_undoing_an_edit_does_not_revive_what_a_later_one_would_have_displaced(do, listed):
    edits = [
        do("prices", "set", ACME, n, base, "--at", "2024-01-01")
        for n, base in enumerate(["USD", "EUR", "GBP"], 1)
    ]
    do("changes", "undo", edits[1]["changeId"])
    assert listed(ACME) == ["3"]


def test_a_corrected_provider_id_withdraws_as_a_change_that_can_be_undone(do, fake, listed):
    fake.use("coingecko")
    fake.coingecko.price("chainlink", "USD", 14)
    do("tokens", "add", "LINK", "--type", "crypto", "--provider", "coingecko.id=chainlink")
    do("sync", "LINK")
    do("tokens", "edit", "LINK", "--provider", "coingecko.id=another")
    (withdrawal,) = do("changes", "list")["changes"]
    assert (withdrawal["kind"], withdrawal["removed"], listed("LINK")) == ("withdrawal", 1, [])
    do("changes", "undo", withdrawal["id"])
    assert listed("LINK") == ["14"]


def test_over_http_a_large_undo_is_a_job_that_goes_on_in_new_messages(stack, load, http, listed, monkeypatch):
    monkeypatch.setattr(undo, "MOST_KEYS_WHILE_WAITING", 2)
    monkeypatch.setattr(changes, "KEYS_PER_PART", 2)
    change = load(*(f"BTC,USD,2024-06-0{day},7{day}" for day in range(1, 6)))
    reply = http("POST", f"/v1/changes/{change}/undo", body={"reason": "Wrong file"})
    assert (reply.status, reply.json["status"], reply.json["author"]) == (202, "unfinished", IAM_CALLER)
    messages = 0
    while (event := stack.receive("backfill"))["Records"]:
        messages += sum('"undo"' in each["body"] for each in event["Records"])
        assert invoke("backfill", event, Context(remaining_millis=0)) == {"batchItemFailures": []}
    done = http("GET", f"/v1/changes/{reply.json['changeId']}").json
    assert (messages, done["status"], done["removed"], listed("BTC")) == (3, "done", 5, [])


def test_show_says_what_a_change_did(core, load, cli):
    seed(core, row("BTC/USD", 70, "2024-06-03"), row("BTC/USD", 71, "2024-06-04"))
    change = load("BTC,USD,2024-06-03,72", "BTC,USD,2024-06-04,90", "BTC,USD,2024-06-05,91")
    lines = cli("changes", "show", change).out.splitlines()
    assert lines[0] == f"Change {change}: 1 added, 2 changed in crypto:BTC/fiat:USD, from prices-0.csv"
    assert lines[-4:] == [
        "  crypto:BTC/fiat:USD  72 at 2024-06-03T23:59:59.999Z  to 91 at 2024-06-05T23:59:59.999Z  1 added, 2 changed",
        "Largest moves:",
        "  crypto:BTC/fiat:USD  2024-06-04T23:59:59.999Z  71 -> 90",
        "  crypto:BTC/fiat:USD  2024-06-03T23:59:59.999Z  70 -> 72",
    ]


def test_syncs_are_listed_only_on_request_and_lists_are_paged(load, do, fake):
    fake.use("kraken")
    fake.kraken.price("BTC", "USD", 70)
    first, sync, last = (
        load("ETH,USD,2024-06-03,7"),
        do("sync", "BTC")["changeId"],
        load("ETH,USD,2024-06-04,7"),
    )
    assert [each["id"] for each in do("changes", "list")["changes"]] == [last, first]
    page = do("changes", "list", "--all", "--limit", 2)
    rest = do("changes", "list", "--all", "--cursor", page["nextCursor"])
    assert [each["id"] for each in page["changes"] + rest["changes"]] == [last, sync, first]
    assert do("changes", "list", "--kind", "sync")["changes"][0]["summary"].endswith("from kraken")
