"""Exports, and what Beancount and hledger make of them."""

import shutil
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest
from beancount import loader
from beancount.core import prices

from pricecore.files.output.csv import escape_formula, unescape_formula
from pricecore.services.prices.manual import set_price
from pricecore.services.transfer.exporting import Export
from pricecore.store.repositories.price_edits import edits_of
from tests.support.rows import row, seed


@pytest.fixture(autouse=True)
def _prices(core):
    seed(
        core,
        row("BTC/USD", 60000, "2024-06-03T09:00:00Z"),
        row("BTC/USD", "61000.125", "2024-06-03"),
        row("BTC/USD", 62000, "2024-06-05"),
        row("EUR/USD", "1.085", "2024-06-03T14:00:00Z", "daily", "ecb"),
        row("1INCH/USD", "0.00000042", "2024-06-03"),
        row("public-stock:F:US/USD", 12, "2024-06-03", source="yahoo-adjusted"),
        row("public-stock:SHEL:L/GBP", 27, "2024-06-03"),
        row("public-stock:SHEL:US/USD", 70, "2024-06-03"),
        row("other:~22A~3BB/USD", 1, "2024-06-03"),
        row("other:金/USD", 2, "2024-06-03"),
    )
    set_price(core, "private-company:ACME", 0, "EUR", editor="ana", at="2024-06-03")


def test_csv_is_filtered_by_token_and_date(cli):
    assert cli(
        "export", "--token", "btc", "--start", "2024-06-03", "--end", "2024-06-04"
    ).out.splitlines() == [
        "token,base,timestamp,price,granularity,source",
        "crypto:BTC,fiat:USD,2024-06-03T09:00:00.000Z,60000,intraday,test",
        "crypto:BTC,fiat:USD,2024-06-03T23:59:59.999Z,61000.125,daily,test",
    ]


@pytest.mark.parametrize("kind", ["csv", "beancount", "ledger"])
def test_an_export_imports_as_the_same_tokens_prices_and_sources(cli, save, tmp_path, kind):
    exported = cli("export", "--format", kind).out
    assert cli("import", save(exported, "prices.txt"), "--store", tmp_path / "new.db").code == 0
    assert cli("export", "--format", kind, "--store", tmp_path / "new.db").out == exported


def test_importing_a_stores_own_csv_changes_nothing(cli, load, core):
    assert load(cli("export").out).json["unchanged"] == 11
    assert len(list(edits_of(core.store.records, "private-company:ACME"))) == 1


@pytest.mark.parametrize("text", ["=1", "'=1", "''@a", "'a", "-1", "'-1", "-1+1", " =1", "\t", "+", ""])
def test_guarding_a_cell_can_be_undone(text):
    assert unescape_formula(escape_formula(text)) == text


def our_value(cli, token):
    return Decimal(cli("convert", 2, token, "USD", "--at", "2024-06-04", "--json").json["amount"])


def test_beancount_accepts_our_prices_and_values_a_holding_as_we_do(cli, tmp_path):
    path = tmp_path / "prices.bean"
    cli("export", "-o", path)
    checked = subprocess.run([sys.executable, "-m", "beancount.scripts.check", path], capture_output=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")
    known = prices.build_price_map(loader.load_string(path.read_text("utf-8"))[0])
    for name, token in (("BTC", "BTC"), ("CRYPTO-1INCH", "1INCH"), ("STOCK-SHEL-US", "public-stock:SHEL:US")):
        assert 2 * prices.get_price(known, (name, "USD"), date(2024, 6, 4))[1] == our_value(cli, token)


@pytest.mark.skipif(not shutil.which("hledger"), reason="hledger is not installed")
@pytest.mark.parametrize(("name", "token"), [("BTC", "BTC"), ("EUR", "EUR"), ('"1INCH"', "1INCH")])
def test_hledger_accepts_our_prices_and_values_a_holding_as_we_do(cli, name, token):
    journal = cli("export", "--format", "ledger").out + f"\n2024-01-01 opening\n  (assets)  2 {name}\n"
    command = ["hledger", "-f-", "balance", "-N", "--value=2024-06-04,USD", "-c", "1.0000000000 USD"]
    report = subprocess.run(command, input=journal.encode(), capture_output=True, check=True)
    assert Decimal(report.stdout.split()[0].decode()) == our_value(cli, token)


def test_a_failed_export_leaves_the_old_file(cli, save, monkeypatch, tmp_path):
    def fail(_export, stream, _format):
        stream.write("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Export, "write", fail)
    path = save("old", "out.csv")
    assert (cli("export", "-o", path).code, path.read_text(), list(tmp_path.glob("*.part"))) == (1, "old", [])


def test_the_store_is_never_the_output(cli, location):
    assert "is the store itself" in cli("export", "-o", location).err
