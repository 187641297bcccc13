"""What the Python API's writing methods do. Each imports its service when called, so that a reader never loads it."""

import getpass
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict, cast

from pricecore.domain.assets.builtin import EUR, USD
from pricecore.domain.decimals import Amount, parse_decimal
from pricecore.domain.errors import invalid
from pricecore.domain.instants import When, iso, parse_range
from pricecore.domain.timeline import daily_timeline
from pricecore.domain.token_ids import TokenId, parse_type_id
from pricecore.services.core import Core
from pricecore.services.tokens.names import TokenResolver
from pricecore.store.repositories.token_types import require_type

PriceRow = tuple[str, str, When, Amount]

_COLUMN_ROLES = ("date", "price", "token", "base", "units")
_PLAIN_HINTS = (
    "token",
    "base",
    "bars",
    "layout",
    "valid",
    "date",
    "date_order",
    "timezone",
    "dst",
    "encoding",
    "sheet",
)


@dataclass(frozen=True, slots=True)
class ChangeReport:
    """What a write did. `change_id` is what `pricecore changes undo` takes, and is None if no price was altered."""

    change_id: str | None
    written: int
    new_tokens: list[TokenId]
    warnings: list[str]
    _document: dict[str, Any] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """The whole report, as the command line or HTTP gives it."""
        return self._document


class ImportFlags(TypedDict, total=False):
    """The flags of `pricecore import`, as keywords."""

    token: str | None
    base: str | None
    type: str | None
    source: str | None
    rates: str | None
    valid: Literal["day", "month", "quarter", "year"] | None
    invert: bool
    per: Amount | None
    split: str | Sequence[str] | None
    bars: str | None
    layout: str | None
    dry_run: bool
    force: bool
    skip_invalid: bool
    map: Mapping[str, str] | None
    date: str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    timezone: str | None
    dst: Literal["earlier", "later"] | None
    decimal_mark: Literal["point", "comma"] | None
    encoding: str | None
    sheet: str | None
    date_column: str | int | None
    price_column: str | int | None
    token_column: str | int | None
    base_column: str | int | None
    units_column: str | int | None


def local_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run as a user id that has no name.
        return "local"


def fetch(
    core: Core, tokens: Iterable[str], start: When, end: When | None, rates: str | None, type_id: str | None
) -> ChangeReport:
    from pricecore.services.conversion.options import GivenOptions, resolve_options
    from pricecore.services.jobs.on_demand.fetcher import Fetcher

    names = list(tokens) if isinstance(tokens, Iterable) and not isinstance(tokens, str) else [None]
    if not all(isinstance(name, str) for name in names) or not (names or rates):
        raise invalid("tokens", tokens, 'is not a list of tokens, such as ["BTC", "GBP"]')
    records, now, given = core.store.records, core.now(), GivenOptions(rates=rates)
    if (first := parse_range(start, end, now)[0]) > now:
        raise invalid("start", iso(first), "is in the future")
    instants = [first, *daily_timeline(start, end, now)]
    resolve_options(given, TokenResolver(records), core)
    if type_id is not None:
        require_type(records, type_id := parse_type_id(type_id, "type"), "type")
    fetcher = Fetcher(core, local_user())
    ids = [fetcher.token(name, "tokens", type_id) for name in cast(list[str], names)]
    fetcher.fetch({(token, EUR if token == USD else USD): instants for token in ids or [EUR]}, given)
    report = fetcher.report
    warnings = [*report.warnings, *(f"{each.asset}: {each.detail}" for each in report.missing)]
    return ChangeReport(report.change_id, report.written, report.new_tokens, warnings, report.to_json())


def import_file(core: Core, path: str | os.PathLike[str], flags: ImportFlags) -> ChangeReport:
    from pricecore.files.hints import Hints
    from pricecore.files.parsing.numbers import COMMA, POINT
    from pricecore.services.transfer.importing import ImportOptions, import_files
    from pricecore.services.transfer.importing.options import parse_splits
    from pricecore.services.transfer.importing.report import import_warnings

    if not isinstance(path, str | os.PathLike):
        raise invalid("path", path, "is not a file's path")
    given = _checked_flags(flags)
    hints = Hints(
        columns={role: str(given[f"{role}_column"]) for role in _COLUMN_ROLES if f"{role}_column" in given},
        aliases=given.get("map", {}),
        decimal_mark={"point": POINT, "comma": COMMA}.get(given.get("decimal_mark", "")),
        **{name: given[name] for name in _PLAIN_HINTS if name in given},
    )
    splits = given.get("split", ())
    options = ImportOptions(
        hints,
        type_id=given.get("type"),
        splits=parse_splits([splits] if isinstance(splits, str) else map(str, splits)),
        per=parse_decimal(given["per"], "per") if "per" in given else None,
        editor=local_user(),
        **{
            name: given[name]
            for name in ("source", "rates", "invert", "force", "dry_run", "skip_invalid")
            if name in given
        },
    )
    report = import_files(core, [os.fspath(path)], options)
    written, warnings = report.added + report.changed, list(import_warnings(report))
    return ChangeReport(report.change_id, written, report.new_tokens, warnings, report.to_json())


def _checked_flags(flags: ImportFlags) -> dict[str, Any]:
    """The flags that are not None, once they have passed the checks that Click makes on the command line."""
    from pricecore.domain.rate_sets import Validity
    from pricecore.files.layouts.central_banks import ECB_LAYOUT
    from pricecore.files.layouts.wide_tables import WIDE_LAYOUT
    from pricecore.files.parsing.dates import DAY_FIRST, EARLIER, LATER, MONTH_FIRST, YEAR_FIRST

    if unknown := flags.keys() - ImportFlags.__optional_keys__:
        raise TypeError(
            f"unknown flag {min(unknown)!r}; the flags are {', '.join(ImportFlags.__annotations__)}"
        )
    choices = {
        "valid": tuple(map(str, Validity)),
        "layout": (ECB_LAYOUT, WIDE_LAYOUT),
        "date_order": (DAY_FIRST, MONTH_FIRST, YEAR_FIRST),
        "dst": (EARLIER, LATER),
        "decimal_mark": ("point", "comma"),
    }
    kinds: dict[str, Any] = {
        **dict.fromkeys(("invert", "dry_run", "force", "skip_invalid"), bool),
        **dict.fromkeys((f"{role}_column" for role in _COLUMN_ROLES), str | int),
        "per": object,
        "split": Sequence,
        "map": Mapping,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    for name, value in given.items():
        if not isinstance(value, kinds.get(name, str)):
            raise invalid(name, value, f"is of the wrong type, {type(value).__name__}")
        if name in choices and value not in choices[name]:
            raise invalid(name, value, f"is not one of {', '.join(choices[name])}")
    return given


def record(
    core: Core, rows: Iterable[PriceRow], type_id: str | None, source: str | None, force: bool
) -> ChangeReport:
    from pricecore.services.prices.recording import GivenPrice, record_prices

    given = []
    for row in rows if isinstance(rows, Iterable) else [rows]:
        if not isinstance(row, tuple | list) or len(row) != 4:
            raise invalid("prices", row, "is not (token, base, at, price)")
        token, base, at, price = row
        given.append(GivenPrice(token, base, price, at, source=source, type_id=type_id))
    done = record_prices(core, given, author=local_user(), force=force, is_local=True)
    written = done["added"] + done["changed"]
    return ChangeReport(done["changeId"], written, done["createdTokens"], done["warnings"], done)


def add_token(core: Core, symbol: str | None, type_id: str, **details: Any) -> tuple[TokenId, list[str]]:
    """Find or create a token. Returns its id and any warnings."""
    from pricecore.services.jobs.fetching.corrections import withdraw_corrected
    from pricecore.services.jobs.run import Run
    from pricecore.services.tokens.find_or_create import find_or_create
    from pricecore.services.tokens.request import TokenRequest

    saved = find_or_create(core, TokenRequest.parse(type_id, symbol, **details))
    if details["provider_metadata"] and not saved.created:
        withdraw_corrected(Run(core, inline=True, author=local_user()), [saved.token])
    return saved.token.id, saved.warnings
