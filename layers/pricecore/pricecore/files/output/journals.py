"""Write prices as Beancount's `price` lines or as the `P` lines of ledger and hledger."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import count, groupby

from pricecore.domain.assets.builtin import DEFAULT_HUBS
from pricecore.domain.decimals import plain
from pricecore.domain.instants import DAY, day_of
from pricecore.domain.prices import Price
from pricecore.domain.token_ids import TokenId, symbol_of
from pricecore.files.layouts.journals import BEANCOUNT, ID_COMMENT, SOURCE_COMMENT
from pricecore.files.output.csv import Writable

# Beancount 2 allows 24 characters, and reads these words as values.
_BEANCOUNT_NAME = re.compile(r"(?!TRUE$|FALSE$|NULL$)[A-Z][A-Z0-9'._-]{0,22}[A-Z0-9]")
_LEDGER_NAME = re.compile(r'[^";\\ ]+(?: [^";\\ ]+)*')
_STEM_LENGTH = 20


def commodity_names(tokens: Collection[TokenId], kind: str) -> dict[TokenId, str]:
    """Name each token for a journal: by its symbol, or from its id if the symbol is shared or cannot be spelled."""
    symbols = {token: symbol_of(token) for token in sorted(tokens)}
    uses = Counter(symbols.values())
    pattern = _BEANCOUNT_NAME if kind == BEANCOUNT else _LEDGER_NAME
    names = {
        token: symbol
        for token, symbol in symbols.items()
        if pattern.fullmatch(symbol) and (uses[symbol] == 1 or token in DEFAULT_HUBS)
    }
    taken = set(names.values())
    for token in [token for token in symbols if token not in names]:
        words = re.findall(r"[A-Z0-9]+", token.upper().replace("PUBLIC-", "").replace("-COMPANY", ""))
        stem = "-".join(words)[:_STEM_LENGTH].rstrip("-").ljust(2, "X")
        options = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        names[token] = next(name for name in options if name not in taken)
        taken.add(names[token])
    if kind == BEANCOUNT:
        return names
    return {
        token: name if name.isascii() and name.isalpha() else f'"{name}"' for token, name in names.items()
    }


def write_journal(stream: Writable, rows: Iterable[Price], names: dict[TokenId, str], kind: str) -> int:
    """Write a journal and return how many prices it holds. `rows` must come pair by pair, oldest first."""
    for token, name in sorted(names.items()):
        stream.write(f"{ID_COMMENT} {name} = {token}\n")
    written = 0
    for row in _last_of_each_day(rows):
        day, price = day_of(row.timestamp), f"{names[row.token]} {plain(row.price)} {names[row.base]}"
        line = f"{day} price {price}" if kind == BEANCOUNT else f"P {day} {price}"
        stream.write(f"{line}  {SOURCE_COMMENT} {row.source}\n")
        written += 1
    return written


def _last_of_each_day(rows: Iterable[Price]) -> Iterator[Price]:
    """Each pair's last row of each day. Journals keep one price a day, and a conversion on that date uses the last."""
    for _, day in groupby(rows, lambda row: (row.token, row.base, row.timestamp // DAY)):
        yield max(day, key=lambda row: (row.timestamp, row.granularity))
