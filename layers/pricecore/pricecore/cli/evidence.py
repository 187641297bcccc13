"""`convert-file --evidence`: check the page's name, and write it with the command that gives its figures again."""

import shlex
from pathlib import Path

import click
from click.core import ParameterSource

from pricecore.cli.console import Console
from pricecore.cli.file_output import open_output
from pricecore.domain.errors import invalid
from pricecore.domain.instants import HOUR, SECOND, iso
from pricecore.graph.options import Options
from pricecore.services.conversion.options import GivenOptions, resolve_options
from pricecore.services.tokens.names import TokenResolver
from pricecore.services.transfer.amount_files import ConvertedFile
from pricecore.store.repositories.tokens import existing_token

# Flags that the command leaves out, since they would fetch or overwrite something, or that it gives itself.
_NOT_REPEATED = ("file", "to", "fetch", "evidence", "output", "as_json", "semicolons", "known_at", "max_age")


def check_evidence(name: str, *others: str | None) -> None:
    """Refuse, before any work, a name that cannot be the page's. `others` are the command's other files."""
    path = Path(name)
    if path.suffix.lower() not in (".html", ".htm"):
        raise invalid("--evidence", name, "does not end in .html")
    if path.is_dir() or not path.parent.is_dir():
        raise invalid("--evidence", name, "is not a file in a folder that exists")
    if any(other and path.resolve() == Path(other).resolve() for other in others):
        raise invalid("--evidence", name, "is another of this command's files")


def save_evidence(console: Console, name: str, converted: ConvertedFile, given: GivenOptions) -> None:
    from pricecore.services.transfer.evidence import write_file_evidence

    core = console.core
    # As in the conversion, the file's zone is also the question's where a rate set is named.
    zone = converted.amounts.table.hints.timezone if converted.is_cited else None
    pinned: GivenOptions = {**given, "known_at": converted.known_at, "timezone": zone}
    options = resolve_options(pinned, TokenResolver(core.store.records), core)
    currency = existing_token(core.store.records, converted.target)
    with open_output(console, name) as out:
        write_file_evidence(out, converted, currency, options, _command(converted, options))
    console.note(f"Wrote the evidence to {name}.")


def _command(converted: ConvertedFile, options: Options) -> str:
    context = click.get_current_context()
    file = context.params["file"]
    words = ["pricecore", "convert-file", f"./{file}" if file != "-" and file.startswith("-") else file]
    words += ["--to", converted.target]
    for flag in context.command.params:
        name = flag.name or ""
        if name not in _NOT_REPEATED and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            given = context.params[name]
            for each in given if isinstance(given, tuple) else [given]:
                words += [flag.opts[0]] if each is True else [flag.opts[0], str(each)]
    # The default age is a setting, which may differ by then.
    age = f"{options.max_age // SECOND}s" if options.max_age % HOUR else f"{options.max_age // HOUR}h"
    return shlex.join([*words, "--max-age", age, "--known-at", iso(options.known_at or 0)])
