"""Run an import: check every file, create the missing tokens, write the rows, and return a report."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pricecore.domain.rate_sets import parse_set_name, rate_set
from pricecore.domain.token_ids import TokenId
from pricecore.files.layouts.backup import is_backup
from pricecore.files.layouts.detection import read_price_file
from pricecore.files.parsing.input_files import InputFile, files_in
from pricecore.files.problems import SkippedRows, UnreadableFile, with_location
from pricecore.services.core import Core
from pricecore.services.tokens.creation import ensure_tokens
from pricecore.services.tokens.names import TokenResolver
from pricecore.services.transfer.importing.checking import FileCheck, check_manual_rows, resolve_duplicates
from pricecore.services.transfer.importing.misreadings import check_plausible
from pricecore.services.transfer.importing.options import ImportOptions
from pricecore.services.transfer.importing.rate_sets import RateImport
from pricecore.services.transfer.importing.report import FileReport, ImportReport
from pricecore.services.transfer.importing.staging import Staging, open_staging
from pricecore.services.transfer.importing.targets import Targets
from pricecore.services.transfer.importing.writing import import_change, manual_series, write_staged
from pricecore.store.repositories.tokens import get_tokens


def import_files(
    core: Core, paths: Iterable[Path | str], options: ImportOptions | None = None
) -> ImportReport:
    """Import price files or restore a backup. One bad row refuses every file; importing again changes nothing."""
    options = options or ImportOptions()
    sources = [source for path in paths for source in files_in(path)]
    backups = [source for source in sources if is_backup(source, options.hints.encoding)]
    if backups and len(sources) > 1:
        problem = UnreadableFile("A backup is restored on its own. Import the other files afterwards.")
        raise with_location(problem, backups[0].name)
    if backups:
        # It brings pydantic and the market-map reader, which other imports do without.
        from pricecore.services.transfer.backup.restoring import restore

        if options.invert or options.per or options.rates is not None:
            problem = UnreadableFile("A backup is restored as it is. Leave out --invert, --per and --rates.")
            raise with_location(problem, backups[0].name)
        return restore(core, backups[0], options)
    if options.rates is not None:
        return _import_rates(core, parse_set_name(options.rates, "--rates"), sources, options)
    report = ImportReport(options.dry_run)
    with open_staging() as staging:
        _check(core, sources, staging, options, report)
        tokens = _summarise(staging, report)
        check_plausible(core, staging, report.files, options)
        report.new_tokens = sorted(tokens - get_tokens(core.store.records, tokens).keys())
        if not options.dry_run:
            ensure_tokens(core, tokens)
        with import_change(core, staging, options, report) as change:
            write_staged(change, staging, options, report)
        report.change_id = change.id
    return report


def _import_rates(
    core: Core, name: str, sources: Sequence[InputFile], options: ImportOptions
) -> ImportReport:
    report = ImportReport(options.dry_run)
    with open_staging() as staging:
        rates = RateImport(core, rate_set(name), staging, options)
        staged = [rates.stage(number, source) for number, source in enumerate(sources)]
        for entry, _ in staged:
            entry.warnings += options.unused_warnings()
            report.files.append(entry)
        resolve_duplicates(staging, report.files, [last_wins for _, last_wins in staged])
        _summarise(staging, report)
        check_plausible(core, staging, report.files, options)
        with import_change(core, staging, options, report) as change:
            rates.write(change, report)
        report.change_id = change.id
    return report


def _check(
    core: Core, sources: Sequence[InputFile], staging: Staging, options: ImportOptions, report: ImportReport
) -> None:
    names, now = TokenResolver(core.store.records), core.now()
    claims: dict[str, TokenId] = {}
    last_wins = []
    for number, source in enumerate(sources):
        file = read_price_file(source, options.hints, has_per=options.per is not None)
        entry = FileReport(SkippedRows(source.name, options.skip_invalid), file.layout, source.warnings)
        targets = Targets(names, claims, file, options, entry)
        check = FileCheck(number, targets, staging, now, source.saved_at)
        check.stage(file, entry, options.progress)
        targets.warn_of_unused_flags()
        report.files.append(entry)
        last_wins.append(file.last_wins)
    for entry in report.files:
        entry.warnings += options.unused_warnings()
    resolve_duplicates(staging, report.files, last_wins)
    check_manual_rows(staging, report.files, manual_series(staging))


def _summarise(staging: Staging, report: ImportReport) -> set[TokenId]:
    """Record each file's row count and time range in the report, and return the tokens that have rows."""
    tokens: set[TokenId] = set()
    for series, kind, rows, start, end in staging.extents():
        report.files[staging.kinds[kind].file].cover(rows, start, end)
        tokens.update(staging.series[series].pair)
    problems = [problem for file in report.files for problem in file.skips.problems]
    if problems and not tokens:
        raise problems[0]  # Skipping every row would pass a misread file off as a success.
    for file in report.files:
        if not file.rows and not file.skips.by_reason:
            file.warnings.append("It holds no prices.")
    return tokens
