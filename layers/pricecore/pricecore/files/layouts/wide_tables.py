"""Read tables with one column for each asset or pair, as most central banks' are."""

import re
from collections import Counter

from pricecore.domain.assets.builtin import EUR
from pricecore.domain.assets.coins import MAJOR_COINS
from pricecore.domain.assets.currencies import ECB_CURRENCIES_AND_EURO, minor_unit, sign_meanings
from pricecore.domain.assets.publishers import Publisher
from pricecore.domain.errors import quoted
from pricecore.files.layouts import labels, notes, price_columns
from pricecore.files.layouts.central_banks import ECB_LAYOUT
from pricecore.files.layouts.labels import IMPORT_SOURCE
from pricecore.files.layouts.price_file import Label
from pricecore.files.layouts.price_rows import SMALL_UNITS, PriceColumn, fixed_column, with_unit
from pricecore.files.layouts.quotes import currency_id, read_quote, symbol_in
from pricecore.files.output.csv import unescape_formula
from pricecore.files.parsing import headings
from pricecore.files.parsing.table import Table
from pricecore.files.problems import UnreadableFile

WIDE_LAYOUT = "wide"

_NOT_ASSETS = headings.KNOWN - headings.CLOCK[0]
_YAHOO_PAIR = re.compile(r"(.+)-(USD|EUR|GBP)", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(\S+) ?\(([^()]+)\)")
_TICKER = re.compile(r"[A-Z0-9.^=:/-]{1,12}(?: ?\(.+\))?|[a-z-]+:\S+")


def wide_columns(table: Table, date_column: int | None, publisher: Publisher | None) -> list[PriceColumn]:
    """A price column for each asset or pair that heads one. Empty if the headings do not name assets."""
    hints = table.hints
    headed = [at for at, heading in enumerate(table.header) if heading and at != date_column]
    figures = price_columns.figure_columns(table, date_column)
    quoted_columns = {at for at in figures if _is_rate(table, at)}
    if publisher or quoted_columns:
        kept = [
            at
            for at in figures
            if at in quoted_columns
            or currency_id(table.header[at])
            or (not publisher and _TICKER.fullmatch(table.header[at]))
        ]
    elif hints.layout == ECB_LAYOUT:
        kept = [at for at in figures if currency_id(table.header[at])]
    elif hints.layout or _names_assets(table, headed, date_column):
        kept = figures
    else:
        return []
    found = _with_units(table, date_column, {at: _label(table, at) for at in kept})
    if publisher:
        found = {at: labels.as_published(label, publisher) for at, label in found.items()}
    else:
        found = _chosen(table, _oriented(table, found))
    unnamed = set(figures) - set(kept)
    for at in sorted(set(headed) - set(kept)) if found and (publisher or not hints.token) else ():
        if at in unnamed or not (publisher or table.keys[at] in headings.CLOCK[0]):
            fault = "names no currency" if at in unnamed else "holds no prices"
            table.source.warn(f"The column {quoted(table.header[at])} {fault} and was left out.")
    _refuse_repeats(table, found)
    return [fixed_column(at, label) for at, label in found.items()]


def may_be_wide(table: Table, date_column: int | None) -> bool:
    """Whether `--layout wide` could be the right reading of a table that was not taken as one."""
    figures = price_columns.figure_columns(table, date_column)
    has_names = any(table.keys[at] not in _NOT_ASSETS for at in figures)
    return (
        has_names
        and not table.hints.token
        and not price_columns.is_a_list(table, date_column)
        and not _has_fixings(table)
    )


def _names_assets(table: Table, headed: list[int], date_column: int | None) -> bool:
    # LOW and COIN are tickers as well as headings, and among other tickers they are taken as such.
    words = [table.header[at] for at in headed if table.keys[at] in _NOT_ASSETS]
    if len(words) == 1 and _has_one_base(table, headed, date_column):
        return True
    if 2 * len(words) > len(headed) or not all(map(str.isupper, words)):
        return False
    return not price_columns.is_a_list(table, date_column) and not _has_fixings(table)


def _has_one_base(table: Table, headed: list[int], date_column: int | None) -> bool:
    """Whether columns of currencies stand beside a `base` that never changes, as rate services write them."""
    others = [table.header[at] for at in headed if table.keys[at] != "base"]
    if len(others) != len(headed) - 1 or not others or not all(map(currency_id, others)):
        return False
    bases = set(filter(None, table.cells([table.keys.index("base")])))
    flagged = {symbol_in(table.hints.token), symbol_in(table.hints.base)} - {""}
    return len(bases) == 1 and flagged <= bases and not price_columns.repeats_dates(table, date_column)


def _has_fixings(table: Table) -> bool:
    """Whether a heading such as `USD (PM)` gives the currency of some asset that the table does not name."""
    matches = filter(None, map(_WITH_UNIT.fullmatch, table.header))
    return any(match[1] in ECB_CURRENCIES_AND_EURO and not _is_money(match[2]) for match in matches)


def _is_money(name: str) -> bool:
    return bool(
        currency_id(name) or sign_meanings(name) or minor_unit(name) or name in MAJOR_COINS or ":" in name
    )


def _is_rate(table: Table, column: int) -> bool:
    """Whether a heading is a quote that no ticker could be. `BTC/EUR` may stand among any other assets."""
    heading = table.header[column]
    quote = read_quote(heading)
    return bool(quote and quote.token and (quote.per or not re.fullmatch(r"\w+[/-]\w+", heading)))


def _label(table: Table, column: int) -> Label:
    if (quote := labels.checked_quote(table, column)) and quote.token:
        return Label(quote.token, quote.base, "", IMPORT_SOURCE, quote.per)
    heading = unescape_formula(table.header[column])
    match = _WITH_UNIT.fullmatch(heading) or _YAHOO_PAIR.fullmatch(heading)
    token, base = match.groups() if match else labels.split_pair(heading)
    if base == "%" or base in SMALL_UNITS:
        return with_unit(Label(token, "", "", IMPORT_SOURCE), base)
    return Label(token, base, "", IMPORT_SOURCE)


def _with_units(table: Table, date_column: int | None, found: dict[int, Label]) -> dict[int, Label]:
    if date_column is None:
        return found
    rows = notes.subheadings(table, date_column)
    if any(not label.per and currency_id(label.token) for label in found.values()):
        # A bank may give the units at the foot of its table.
        rows += [
            cells for _, cells in table if cells[date_column][:1].isalpha() and _is_units(cells[date_column])
        ]
    return {at: labels.with_subheadings(label, rows, date_column, at) for at, label in found.items()}


def _is_units(label: str) -> bool:
    return headings.heading_key(label) in notes.UNITS_KEYS


def _oriented(table: Table, found: dict[int, Label]) -> dict[int, Label]:
    """Settle whether columns headed only by a currency price that currency, or price something else in it."""
    hints = table.hints
    if not found or any(label.base or label.per or not currency_id(label.token) for label in found.values()):
        return {at: labels.with_flagged_side(table, label) for at, label in found.items()}
    codes = [label.token.upper() for label in found.values()]
    title = notes.title_quote(table)
    token = title.token if title else EUR if hints.layout == ECB_LAYOUT else None
    if token or (hints.token and symbol_in(hints.token) not in codes and not hints.layout):
        only = symbol_in(hints.base) if symbol_in(hints.base) in codes else ""
        if not token and hints.base and not only:
            return {}
        return {
            at: Label(
                token or "", currency_id(label.token) or "", "", IMPORT_SOURCE, title.per if title else None
            )
            for at, label in found.items()
            if only in ("", label.token.upper()) and label.token.upper() != symbol_in(token)
        }
    starts_as_ecb = codes[:2] == ["USD", "JPY"] or (codes[0] == "USD" and not table.header[-1])
    may_be_ecb = starts_as_ecb and "EUR" not in codes and symbol_in(hints.base) == "EUR" and not hints.layout
    if may_be_ecb or (ECB_CURRENCIES_AND_EURO.intersection(codes) and not (hints.base or hints.token)):
        raise UnreadableFile(
            "Its columns are currencies. If each figure is the price of one unit of its column, give --layout wide "
            "and --base with the currency that the prices are in. If each is how many of them one euro buys, give "
            "--layout ecb. If it is how many one unit of something else buys, give only --token with that."
        )
    return found


def _chosen(table: Table, found: dict[int, Label]) -> dict[int, Label]:
    """The columns that `--token` picks, if it is given."""
    token, base = symbol_in(table.hints.token), symbol_in(table.hints.base)
    if not token or table.hints.layout:
        return found
    sides = {at: (symbol_in(label.token), symbol_in(label.base)) for at, label in found.items()}
    stated = {at: label for at, label in found.items() if label.per or _is_rate(table, at)}
    return (
        {at: label for at, label in stated.items() if base and set(sides[at]) == {token, base}}
        or {at: label for at, label in found.items() if sides[at][0] in (token, "")}
        or {at: label for at, label in stated.items() if sides[at][1] == token}
        or stated
    )


def _refuse_repeats(table: Table, found: dict[int, Label]) -> None:
    counts = Counter(label[:2] for at, label in found.items() if _is_rate(table, at))
    repeated = {table.header[at]: None for at, label in found.items() if counts[label[:2]] > 1}
    if len(repeated) > 1:
        choices = " or ".join(map(quoted, list(repeated)[:2]))
        raise UnreadableFile(f"The price column may be {choices}. Say which with --price-column.")
