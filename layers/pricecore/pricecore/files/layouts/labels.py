"""Work out the `Label` of each price in a table, from its column's headings and its row's other cells."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from operator import itemgetter

from pricecore.domain.assets.coins import MAJOR_COINS
from pricecore.domain.assets.currencies import METALS, weight_unit
from pricecore.domain.assets.publishers import Publisher
from pricecore.domain.decimals import ONE
from pricecore.domain.errors import invalid, quoted
from pricecore.files.layouts import notes, price_columns
from pricecore.files.layouts.price_columns import NameColumns
from pricecore.files.layouts.price_file import Label
from pricecore.files.layouts.price_rows import CACHE_SIZE, NotACurrency, PriceColumn, with_unit
from pricecore.files.layouts.quotes import Quotation, count_in, currency_id, read_quote, symbol_in, unit_in
from pricecore.files.output.csv import unescape_formula
from pricecore.files.parsing import columns
from pricecore.files.parsing.headings import heading_key
from pricecore.files.parsing.table import Table
from pricecore.files.problems import UnreadableFile

IMPORT_SOURCE = "import"

_UNIT_ROW_KEYS = notes.UNITS_KEYS | {"", "currency", "ccy", "wahrung", "devise"}
_BY_WEIGHT = re.compile(
    r"(?:/|\bper |\bpro )(?:1 ?)?(?:(?P<kilo>kg|kilo(?:gram(?:me?)?)?)|g|gram(?:me?)?)\b", re.IGNORECASE
)


def price_column(
    table: Table,
    date_column: int | None,
    price: int,
    names: NameColumns | None = None,
    source: str = IMPORT_SOURCE,
    publisher: Publisher | None = None,
    has_per: bool = False,
) -> PriceColumn:
    """Describe a column of prices whose token, base, units and source may have columns of their own."""
    hints = table.hints
    heading = _heading_label(table, date_column, price)
    is_direct = publisher is not None and not publisher.indirect
    has_base = is_direct or bool(heading.per and (heading.token or heading.base))
    token, base, currencies = names or price_columns.name_columns(table, date_column, has_base)
    if not heading.token and (currencies or token is None) and (title := notes.title_quote(table)):
        heading = heading._replace(token=title.token, per=title.per)
    if token is None and not (hints.token or heading.token):
        _ask_which_way(table, base)
    of_currencies = currencies or _prices_currencies(table, date_column, token, heading)
    units = None if names else price_columns.find_units(table, date_column, price, of_currencies, not has_per)
    source_at = table.keys.index("source") if "source" in table.keys else None
    read_units = _units_reader(table, units, price)

    @lru_cache(CACHE_SIZE)
    def label(token_name: str, base_name: str, source_name: str, count: str) -> Label:
        found = heading._replace(source=unescape_formula(source_name) or source)
        if base is not None and not hints.base:
            required(base_name, "base")
        found = found._replace(base=unescape_formula(base_name) or found.base)
        if token is not None:
            name = unescape_formula(required(token_name, "token"))
            found = _with_name(table, found, name, currencies, may_be_pair=base is None)
        if units is not None:
            found = found._replace(per=read_units(count))
        return as_published(found, publisher) if publisher else with_flagged_side(table, found)

    token_of, base_of, source_of, units_of = map(_cell, (token, base, source_at, units))
    is_reversed = bool(heading.token and not heading.base and currencies)
    roles = {"token": None if is_reversed else token, "base": token if is_reversed else base, "units": units}
    return PriceColumn(
        price,
        lambda cells: label(token_of(cells), base_of(cells), source_of(cells), units_of(cells)),
        tuple((role, at) for role, at in roles.items() if at is not None),
    )


def with_subheadings(label: Label, rows: list[list[str]], date_column: int, column: int) -> Label:
    """Add what rows under the header say of a column: its currency, a quote, or how many units are priced."""
    for cells in rows:
        text = cells[column]
        are_units = notes.units_in_row(cells[date_column], cells[:date_column] + cells[date_column + 1 :])
        if not (are_units or heading_key(cells[date_column]) in _UNIT_ROW_KEYS) or not text or label.per:
            continue
        if quote := read_quote(text):
            # Under the heading USD, `per EUR` makes the dollar the base.
            is_turned = quote.token and label.token and symbol_in(quote.token) != symbol_in(label.token)
            base = quote.base or (label.token if is_turned else label.base)
            label = label._replace(token=quote.token or label.token, base=base, per=quote.per)
        elif are_units:
            label = label._replace(per=count_in(text))
        elif (unit := unit_in(text)) and not label.unit and symbol_in(unit) != symbol_in(label.token):
            label = with_unit(label, unit)
    return label


def as_published(label: Label, publisher: Publisher) -> Label:
    """A label in a publisher's table, where the side that is not named is the publisher's own currency."""
    own = f"fiat:{publisher.currency}"
    token, base = (currency_id(name) or name for name in (label.token, label.base))
    if not base:
        token, base = (own, token) if publisher.indirect else (token, own)
    return Label(token, base, label.unit, publisher.name, label.per or Decimal(1))


def with_flagged_side(table: Table, label: Label) -> Label:
    """Under a heading such as `units per £1`, the other currency is the base, even if `--token` names it."""
    token, base = table.hints.token, table.hints.base
    is_open = label.per and label.token and not label.base and symbol_in(base) in ("", symbol_in(label.token))
    is_other = token and symbol_in(token) != symbol_in(label.token) and currency_id(symbol_in(token))
    return label._replace(base=token) if token and is_open and is_other else label


def checked_quote(table: Table, column: int) -> Quotation | None:
    """The quote in a column's heading. Asks if it only names a pair, and the flags name that pair the other way up."""
    heading, hints = unescape_formula(table.header[column]), table.hints
    quote = None if hints.alias(heading) else read_quote(heading)
    if quote is None or quote.per:
        return quote
    token, base = symbol_in(quote.token), symbol_in(quote.base)
    if (symbol_in(hints.token), symbol_in(hints.base)) != (base, token):
        return quote
    if "price" in hints.columns and "/" in heading:
        table.source.warn(f"The heading {quoted(heading)} was read as {token} per {base}, as the flags say.")
        return None
    raise UnreadableFile(
        f"The heading {quoted(heading)} prices {token} in {base}, but the flags say the reverse. If each figure is "
        f"the price of one {token}, give --token {token} --base {base}. If it is the price of one {base}, give "
        f"--token {token} --base {base} --invert."
    )


def split_pair(name: str) -> tuple[str, str]:
    """Split a name such as `BTC/EUR` into token and base. The base is empty if the name is not a pair."""
    token, slash, base = name.partition("/")
    return (token.strip(), base.strip()) if slash and token and len(base.strip()) > 2 else (name, "")


def required(name: str, field: str) -> str:
    if not name:
        raise invalid(field, name, "is empty")
    return name


def _heading_label(table: Table, date_column: int | None, price: int) -> Label:
    if quote := checked_quote(table, price):
        label = Label(quote.token, quote.base, "", "", quote.per)
    else:
        heading = table.header[price]
        unit = columns.unit_of(table, price)
        unit = unit_in(unit) or unit or unit_in(heading)
        flagged = symbol_in(table.hints.token)
        label = with_unit(Label("", "", "", ""), "" if unit == heading == flagged else unit)
        if flagged and heading in MAJOR_COINS and heading not in (flagged, symbol_in(table.hints.base)):
            table.source.warn(f"The heading suggests {heading}, but --token says {table.hints.token}.")
        named = weight_unit(flagged)
        metal = named.currency if named else flagged
        if metal in METALS and (weight := _BY_WEIGHT.search(heading)):
            quoted_in = weight_unit(f"{metal}-{'kg' if weight['kilo'] else 'g'}")
            if quoted_in and quoted_in != named:
                label = label._replace(per=quoted_in.to_major(named.price_of_major(ONE) if named else ONE))
    rows = notes.subheadings(table, date_column)
    label = label if date_column is None else with_subheadings(label, rows, date_column, price)
    # A row of units may repeat the currency that is priced.
    return label._replace(unit="") if rows and label.unit and label.unit == table.hints.token else label


def _with_name(table: Table, label: Label, name: str, is_currency: bool, may_be_pair: bool) -> Label:
    """Add a row's name, which may be a pair (`BTC/EUR`, `EURUSD`) or have units (`100 JPY`)."""
    quote = None if table.hints.alias(name) else read_quote(name)
    if quote and quote.token and (may_be_pair or not quote.base) and (quote.per or "-" not in name):
        return label._replace(token=quote.token, base=quote.base or label.base, per=quote.per or label.per)
    if is_currency and not table.hints.alias(name) and ":" not in name and name.upper() not in MAJOR_COINS:
        name = currency_id(name) or _unknown_currency(table, name)
    if is_currency and label.token and not label.base:
        return label._replace(base=name)
    token, base = split_pair(name) if may_be_pair else (name, "")
    return label._replace(token=token, base=base or label.base)


def _unknown_currency(table: Table, name: str) -> str:
    if "token" in table.hints.columns:
        return name
    table.source.warn(
        f"{quoted(name)} is not an ISO 4217 currency, so its rows were skipped. To keep them, name it with --map."
    )
    raise NotACurrency


def _prices_currencies(table: Table, date_column: int | None, token: int | None, heading: Label) -> bool:
    names = {heading.token or table.hints.token or ""}
    if token is not None:
        names = {cells[token] for cells in notes.data_rows(table, date_column)}
    sides = ((quote.token if (quote := read_quote(name)) else name) for name in names)
    return all(name.startswith("fiat:") or currency_id(name) for name in sides)


def _ask_which_way(table: Table, column: int | None) -> None:
    """Refuse a table that does not say whether its column of currencies is priced, or is what the prices are in."""
    if column is not None and "base" not in table.hints.columns and not table.hints.base:
        heading = quoted(table.header[column])
        raise UnreadableFile(
            f"The file does not say which asset it prices. If each figure is a price in its {heading}, give --token "
            "with what is priced, as in --token BTC, or --token-column. If each is the price of that currency, "
            "give --base with the currency that the prices are in."
        )


def _units_reader(table: Table, column: int | None, price: int) -> Callable[[str], Decimal]:
    numbers = columns.number_parser(table, [price] if column is None else [column, price])
    is_exponent = column is not None and table.keys[column] == price_columns.UNITS_EXPONENT
    may_be_held = column is not None and table.keys[column] in price_columns.HELD_KEYS

    def read(text: str) -> Decimal:
        # Only a count such as 1.000 depends on the file's decimal mark.
        plain_count = None if re.search(r"[.,]000$", text) else count_in(text)
        count = plain_count or numbers.read(text, "units")[0]
        is_doubtful = may_be_held and not count_in(text) and "units" not in table.hints.columns
        if is_exponent and count in range(7):
            return Decimal(10 ** int(count))
        if is_exponent or is_doubtful or count <= 0:
            raise invalid("units", text, "is not a number of units such as 1 or 100")
        return count

    return read


def _cell(column: int | None) -> Callable[[list[str]], str]:
    return (lambda _: "") if column is None else itemgetter(column)
