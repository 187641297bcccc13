"""Gather what an auditor needs to check a valued file: its totals, options, prices and doubtful rows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import reduce
from hashlib import sha256
from importlib.metadata import version

from pricecore.domain.decimals import MONEY, ZERO, plain, rounded_text
from pricecore.domain.errors import PricecoreError
from pricecore.domain.instants import describe_duration, iso, to_millis
from pricecore.domain.rate_sets import rate_set
from pricecore.domain.token_ids import TokenId, symbol_of
from pricecore.domain.tokens import Token
from pricecore.files.layouts.amounts.entries import NotAnEntry
from pricecore.files.output.cells import round_half_up
from pricecore.files.output.csv import Writable
from pricecore.files.output.evidence import Section, write_evidence
from pricecore.graph.conversion import Conversion, Leg
from pricecore.graph.options import Options
from pricecore.services.conversion.results import stale_indexes
from pricecore.services.transfer.amount_files import ConvertedFile

_NUMBER, _WORD, _TEXT = "number", "word", "text"
_ADVICE = re.compile(r"\s(?:Try:|To price it,|Add it with|To say what|No provider in use)")
_CHUNK = 1 << 20


def write_file_evidence(
    out: Writable, converted: ConvertedFile, currency: Token, options: Options, command: str
) -> None:
    """Write the evidence for a file that was valued under `options`. `command` is the one that values it again."""
    values: dict[TokenId, list[Decimal]] = defaultdict(list)
    uses: dict[Leg, list[int]] = defaultdict(list)
    for line, conversion in zip(converted.lines, converted.results, strict=True):
        if conversion:
            amount, places = conversion.amount, converted.places
            values[conversion.from_].append(amount if places is None else round_half_up(amount, places))
            for leg in conversion.legs:
                uses[Leg(leg.row, False, leg.link, leg.splits)].append(line)
    every = [value for each in values.values() for value in each]
    stale = len(stale_indexes(converted.results))
    unpriced = sum(not isinstance(error, NotAnEntry) for error in converted.results.errors.values())
    cautions = [
        *[f"Rows with no value, which the total leaves out: {unpriced:,}."] * bool(unpriced),
        *[f"Rows that rest on a stale price, which the total includes: {stale:,}."] * bool(stale),
    ]
    doubtful = list(_doubtful_rows(converted))
    sections = [
        _totals(values, every, converted, currency),
        Section(
            "Rows that are stale or have no value",
            () if doubtful else ["There are none."],
            [("Line", _NUMBER), ("State", _WORD), ("As written", _TEXT), ("Why", _TEXT)],
            doubtful,
        ),
        Section(
            "File and options", (), [("What", _WORD), ("Setting", _TEXT)], list(_settings(converted, options))
        ),
        Section(
            "To get these figures again",
            [
                "Run this on the same file and store. Prices that were corrected, withdrawn or added since then change "
                "nothing. Names are looked up afresh, so check that they still mean the assets listed above."
            ],
            command=command,
        ),
        Section(
            "Prices used",
            [
                "Times are in UTC. A row's value is its amount multiplied or divided by each price on its route."
            ],
            [
                ("Asset", _WORD),
                ("Price", _NUMBER),
                ("In", _WORD),
                ("At", _WORD),
                ("Source", _TEXT),
                ("Rows", _NUMBER),
                ("First line", _NUMBER),
            ],
            [
                (*_price(leg), f"{len(uses[leg]):,}", uses[leg][0])
                for leg in sorted(uses, key=lambda leg: (leg.row.pair, leg.row.timestamp))
            ],
        ),
    ]
    total = (
        f"{rounded_text(_sum(every), currency.decimals)} {currency.symbol}" if every else "No row has a value"
    )
    summary = f"The sum of {len(every):,} of its {len(converted.lines):,} rows, each valued at its own time."
    write_evidence(out, f"Valuation of {converted.report.name}", total, summary, cautions, sections)


def _totals(
    values: dict[TokenId, list[Decimal]], every: list[Decimal], converted: ConvertedFile, currency: Token
) -> Section:
    def row(name: str, amounts: Sequence[Decimal]) -> tuple[str, ...]:
        parts = [each for each in amounts if each > 0], [each for each in amounts if each < 0], amounts
        return name, f"{len(amounts):,}", *(rounded_text(_sum(part), currency.decimals) for part in parts)

    rounding = (
        "Sums are rounded only to be shown"
        if converted.places is None
        else "Each row was rounded before it was added"
    )
    return Section(
        f"Totals in {currency.symbol}",
        [f"{rounding}. The exact sum is {plain(_sum(every))}." if every else "There are none."],
        [("Asset", _WORD), *((name, _NUMBER) for name in ("Rows", "Positive", "Negative", "Sum"))],
        [*(row(token, values[token]) for token in sorted(values)), row("All", every)] if every else [],
    )


def _sum(amounts: Sequence[Decimal]) -> Decimal:
    return reduce(MONEY.add, amounts, ZERO)


def _doubtful_rows(converted: ConvertedFile) -> Iterator[tuple[object, ...]]:
    results = converted.results
    for index, (line, cells) in enumerate(converted.amounts.table):
        if (conversion := results[index]) is None:
            error = results.errors[index]
            state, why = (
                "left out" if isinstance(error, NotAnEntry) else "no value",
                _cause(error),
            )
        elif conversion.stale:
            state, why = "stale", _staleness(conversion)
        else:
            continue
        yield line, state, " | ".join(map(str, cells)), why


def _cause(error: PricecoreError) -> str:
    """An error without its advice, which is of no use to an auditor."""
    return _ADVICE.split(str(error))[0]


def _staleness(conversion: Conversion) -> str:
    if cited := next((leg.citation for leg in conversion.legs if leg.citation and leg.citation.stale), None):
        return f"It rests on the rate for {cited.period}, which may be incomplete or not the latest."
    oldest = min(leg.row.timestamp for leg in conversion.legs if not (leg.citation or leg.link))
    return f"It rests on a price from {iso(oldest)}, {describe_duration(to_millis(conversion.at) - oldest)} earlier."


def _price(leg: Leg) -> tuple[str, ...]:
    """A price's token, figure, currency, time and source."""
    when, source = iso(leg.row.timestamp), f"{leg.source}, {leg.granularity}"
    if leg.link:
        when, source = leg.link.dates, f"{leg.source}, {leg.link.kind}"
    elif cited := leg.citation:
        when, source = cited.period, f"{cited.publisher}, {cited.rule}"
        source += f", table {cited.table_number}" if cited.table_number else ""
        source += f", mean of {cited.rate_count}" if cited.rate_count else ""
    if leg.splits:
        splits = ", ".join(f"{symbol_of(token)}'s {split}" for token, split in leg.splits)
        source += f"; {plain(leg.row.price)} before {splits}"
    return leg.token_id, plain(leg.price), leg.base_token_id, when, source


def _settings(converted: ConvertedFile, options: Options) -> Iterator[tuple[str, str]]:
    reading, digest = converted.report.reading, sha256()
    with converted.amounts.table.source.open() as file:
        while chunk := file.read(_CHUNK):
            digest.update(chunk)
    yield "File", converted.report.name
    yield "SHA-256", digest.hexdigest()
    yield "Columns", ", ".join(f"{role}: {heading}" for role, heading in reading.columns.items())
    yield "Time zone", reading.timezone
    yield from (("Note", note) for note in (*reading.notes, *converted.report.warnings))
    yield "Currency", converted.target
    rates = options.rates
    yield (
        "Exchange rates",
        f"{rate_set(rates.name).publisher} ({rates.name}), rule {rates.rule}" if rates else "Market prices",
    )
    yield "Prices preferred", str(options.prefer or "The latest at each row's time")
    yield "Routing", f"{options.routing}, at most {options.max_depth} legs, through {', '.join(options.hubs)}"
    yield "Maximum age", describe_duration(options.max_age)
    yield "Prices as known at", iso(options.known_at or 0)
    yield "Made by", f"pricecore {version('pricecore')}"
