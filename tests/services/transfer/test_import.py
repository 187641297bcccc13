"""What every import promises: all or nothing, the same twice, and an honest report."""

import io
import zipfile
from unittest.mock import ANY

import pytest

from pricecore.files.parsing import input_files
from pricecore.store.repositories.price_edits import edits_of
from pricecore.store.repositories.tokens import stored_tokens
from tests.support.rows import row, seed

HEADER = "token,base,timestamp,price,granularity,source\n"
GOOD = HEADER + "crypto:NEW,USD,2024-06-03,5\n"


@pytest.mark.both_stores
def test_our_csv_imports_once(load, stored):
    table = GOOD + "btc,GBp,2024-06-03T10:00:00+02:00,250\nBTC,EUR,2024-06-03T10:00:00Z,7,tx-exact,my bank\n"
    first, second = load(table).json, load(table).json
    assert (first["added"], first["newTokens"]) == (3, ["crypto:NEW"])
    assert (second["added"], second["changed"], second["unchanged"]) == (0, 0, 3)
    assert stored() == [
        "crypto:BTC/fiat:EUR 2024-06-03T10:00:00.000Z tx-exact 7 my bank",
        "crypto:BTC/fiat:GBP 2024-06-03T08:00:00.000Z intraday 2.5 import",
        "crypto:NEW/fiat:USD 2024-06-03T23:59:59.999Z daily 5 import",
    ]


@pytest.mark.parametrize("rest", ["BTC,USD,2026-06-15,5", "private-company:ACME,USD,2026-06-15,5,,manual"])
def test_a_row_dated_today_means_now_and_importing_it_later_changes_nothing(load, closes, clock, rest):
    load(HEADER + rest)
    clock.advance("1h")
    assert load(HEADER + rest).json["unchanged"] == 1
    load(HEADER + rest.replace(",5", ",6"))
    clock.advance("2d")
    assert load(HEADER + rest.replace(",5", ",6")).json["unchanged"] == 1
    assert closes() == {"2026-06-15T12:00:00.000Z": "5", "2026-06-15T13:00:00.000Z": "6"}


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("BTC,USD,2024-06-03,abc", "price 'abc' is not a number"),
        ("BTC,USD,2024-06-03,NaN", "price 'NaN'"),
        ("BTC,USD,2024-06-03,1e999999", "'1e999999' is out of range"),
        ("BTC,USD,2024-06-03,0", "price '0' is not positive"),
        ("BTC,USD,2024-06-03,(5)", "price '-5' is not positive"),
        ("BTC,USD,2024-06-03,5K", "'5K' is marked 'K', but the row is in fiat:USD"),
        ("BTC,EUR,2024-06-03,$5", "'$5' is marked '$'"),
        ("BTC,USD,2024-06-03,1,234.5,daily,x", "has 7 cells for 6 columns"),
        ("BTC,USD,2024-02-30,5", "timestamp '2024-02-30' is not a real time"),
        ("BTC,USD,2026-06-16,5", "more than five minutes in the future"),
        ("BTC,USD,2024-06-03,5,hourly", "granularity 'hourly'"),
        ("BTC,btc,2024-06-03,5", "is the priced token itself"),
        ("NOPE,USD,2024-06-03,5", "Unknown token 'NOPE'"),
        ("GBp,USD,2024-06-03,5", "is a minor unit"),
        ('BTC,USD,2024-06-03,5,,"open\nBTC,USD,2024-06-04,5', "quotation mark is not closed"),
        (
            "ETH,USD,2024-06-03,2",
            "price '2' for crypto:ETH/fiat:USD at 2024-06-03T23:59:59.999Z disagrees with '1' on line 2",
        ),
        ("crypto:NEW,USD,2024-06-03,6", "disagrees with '5' on line 2 of"),
    ],
)
def test_a_bad_row_in_any_file_is_named_and_nothing_is_written(cli, save, core, stored, bad, message):
    outcome = cli("import", save(GOOD, "a.csv"), save(f"{HEADER}ETH,USD,2024-06-03,1\n{bad}\n", "b.csv"))
    assert outcome.code == 2
    assert "b.csv, line 3: " in outcome.err
    assert message in outcome.err
    assert (stored(), list(stored_tokens(core.store.records))) == ([], [])


def test_skip_invalid_keeps_the_good_rows_and_neither_of_two_that_disagree(load, refusal, stored):
    bad = "crypto:BAD,USD,2024-06-03,-1\nBTC,USD,2024-06-03,1\nBTC,USD,2024-06-03,2\n"
    report = load(GOOD + bad + "crypto:NEW,USD,2024-06-03,5.0\n", "--skip-invalid").json
    assert report["files"][0]["skipped"] == {"invalid": 3, "repeated": 1}
    assert sorted(problem["line"] for problem in report["files"][0]["invalid"]) == [3, 4, 5]
    assert (report["newTokens"], len(stored())) == (["crypto:NEW"], 1)
    assert "line 2" in refusal(HEADER + bad, "--skip-invalid")


def test_a_dry_run_reports_what_the_import_then_does(load, core, stored):
    seed(core, row("BTC/USD", 1, "2024-06-03"), row("BTC/USD", 2, "2024-06-04", source="import"))
    table = GOOD + "BTC,USD,2024-06-03,1.5\nBTC,USD,2024-06-04,2\nother:ART,USD,2024-06-04,9,,manual\n"
    before = stored()
    planned = load(table, "--dry-run").json
    assert (stored(), list(stored_tokens(core.store.records))) == (before, [])
    assert (planned["added"], planned["changed"], planned["unchanged"]) == (2, 1, 1)
    assert load(table).json == {**planned, "dryRun": False, "changeId": ANY}


def test_the_report_gives_layout_tokens_range_counts_and_jumps(cli, save, core):
    seed(core, row("BTC/USD", "5.2", "2024-06-02"))
    path = save("date,close\n2024-06-05,524\n2024-06-04,N/A\n2024-06-03,525\n2024-06-06,5.26\n")
    outcome = cli("import", path, "--token", "btc", "--base", "USD")
    assert outcome.out.splitlines()[1:-1] == [
        "  layout   table, daily bars",
        "  columns  date: date, price: close",
        "  zone     UTC",
        "  reads    1 BTC = 524 USD on 2024-06-05",
        "  tokens   btc -> crypto:BTC, USD -> fiat:USD",
        "  prices   3, from 2024-06-03T23:59:59.999Z to 2024-06-06T23:59:59.999Z",
        "  skipped  1 no price",
        "3 added, 0 changed, 0 unchanged, 1 skipped.",
    ]
    assert [line.partition(", ")[2] for line in outcome.err.splitlines()] == [
        "line 4: suspicious jump in crypto:BTC/fiat:USD, from 5.2 on 2024-06-02 to 525 on 2024-06-03.",
        "line 5: suspicious jump in crypto:BTC/fiat:USD, from 524 on 2024-06-05 to 5.26 on 2024-06-06.",
    ]


def test_a_new_token_that_shares_a_known_symbol_is_pointed_out(load):
    assert "--map ETH=crypto:ETH" in load(HEADER + "ETH,USD,2024-06-03,5\n", "--type", "public-stock").err


def test_manual_rows_are_audited_edits_which_other_rows_do_not_replace(load, refusal, core, stored):
    table = HEADER + "other:ART,USD,2024-06-03,100,,manual\nother:ART,EUR,2024-06-04,0,,Manual\n"
    load(table)
    load(table)
    assert [str(edit.row.price) for edit in edits_of(core.store.records, "other:ART")] == ["100", "0"]
    assert load(HEADER + "other:ART,USD,2024-06-03,7\n").json["protected"] == 1
    assert stored()[1].endswith("100 manual")
    assert "disagrees" in refusal(table + "other:ART,GBP,2024-06-04,3,,manual\n")
    assert "not positive" in refusal(HEADER + "BTC,USD,2024-06-03,0,,manual\n")


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("prices.csv", content)
    return packed.getvalue()


def test_input_past_a_limit_is_refused(cli, save, load, monkeypatch):
    huge = save("")
    with huge.open("r+b") as file:
        file.truncate(input_files.MAX_FILE_BYTES + 1)
    assert "over the limit of 2,048 MiB" in cli("import", huge).err
    assert "line 3: The line is over the limit" in load(GOOD + "9" * 1_000_001).json["detail"]
    assert "over 200 times its size" in load(zipped(bytes(17 * input_files.MIB))).json["detail"]
    monkeypatch.setattr(input_files, "MAX_UNPACKED_BYTES", len(GOOD) - 1)
    assert load(zipped(GOOD)).json["code"] == "too-large"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "The file is empty"),
        (b"\xd0\xcf\x11\xe0...", "Save it as .xlsx"),
        (zipped(GOOD)[:-30], "Cannot read it"),
    ],
    ids=["empty", "xls", "cut zip"],
)
def test_what_is_not_a_table_is_called_what_it_is(refusal, content, message):
    assert message in refusal(content)


def test_a_missing_file_is_named(cli, tmp_path):
    outcome = cli("import", tmp_path / "nowhere.csv")
    assert (outcome.code, "nowhere.csv: Cannot read it: No such file" in outcome.err) == (2, True)


def test_a_download_cut_in_mid_row_is_refused(refusal):
    table = "Date,Open,High,Low,Close,Adj Close,Volume\n2024-06-03,700,700,700,70"
    assert "cut short" in refusal(table, "--token", "BTC", "--base", "USD")


def test_standard_input_is_a_file_too(cli, stored, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(GOOD.encode())))
    assert (cli("import", "-").code, len(stored())) == (0, 1)


def test_a_long_import_shows_progress_on_standard_error(load, monkeypatch):
    monkeypatch.setattr("pricecore.services.transfer.importing.checking.PROGRESS_EVERY", 2)
    monkeypatch.setattr("pricecore.cli.console._SECONDS_BETWEEN_LOG_LINES", 0)
    outcome = load(GOOD + "BTC,USD,2024-06-03,1\n")
    assert [line.split(": ")[-1] for line in outcome.err.splitlines()] == ["2 rows", "2 of 2 rows"]
    assert outcome.json["added"] == 2
