"""Read our own CSV, and the ECB's reference rates as CSV or zip."""

import csv
import io
import zipfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pricecore.domain.builtin import EUR
from pricecore.domain.currencies import ecb_publication
from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import Millis, parse_instant, read_when
from pricecore.domain.prices import Granularity, parse_choice, parse_source


class Entry(NamedTuple):
    token: str
    base: str
    timestamp: Millis
    granularity: Granularity
    price: str
    source: str


class PriceFile:
    def __init__(self, path: Path, now: Millis) -> None:
        self.line = 1
        self._path = path
        self._now = now

    def __iter__(self) -> Iterator[Entry]:
        reader = csv.DictReader(io.StringIO(self._text(), newline=""), restval="", skipinitialspace=True)
        header = set(reader.fieldnames or ())
        is_ecb = {"Date", "USD", "JPY"} <= header
        if not is_ecb and not {"token", "base", "timestamp", "price"} <= header:
            raise InvalidInput("The header must be token,base,timestamp,price, or the ECB's.")
        for row in reader:
            self.line = reader.line_num
            yield from _ecb(row) if is_ecb else [_ours(row, self._now)]

    def _text(self) -> str:
        try:
            if not zipfile.is_zipfile(self._path):
                return self._path.read_text("utf-8-sig")
            with zipfile.ZipFile(self._path) as archive:
                return archive.read(archive.namelist()[0]).decode("utf-8-sig")
        except (OSError, UnicodeError, zipfile.BadZipFile) as error:
            raise InvalidInput(f"Cannot read it: {error}.") from None


def _ecb(row: dict[str, str]) -> Iterator[Entry]:
    published = ecb_publication(read_when(row.pop("Date"), "date"))
    for code, rate in row.items():
        if code and rate != "N/A":
            yield Entry(EUR, f"fiat:{code}", published, Granularity.DAILY, rate, "ecb")


def _ours(row: dict[str, str], now: Millis) -> Entry:
    usual = "daily" if type(read_when(row["timestamp"], "timestamp")) is date else "intraday"
    return Entry(
        row["token"],
        row["base"],
        parse_instant(row["timestamp"], now, "timestamp"),
        parse_choice(Granularity, row.get("granularity") or usual, "granularity"),
        row["price"],
        parse_source(row.get("source") or "import"),
    )
