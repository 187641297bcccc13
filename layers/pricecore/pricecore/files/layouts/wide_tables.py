"""Read tables with one column for each asset, including the ECB's, which has one for each currency."""

import re

from pricecore.domain.assets.builtin import EUR, builtin_tokens
from pricecore.domain.assets.currencies import ECB_CURRENCIES
from pricecore.domain.errors import quoted
from pricecore.files.layouts import long_tables
from pricecore.files.layouts.long_tables import ECB_SOURCE, IMPORT_SOURCE
from pricecore.files.layouts.price_file import Label, PriceFile
from pricecore.files.layouts.price_rows import PriceRows, fixed_column, stamper
from pricecore.files.output.csv import unescape_formula
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.numbers import has_number, is_missing
from pricecore.files.parsing.table import Table
from pricecore.files.problems import UnreadableFile

ECB, WIDE = "ecb", "wide"

# The ECB has never published fewer currencies, and nobody else lists this many of them without the euro.
_ECB_COLUMNS = 25
_NOT_ASSETS = headings.KNOWN - headings.CLOCK[0]
_YAHOO_PAIR = re.compile(r"(.+)-(USD|EUR|GBP)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(\S+) ?\(([^()]+)\)")


def ecb_file(table: Table, date_column: int) -> PriceFile | None:
    """Open a table as the ECB's, or return None. Its figures are units per euro, the inverse of other wide tables'."""
    codes = {index: table.header[index].upper() for index in _asset_columns(table, date_column)}
    codes = {index: code for index, code in codes.items() if f"fiat:{code}" in builtin_tokens()}
    if not codes or not (table.hints.layout == ECB or _is_ecb(table, list(codes.values()))):
        return None
    cell = columns.date_cell(table, date_column)
    prices = [
        fixed_column(index, Label(EUR, f"fiat:{code}", "", ECB_SOURCE)) for index, code in codes.items()
    ]
    stamp = stamper(cell, columns.date_parser(table, cell), long_tables.ecb_stamp)
    return PriceFile("ECB", PriceRows(table, stamp, prices, refuse_short=True))


def wide_file(table: Table, date_column: int) -> PriceFile | None:
    hints = table.hints
    found = _asset_columns(table, date_column)
    if hints.layout != WIDE:
        # LOW and COIN are tickers as well as headings, and among other tickers they are taken as such.
        words = [table.header[index] for index in found if table.keys[index] in _NOT_ASSETS]
        if 2 * len(words) > len(found) or not all(map(str.isupper, words)):
            return None
        if hints.token:
            symbol = hints.token.split(":")[1] if ":" in hints.token else hints.token
            found = [index for index in found if _label(table, index).token.upper() == symbol.upper()]
    found = [index for index in found if _holds_prices(table, index)]
    if not found:
        return None
    labels = {index: _label(table, index) for index in found}
    all_currencies = all(label.token.upper() in ECB_CURRENCIES for label in labels.values())
    if all_currencies and not hints.base and not hints.token:
        raise _ambiguous_direction()
    name, stamp = long_tables.generic_stamper(table, date_column, "wide table", is_close=False)
    prices = [fixed_column(index, label) for index, label in labels.items()]
    return PriceFile(name, PriceRows(table, stamp, prices))


def _is_ecb(table: Table, codes: list[str]) -> bool:
    hints = table.hints
    if hints.layout or hints.columns or "EUR" in codes:
        return False
    ends_in_comma = not table.header[-1]
    base, token = ((name or "").upper().removeprefix("FIAT:") for name in (hints.base, hints.token))
    if len(ECB_CURRENCIES.intersection(codes)) >= _ECB_COLUMNS:
        return ends_in_comma or base in ("", "EUR")
    starts_alike = codes[:2] == ["USD", "JPY"] or (codes[0] == "USD" and ends_in_comma)
    is_cut_down = starts_alike and ECB_CURRENCIES.issuperset(codes)
    if is_cut_down and base == "EUR":
        raise _ambiguous_direction()
    return is_cut_down and not base and token in ("", "EUR")


def _ambiguous_direction() -> UnreadableFile:
    return UnreadableFile(
        "Its columns are currencies. If each figure is how many of them one euro buys, as the ECB writes it, "
        "give --layout ecb. If it is the price of one unit of its column, give --layout wide and --base."
    )


def _asset_columns(table: Table, date_column: int) -> list[int]:
    return [index for index, heading in enumerate(table.header) if heading and index != date_column]


def _holds_prices(table: Table, column: int) -> bool:
    """Whether a column holds prices. One with text and no number is taken as remarks, and left out."""
    texts = [cells[column] for cells in table.sample if not is_missing(cells[column])]
    if not texts or any(map(has_number, texts)):
        return True
    if table.keys[column] not in headings.CLOCK[0]:
        table.source.warn(f"The column {quoted(table.header[column])} holds no prices and was left out.")
    return False


def _label(table: Table, column: int) -> Label:
    heading = unescape_formula(table.header[column])
    match = _WITH_UNIT.fullmatch(heading) or _YAHOO_PAIR.fullmatch(heading)
    token, base = match.groups() if match else long_tables.split_pair(heading)
    return Label(token, base, "", IMPORT_SOURCE)
