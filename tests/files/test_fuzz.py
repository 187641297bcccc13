"""Whatever a file holds, only our own errors escape. FUZZ_EXAMPLES=100000 makes a long run."""

import io
import os
import zipfile
from contextlib import suppress

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from pricecore.domain.errors import PricecoreError
from pricecore.files.hints import Hints
from pricecore.services.transfer.amount_files import convert_file, read_holdings
from pricecore.services.transfer.importing import ImportOptions, import_files
from tests.services.transfer.backups import fill

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "150"))
SAMPLES = [
    b"token,base,timestamp,price,granularity,source\nBTC,USD,2024-06-03,1.5\nother:A,GBp,2024-06-03T10:00Z,0,,manual\n",
    b"Date,USD,JPY,\n2024-06-03,1.1,N/A,\n13 April 2024, 1.2, 150,\n",
    b"Date,Open,Close,Adj Close,Stock Splits\n2024-06-03 00:00:00-04:00,1,2,2,0\n2024-06-04 00:00:00-04:00,1,2,2,4\n",
    b"Price,Close,Open\nTicker,A,A\nDate,,\n2024-01-01,5,6\n2024-02-01,5,6\n",
    b'"Date","Price","Open","High","Low","Change %"\n"01/02/2024","1,234.5","1","1","1","1%"\n',
    b"1717372800,1,3,1,2.5,10,4\n1717372860,1,3,1,2.5,10,4\n",
    b"1735689600000,1,3,1,2,9,1735689659999,9,4,1,1,0\n",
    b"snapped_at,price\n2024-06-03 00:00:00 UTC,7\n",
    b"date,base,quote,amount,source,type\n2024-06-03,EUR,AUD,1.6,ecb,reference\n",
    b"Title\ndate;time;BTC;ETH (EUR)\n13.06.24;2:30 PM;1.234,5;5\n",
    b'; pricecore token: A = other:A\nP 2024/06/03 10:00:00 "A" $1,5 ; note\nP 2024-06-04 BTC 2 EUR\n',
    b"2024-06-03 price BTC 1,000.5 USD\n",
    b'{"date": 1717372800, "asset": "BTC", "price": 1.5, "amount": "2"}\n',
    b"date,asset,amount\n2024-06-03,BTC,(1.5)\n45446.5,USD,$2\nTotal,,3\n",
]
WORDS = """, ; " ' . - + : / ( ) $ = 0 9 1e99 e-999999999 9999 0000 NaN null true [] {} \\ud800 ² ٣ € é ß Z +23:59
    9999-12-31 1001-01-01 99999999999999999999 close price open date P manual fiat: ~"""
PIECES = [
    *WORDS.encode().split(),
    b"",
    b" ",
    b"\t",
    b"\n",
    b"\r",
    b"\0",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"\x81",
]
EDITS = st.lists(st.tuples(st.integers(0, 20_000), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4)
HINTS = st.builds(
    Hints,
    token=st.sampled_from(["BTC", "public-stock:A:L", None]),
    base=st.sampled_from(["USD", None]),
    bars=st.sampled_from([None, None, None, "yearly", "5m"]),
    timezone=st.sampled_from([None, "Pacific/Kiritimati"]),
    date_order=st.sampled_from([None, "dmy", "ymd"]),
    encoding=st.sampled_from([None, None, None, "utf-16", "cp932"]),
)


def edited(content, edits):
    for position, length, piece in edits:
        start = position % (len(content) + 1)
        content = content[:start] + piece + content[start + length :]
    return content


def workbook_parts():
    book, saved = Workbook(), io.BytesIO()
    book.active.append(["date", "asset", "price", "amount"])
    book.active.append([45446, "BTC", 1.5, 2])
    book.active["A2"].number_format = "yyyy-mm-dd"
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}


def zipped(parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def test_nothing_but_our_own_errors_escapes(core, cli, save):
    fill(core)
    backup, parts = cli("export", "--format", "jsonl").out.encode(), workbook_parts()
    sheet = "xl/worksheets/sheet1.xml"
    files = st.one_of(
        st.builds(edited, st.sampled_from(SAMPLES), EDITS),
        st.builds(edited, st.sampled_from([*SAMPLES, backup, backup, zipped({"a.csv": SAMPLES[0]})]), EDITS),
        st.builds(edited, st.sampled_from([*SAMPLES, zipped(parts)]), EDITS),
        EDITS.map(lambda edits: zipped({**parts, sheet: edited(parts[sheet], edits)})),
    )
    imported = []

    @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck))
    @given(files, HINTS, st.booleans())
    def read(content, hints, skip):
        path = save(content)
        with suppress(PricecoreError):
            options = ImportOptions(hints, dry_run=True, skip_invalid=skip)
            imported.append(import_files(core, [path], options).to_json())
        with suppress(PricecoreError):
            list(convert_file(core, path, "EUR", {}, hints, skip_invalid=skip).rows())
        with suppress(PricecoreError):
            read_holdings(core, path, hints)

    read()
    assert len(imported) > EXAMPLES // 20, "too few files get past the first checks to test the rest"
