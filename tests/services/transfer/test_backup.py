"""A backup holds everything, restores into either store, and is refused whole if it is damaged."""

import json

import pytest

from pricecore.services.core import Core
from pricecore.services.prices.manual import set_price
from pricecore.store.repositories.contracts import contract_owners
from pricecore.store.repositories.tokens import stored_tokens
from tests.services.transfer.backups import CONTRACT, fill


@pytest.fixture
def backup(cli, clock, tmp_path):
    """The text of a backup of another store."""
    laptop = Core.open(str(tmp_path / "laptop.db"))
    fill(laptop)
    laptop.close()
    return cli("export", "--format", "jsonl", "--store", tmp_path / "laptop.db").out


def test_a_backup_goes_from_sqlite_to_dynamodb_and_back_unchanged(stack, backup, load, cli, core, tmp_path):
    assert load(backup).json["restored"] == {"tokenTypes": 1, "tokens": 3, "priceEdits": 3, "marketMaps": 1}
    assert contract_owners(core.store.records, [CONTRACT]) == {CONTRACT: "crypto:UNI"}
    cli("export", "-o", tmp_path / "aws.jsonl")
    cli("import", tmp_path / "aws.jsonl", "--store", tmp_path / "back.db")
    assert cli("export", "--format", "jsonl", "--store", tmp_path / "back.db").out == backup
    prices = [entry for entry in map(json.loads, backup.splitlines()) if entry["kind"] == "price"]
    assert {entry["origin"] for entry in prices} == {"provider", "import", "manual"}
    assert prices[1]["expiresAt"] == "2026-06-20T23:59:59.999Z"


def test_restoring_again_changes_nothing_and_undoes_no_later_edit(backup, load, cli, core):
    planned, done = load(backup, "--dry-run").json, load(backup).json
    assert (done["added"], done) == (6, {**planned, "dryRun": False})
    set_price(core, "private-company:ACME", 55, "EUR", editor="ben", at="2024-07-01")
    later = cli("export", "--format", "jsonl").out
    assert load(backup).json["unchanged"] == 6
    assert cli("export", "--format", "jsonl").out == later


def test_rows_that_expired_since_are_left_out(backup, load, clock):
    clock.advance("30d")
    assert load(backup).json["files"][0]["skipped"] == {"expired": 1}


def without(backup, text):
    return "".join(line for line in backup.splitlines(keepends=True) if text not in line)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: without(text, '"end"'), "cut short"),
        (lambda text: text[:-200], "cut short"),
        (lambda text: without(text, "tx-exact"), "entries and has"),
        (lambda text: text + text, "goes on after its last line"),
        (lambda text: text.replace('"version":2', '"version":3'), "Upgrade pricecore"),
        (lambda text: text.replace('"price":"90"', '"price":"91"'), "has no edit in the backup's history"),
        (lambda text: text.replace('"isActive":true', '"isActive":"yes"'), "isActive 'yes'"),
        (lambda text: text.replace('"partition":"change"', '"partition":"token"'), "not a record of changes"),
        (lambda text: text.replace('"changeId":"', '"changeId":"x'), "is not a change's id"),
        (lambda text: text.replace('"sequence":2', '"sequence":5'), "does not continue the history"),
    ],
)
def test_a_damaged_backup_restores_nothing(backup, refusal, core, damage, message):
    assert message in refusal(damage(backup), "--skip-invalid")
    assert list(stored_tokens(core.store.records)) == []


def test_a_backup_never_rewrites_another_history(backup, load, core, stored):
    set_price(core, "private-company:ACME", 1, "USD", editor="ben")
    assert (load(backup).json["code"], len(stored())) == ("conflict", 1)


def test_a_filtered_backup_restores_on_its_own(backup, cli, load, stored, tmp_path):
    some = cli("export", "--format", "jsonl", "--token", "RIOJA", "--store", tmp_path / "laptop.db").out
    assert load(some).json["newTokens"] == ["wine:RIOJA"]
    assert stored() == ["wine:RIOJA/fiat:EUR 2024-06-03T23:59:59.999Z daily 20 cave à vin"]
