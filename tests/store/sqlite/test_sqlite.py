"""What only SQLite does: files, and several processes on one."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.rows import row, seed
from tests.support.stack import ROOT

WRITER = """
import sys
from pricecore.services.core import Core
from tests.support.rows import row, seed
core, me = Core.open(sys.argv[1]), int(sys.argv[2])
for day in range(1, 21):
    seed(core, row(f"X/C{me}", day, f"2024-01-{21 - day:02}"))
"""


def test_processes_writing_to_one_new_file_lose_nothing(location, cli):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "layers/pricecore")])}
    writers = [
        subprocess.Popen([sys.executable, "-c", WRITER, location, str(n)], env=environment) for n in range(4)
    ]
    assert [writer.wait() for writer in writers] == [0] * 4
    assert len(cli("prices", "list", "X", "--json").json["prices"]) == 80
    assert [
        cli("convert", 1, "X", f"C{n}", "--at", "2024-01-01", "--json").json["amount"] for n in range(4)
    ] == ["20"] * 4


def test_a_newer_format_is_refused(core, location, cli):
    with closing(sqlite3.connect(location)) as database:
        database.execute("PRAGMA user_version = 3")
    outcome = cli("convert", 1, "BTC", "EUR")
    assert (outcome.code, "storage format 3" in outcome.err) == (1, True)


@pytest.mark.parametrize("kind", ["text", "database"])
def test_someone_elses_file_is_left_alone(cli, tmp_path, kind):
    path = tmp_path / "theirs"
    if kind == "text":
        path.write_text("token,base,timestamp,price\n" * 50)
    else:
        with closing(sqlite3.connect(path)) as database:
            database.execute("CREATE TABLE notes (text)")
    before = path.read_bytes()
    outcome = cli("init", "--store", path)
    assert (outcome.code, "is not a pricecore store" in outcome.err, path.read_bytes()) == (2, True, before)


@pytest.mark.parametrize("store", ["postgres://host/db", "dynamodb://", "dynamodb://a/b", " "])
def test_a_location_of_no_known_kind_is_refused(cli, store):
    assert cli("init", "--store", store, "--json").json["field"] == "store"


@pytest.mark.skipif(sys.platform != "linux", reason="the data directory is redirected through XDG_DATA_HOME")
def test_the_default_store_is_in_the_users_data_directory(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("PRICECORE_STORE")
    assert cli("init", "--json").json["store"] == str(tmp_path / "data/pricecore/prices.db")


def test_a_row_does_not_overwrite_one_that_outranks_it(core, cli):
    gold = "other:GOLD/USD"
    seed(
        core,
        row(gold, 1, "2024-01-01", origin="manual"),
        row(gold, 1, "2024-01-02"),
        row(gold, 1, "2024-01-03", origin="provider"),
    )
    revised = seed(core, *(row(gold, 2, f"2024-01-0{day}", origin="provider") for day in (1, 2, 3, 4)))
    assert (revised.added, revised.changed, revised.protected) == (1, 1, 2)
    imported = seed(core, *(row(gold, 3, f"2024-01-0{day}") for day in (1, 2, 3)))
    assert (imported.changed, imported.protected) == (2, 1)
    assert [price["price"] for price in cli("prices", "list", "--json").json["prices"]] == [
        "1",
        "3",
        "3",
        "2",
    ]
