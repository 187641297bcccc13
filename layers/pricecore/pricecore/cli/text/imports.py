"""Format an import's report for the terminal."""

from collections.abc import Iterable, Iterator

from pricecore.cli.text.changes import undo_hint
from pricecore.domain.instants import iso
from pricecore.services.transfer.importing.report import FileReport, ImportReport

_MOST_NAMES_SHOWN = 50
_RESTORED = {
    "tokens": "tokens",
    "tokenTypes": "added types",
    "priceEdits": "edits",
    "marketMaps": "market maps",
}


def describe_import(report: ImportReport) -> Iterator[str]:
    for file in report.files:
        yield from _file_lines(file)
    if report.restored:
        yield f"  also     {', '.join(f'{_RESTORED[kind]}: {count:,}' for kind, count in report.restored.items())}"
    if report.new_tokens:
        yield f"New tokens: {_shortened_list(report.new_tokens)}"
    if report.written.protected:
        yield f"Skipped {report.written.protected:,} whose place a correction, or a manual or imported price, holds."
    counts = f"{report.added:,} added, {report.changed:,} changed, {report.unchanged:,} unchanged"
    counts += f", {report.skipped:,} skipped."
    yield f"{counts} This was a dry run: nothing was written." if report.dry_run else counts
    yield from undo_hint(report.change_id)


def _file_lines(file: FileReport) -> Iterator[str]:
    yield file.file
    yield f"  layout   {file.layout}"
    yield from file.reading.lines()
    if file.tokens:
        names = (token if name == token else f"{name} -> {token}" for name, token in file.tokens.items())
        yield f"  tokens   {_shortened_list(dict.fromkeys(names))}"
    if file.start is not None and file.end is not None:
        yield f"  prices   {file.rows:,}, from {iso(file.start)} to {iso(file.end)}"
    if skipped := +file.skips.by_reason:
        yield f"  skipped  {', '.join(f'{count:,} {reason}' for reason, count in skipped.items())}"


def _shortened_list(names: Iterable[str]) -> str:
    listed = list(names)
    more = len(listed) - _MOST_NAMES_SHOWN
    return ", ".join(listed[:_MOST_NAMES_SHOWN]) + (f" and {more:,} more (see --json)" if more > 0 else "")
