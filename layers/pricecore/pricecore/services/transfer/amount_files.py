"""Value the rows of a transactions file, and read a holdings file."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from pricecore.domain.errors import InvalidInput, PricecoreError, UnknownToken, quoted
from pricecore.domain.token_ids import TokenId, parse_type_id, symbol_of
from pricecore.files.hints import Hints
from pricecore.files.layouts.amounts import AmountTable, EmptyCell, Entry
from pricecore.files.parsing import columns, headings
from pricecore.files.parsing.input_files import only_file
from pricecore.files.parsing.table import Table, is_total, read_table
from pricecore.files.problems import SkippedRows, UnreadableFile, locating_errors, with_location
from pricecore.graph.conversion import Conversion
from pricecore.services.conversion.batch import Item, convert_many
from pricecore.services.conversion.options import GivenOptions
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver, Unit
from pricecore.services.transfer.file_naming import check_mark, name_to_resolve, suggesting_map_flag
from pricecore.store.repositories.token_types import require_type

ADDED_COLUMNS = ("value", "rate", "effectiveAt", "path", "source", "stale", "problem")

Outcome = Conversion | PricecoreError


@dataclass(frozen=True, slots=True)
class ConvertedFile:
    """A transactions file with its conversions. `outcomes` maps each line to a conversion, or to why it has none."""

    table: Table
    target: TokenId
    outcomes: dict[int, Outcome]

    @property
    def header(self) -> list[str]:
        """The file's headings, then the added ones. One that clashes is renamed: `value` becomes `value_EUR`."""
        taken = {heading.lower() for heading in self.table.header}
        added = []
        for name in ADDED_COLUMNS:
            while name.lower() in taken:
                name = f"{name}_{symbol_of(self.target)}"
            added.append(name)
        return [*self.table.header, *added]

    def rows(self) -> Iterator[list[object]]:
        return ([*cells, *_added_cells(self.outcomes[line])] for line, cells in self.table)

    def to_json(self) -> dict[str, Any]:
        results = [{"line": line, **outcome.to_json()} for line, outcome in self.outcomes.items()]
        return {"results": results}


@dataclass(frozen=True, slots=True)
class Holdings:
    amounts: list[tuple[TokenId, Decimal]]
    warnings: list[str]


def convert_file(
    core: Core,
    path: Path | str,
    to: str,
    given: GivenOptions,
    hints: Hints,
    *,
    type_id: str | None = None,
    skip_invalid: bool = False,
) -> ConvertedFile:
    """Convert each row of a transactions file to the currency `to`.

    A row with no price, an unknown asset or an empty cell is marked. One that cannot be read is an error.
    """
    assets = _Assets(core, hints, type_id)
    target = assets.names.token(to, "to")
    amounts = _read(path, hints, dated=True)
    skips = SkippedRows(amounts.table.source.name, skip_invalid)
    outcomes: dict[int, Outcome] = {}
    items: dict[int, Item] = {}
    for line, cells, entry in amounts:
        try:
            if isinstance(entry, InvalidInput):
                raise entry
            token, amount = assets.holding(entry)
            items[line] = amount, token, target, entry.when
        except InvalidInput as error:
            if not isinstance(error, EmptyCell | UnknownToken) and (
                isinstance(error, UnreadableFile) or not is_total(cells)
            ):
                skips.reject(line, error)
            outcomes[line] = error.with_traceback(None)
    results = convert_many(core, list(items.values()), given, explain=True)
    outcomes.update((line, results[index] or results.errors[index]) for index, line in enumerate(items))
    return ConvertedFile(amounts.table, target, dict(sorted(outcomes.items())))


def read_holdings(core: Core, path: Path | str, hints: Hints, type_id: str | None = None) -> Holdings:
    """Read a holdings file, skipping rows of totals. Any other bad row is an error, or the sum would be wrong."""
    assets = _Assets(core, hints, type_id)
    amounts = _read(path, hints, dated=False)
    source = amounts.table.source
    held = []
    for line, cells, entry in amounts:
        try:
            if isinstance(entry, InvalidInput):
                raise entry
            held.append(assets.holding(entry))
        except InvalidInput as error:
            if isinstance(error, UnreadableFile) or not is_total(cells):
                raise with_location(error, source.name, line) from None
            source.warn(f"Line {line} is a total and was left out.")
    if not held:
        raise with_location(UnreadableFile("It lists no holdings."), source.name)
    if columns.column_among(amounts.table, headings.DATE[:1]) is not None:
        source.warn("Its dates were not used: every row counts as held at every time asked for.")
    return Holdings(held, [f"{source.name}: {warning}" for warning in source.warnings])


class _Assets:
    """Resolves the asset names in a file's rows to tokens."""

    def __init__(self, core: Core, hints: Hints, type_id: str | None) -> None:
        self.names = TokenResolver(core.store.records)
        self._hints = hints
        self._type_id = type_id and parse_type_id(type_id, "type")
        if self._type_id:
            require_type(self.names.records, self._type_id, "type")
        self._unit = cache(self._resolve)

    def holding(self, entry: Entry) -> tuple[TokenId, Decimal]:
        unit = self._unit(entry.token, entry.marks)
        return unit.token, unit.scale(entry.amount)

    def _resolve(self, name: str, marks: frozenset[str]) -> Unit:
        with suggesting_map_flag(name):
            unit = self._of_type(name_to_resolve(name, self._hints))
        for mark in marks:
            check_mark(mark, unit, self._hints, self.names.unit)
        return unit

    def _of_type(self, name: str) -> Unit:
        """Resolve a name within `--type` only. Otherwise a share that is not stored could be valued as a currency."""
        try:
            return self.names.unit(name, "asset", self._type_id)
        except UnknownToken as error:
            if not self._type_id or ":" in name:
                raise
            problem = (
                f"There is no {self._type_id} called {quoted(name)}, and --type applies to every bare symbol."
            )
            raise UnknownToken(problem, **error.details) from None


def _read(path: Path | str, hints: Hints, *, dated: bool) -> AmountTable:
    source = only_file(path)
    with locating_errors(source.name):
        return AmountTable(read_table(source, hints), dated=dated)


def _added_cells(outcome: Outcome) -> list[object]:
    if isinstance(outcome, PricecoreError):
        return [None, None, None, outcome.code, None, None, " ".join(str(outcome).split())]
    document = outcome.to_json(legs=False)
    sources = " + ".join(dict.fromkeys(leg.source for leg in outcome.legs))
    return [outcome.amount, outcome.rate, document["effectiveAt"], outcome.path, sources, outcome.stale, None]
