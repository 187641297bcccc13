"""Import price files: check every row of every file, and only then write."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import InvalidInput
from pricecore.domain.prices import Origin, Price, check_price
from pricecore.files.price_file import PriceFile
from pricecore.services.core import Core
from pricecore.services.ledger import write_prices
from pricecore.services.naming import Names
from pricecore.services.token_creation import ensure_tokens


@dataclass(frozen=True)
class ImportReport:
    added: int
    changed: int
    unchanged: int

    def to_json(self) -> dict[str, Any]:
        return {"added": self.added, "changed": self.changed, "unchanged": self.unchanged}


def import_files(core: Core, paths: Iterable[Path | str], *, type_id: str | None = None) -> ImportReport:
    names, now = Names(core.store.records), core.now()
    token_of, unit_of = cache(names.priced_token), cache(names.base_unit)
    rows = []
    for path in paths:
        file = PriceFile(Path(path), now)
        try:
            for token, base, timestamp, granularity, text, source in file:
                unit = unit_of(base)
                price = unit.scale(parse_decimal(text, "price"))
                priced = token_of(token, type_id)
                row = Price(priced, unit.token, timestamp, granularity, price, source, Origin.IMPORT)
                rows.append(check_price(row, now))
        except InvalidInput as error:
            raise type(error)(f"{path}, line {file.line}: {error}", **error.details) from None
    ensure_tokens(core, {token for row in rows for token in row.pair})
    written = write_prices(core, rows)
    return ImportReport(written.added, written.changed, written.unchanged)
