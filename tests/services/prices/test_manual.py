"""Manual prices and their history."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest.mock import ANY

import pytest

from pricecore.domain.history.changes import ChangeKind
from pricecore.services.core import Core
from pricecore.services.prices.gate import OpenChange
from pricecore.services.prices.manual import import_manual_rows
from pricecore.store.repositories import price_edits, token_types, tokens
from pricecore.store.repositories.contracts import contract_owners
from tests.support.rows import row, seed

EDITS = "/v1/tokens/private-company:ACME/price-edits"


@pytest.fixture
def edit(add, http):
    add("ACME", "private-company")
    return lambda price, base, **more: (
        http("POST", EDITS, body={"price": price, "baseTokenId": base, **more}).json
    )


@pytest.fixture
def convert(core, http):
    seed(core, row("EUR/USD", "1.1", "2020-01-01"))

    def ask(amount, source, target, **more):
        answer = http("GET", "/v1/convert", {"amount": amount, "from": source, "to": target, **more}).json
        return answer.get("amount") or answer["code"]

    return ask


def test_the_newest_edit_wins_in_any_currency(clock, convert, edit):
    edit(100, "USD")
    clock.advance("1m")
    edit(200, "EUR")
    assert convert(1, "ACME", "USD") == "220"


@pytest.mark.both_stores
@pytest.mark.parametrize("when", [{}, {"at": "2024-03-31"}])
def test_of_two_edits_at_one_instant_the_later_wins(convert, edit, when):
    edit(100, "USD", **when)
    second = edit(200, "EUR", **when)
    assert convert(1, "ACME", "USD") == "220"
    assert [(old["price"], old["baseTokenId"]) for old in second["replaced"]] == [("100", "fiat:USD")]


def test_an_edit_displaces_a_finer_row_of_its_instant(convert, edit):
    edit(100, "USD", at="2024-03-31T23:59:59.999Z")
    edit(90, "USD", at="2024-03-31")
    assert convert(1, "ACME", "USD") == "90"


def test_an_edit_from_a_machine_whose_clock_is_behind_still_wins(clock, convert, edit):
    edit(100, "USD")
    clock.now -= 50
    edit(90, "USD")
    clock.advance("1s")
    assert convert(1, "ACME", "USD") == "90"


def test_a_write_off_is_zero_and_is_never_inverted(convert, edit):
    edit(0, "EUR")
    assert (convert(5, "ACME", "EUR"), convert(5, "EUR", "ACME")) == ("0", "no-route")


def test_a_backdated_edit_follows_the_last_edit_and_replaces_the_price_of_its_time(convert, edit):
    edit(10, "USD", at="2024-01-01")
    edit(30, "EUR")
    assert edit("20", "usd", at="2024-06-01", reason="Series A") == {
        "tokenId": "private-company:ACME",
        "sequence": 3,
        "newPrice": "20",
        "baseTokenId": "fiat:USD",
        "timestamp": "2024-06-01T23:59:59.999Z",
        "granularity": "daily",
        "previousPrice": "30",
        "previousBaseTokenId": "fiat:EUR",
        "replaced": [row("private-company:ACME/USD", 10, "2024-01-01", source="manual").to_json()],
        "editedByUserId": "arn:aws:iam::123456789012:user/test",
        "editedAt": "2026-06-15T12:00:00.000Z",
        "reason": "Series A",
        "changeId": ANY,
    }
    assert (convert(1, "ACME", "USD", at="2025-01-01"), convert(1, "ACME", "USD")) == ("20", "33")


def test_pence_are_scaled_to_pounds(edit):
    made = edit(243.08, "GBp")
    assert (made["newPrice"], made["baseTokenId"]) == ("2.4308", "fiat:GBP")


@pytest.mark.parametrize(
    ("price", "base", "more", "field"),
    [
        (-1, "USD", {}, "price"),
        ("NaN", "USD", {}, "price"),
        (1, "fiat:USDD", {}, "baseTokenId"),
        (1, "ACME", {}, "base"),
        (1, "USD", {"at": "2030-01-01"}, "timestamp"),
        (1, "USD", {"reason": "x" * 501}, "reason"),
        (1, "USD", {"editedByUserId": "someone else"}, "editedByUserId"),
    ],
)
def test_a_refused_edit_writes_nothing(edit, http, price, base, more, field):
    assert edit(price, base, **more)["field"] == field
    assert (http("GET", EDITS).json["edits"], http("GET", "/v1/prices").json["prices"]) == ([], [])


def test_only_private_assets_are_priced_by_hand(http):
    reply = http("POST", "/v1/tokens/BTC/price-edits", body={"price": 1, "baseTokenId": "USD"})
    assert (reply.status, "only private-company and other" in reply.text) == (422, True)


def test_a_price_that_cannot_be_written_leaves_no_history(core, edit, http, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left")

    monkeypatch.setattr(core.store.prices, "put_many", full_disk)
    assert edit(1, "USD")["code"] == "store-unavailable"
    assert http("GET", EDITS).json["edits"] == []


@pytest.mark.both_stores
def test_concurrent_edits_leave_an_unbroken_chain(edit, http):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda price: edit(price, "USD" if price % 2 else "EUR"), range(1, 7)))
    edits = http("GET", EDITS).json["edits"]
    made = [(each["newPrice"], each["baseTokenId"]) for each in edits]
    assert sorted(price for price, _ in made) == ["1", "2", "3", "4", "5", "6"]
    assert [(each["previousPrice"], each["previousBaseTokenId"]) for each in edits] == [
        (None, None),
        *made[:-1],
    ]
    assert [
        (each["price"], each["baseTokenId"]) for each in http("GET", "/v1/prices").json["prices"]
    ] == made[-1:]


def test_history_is_paged(edit, http):
    for price in (1, 2, 3):
        edit(price, "USD")
    cursor = http("GET", EDITS, {"limit": 2}).json["nextCursor"]
    assert [each["newPrice"] for each in http("GET", EDITS, {"cursor": cursor}).json["edits"]] == ["3"]


def test_importing_the_same_rows_again_adds_no_history(core, edit, http):
    rows = [row("private-company:ACME/USD", price, f"202{price}-01-01") for price in (2, 1)]
    change = OpenChange(core, ChangeKind.IMPORT, "ann")
    assert import_manual_rows(change, rows, dry_run=True).added == 2
    assert import_manual_rows(change, rows).added == 2
    assert import_manual_rows(change, rows).unchanged == 2
    assert [each["newPrice"] for each in http("GET", EDITS).json["edits"]] == ["1", "2"]


def test_tokens_claims_types_and_history_restore_exactly(add, cli, core, edit, http, tmp_path):
    contract = add("USDT", contract="0x" + "ab" * 20)["contracts"][0]
    http("POST", "/v1/token-types", body={"id": "bond", "name": "Bond"})
    edit(1, "USD"), edit(2, "EUR", reason="Why")

    def contents(records):
        lists = (
            list(tokens.stored_tokens(records)),
            list(price_edits.edits_of(records, "private-company:ACME")),
        )
        return *lists, token_types.stored_types(records), contract_owners(records, [contract])

    backup, path = tmp_path / "backup.jsonl", tmp_path / "copy.db"
    cli("export", "-o", backup)
    assert [cli("import", backup, "--store", path).code for _ in range(2)] == [0, 0]
    with closing(Core.open(str(path))) as copy:
        assert contents(copy.store.records) == contents(core.store.records)
    backup.write_text(backup.read_text().replace('"Why"', '"Forged"'))
    refusal = cli("import", backup, "--store", path, "--json").json
    assert refusal["code"] == "conflict"
    assert "never rewritten" in refusal["detail"]
