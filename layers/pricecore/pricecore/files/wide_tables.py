"""Tables with one column an asset, and the ECB's, which has one a currency."""

import re

from pricecore.domain.builtin import EUR, builtin_tokens
from pricecore.domain.currencies import ECB_CURRENCIES
from pricecore.domain.errors import quoted
from pricecore.files import columns, headings, price_rows
from pricecore.files.csv_output import unguarded
from pricecore.files.long_tables import ECB_SOURCE, IMPORT_SOURCE, dated_rows, ecb_stamp, split_pair
from pricecore.files.numbers import has_number, is_missing
from pricecore.files.price_rows import PriceRows
from pricecore.files.problems import Unsettled
from pricecore.files.quotes import Label, PriceFile
from pricecore.files.table import Table

ECB, WIDE = "ecb", "wide"

# The ECB has never published fewer, and nobody else lists this many of its currencies without the euro.
_ECB_COLUMNS = 25
_YAHOO_PAIR = re.compile(r"(.+)-(USD|EUR|GBP)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(\S+) ?\(([^()]+)\)")


def ecb_file(table: Table, when: int) -> PriceFile | None:
    """The ECB's figures are units for one euro: the other way up from any other wide table's."""
    codes = {index: table.header[index].upper() for index in _asset_columns(table, when)}
    codes = {index: code for index, code in codes.items() if f"fiat:{code}" in builtin_tokens()}
    if not codes or not (table.hints.layout == ECB or _is_ecb(table, list(codes.values()))):
        return None
    cell = columns.date_cell(table, when)
    prices = [
        price_rows.fixed(index, Label(EUR, f"fiat:{code}", "", ECB_SOURCE)) for index, code in codes.items()
    ]
    stamp = price_rows.stamper(cell, columns.dates_of(table, cell), ecb_stamp)
    return PriceFile("ECB", PriceRows(table, stamp, prices, whole=True))


def wide_file(table: Table, when: int) -> PriceFile | None:
    hints = table.hints
    found = _asset_columns(table, when)
    if hints.layout != WIDE:
        if any(table.keys[index] in headings.KNOWN - headings.CLOCK[0] for index in found):
            return None
        if hints.token:
            symbol = hints.token.split(":")[1] if ":" in hints.token else hints.token
            found = [index for index in found if _label(table, index).token.upper() == symbol.upper()]
    found = [index for index in found if _holds_prices(table, index)]
    if not found:
        return None
    labels = {index: _label(table, index) for index in found}
    if (
        not hints.base
        and not hints.token
        and all(label.token.upper() in ECB_CURRENCIES for label in labels.values())
    ):
        raise Unsettled(
            "Its columns are currencies. If each figure is the price of one unit of its column, give --base. "
            "If it is how many of them one euro buys, as the ECB writes it, give --layout ecb."
        )
    name, stamp = dated_rows(table, when, "wide table", is_close=False)
    prices = [price_rows.fixed(index, label) for index, label in labels.items()]
    return PriceFile(name, PriceRows(table, stamp, prices))


def _is_ecb(table: Table, codes: list[str]) -> bool:
    if table.hints.layout or table.hints.columns or "EUR" in codes:
        return False
    if len(ECB_CURRENCIES.intersection(codes)) >= _ECB_COLUMNS and not (
        table.hints.base and table.header[-1]
    ):
        return True
    is_cut_down = codes[:2] == ["USD", "JPY"] or (codes[0] == "USD" and not table.header[-1])
    return is_cut_down and ECB_CURRENCIES.issuperset(codes) and not (table.hints.base or table.hints.token)


def _asset_columns(table: Table, when: int) -> list[int]:
    return [index for index, heading in enumerate(table.header) if heading and index != when]


def _holds_prices(table: Table, column: int) -> bool:
    """A column of remarks has text and not one number."""
    texts = [cells[column] for cells in table.sample if not is_missing(cells[column])]
    if not texts or any(map(has_number, texts)):
        return True
    if table.keys[column] not in headings.CLOCK[0]:
        table.source.warn(f"The column {quoted(table.header[column])} holds no prices and was left out.")
    return False


def _label(table: Table, column: int) -> Label:
    heading = unguarded(table.header[column])
    match = _WITH_UNIT.fullmatch(heading) or _YAHOO_PAIR.fullmatch(heading)
    token, base = match.groups() if match else split_pair(heading)
    return Label(token, base, "", IMPORT_SOURCE)
