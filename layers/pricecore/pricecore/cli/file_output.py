"""Where a command's file goes: standard output, or a path that is replaced whole or not at all."""

import codecs
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from pricecore.cli.console import Console, printable
from pricecore.client import store_location
from pricecore.domain.errors import PricecoreError, invalid
from pricecore.files.output.csv import Writable

output_option = click.option("--output", "-o", metavar="FILE", help="Default: standard output.")


class _Terminal:
    """Standard output when it is a terminal. It escapes control characters, which a file's text may hold."""

    def write(self, text: str, /) -> None:
        click.echo(printable(text), nl=False)


@contextmanager
def open_output(console: Console, name: str | None) -> Iterator[Writable]:
    """Open the named file, or standard output for None or `-`. Files are UTF-8 whatever the locale."""
    encoder = codecs.getwriter("utf-8")
    try:
        if name is None or name == "-":
            sys.stdout.flush()
            yield _Terminal() if sys.stdout.isatty() else encoder(sys.stdout.buffer, "backslashreplace")
            sys.stdout.flush()
        else:
            with _replacing(_checked(console, name)) as path, path.open("wb") as file:
                yield encoder(file, "backslashreplace")
    except BrokenPipeError:
        raise  # Click ends quietly, as `| head` expects.
    except OSError as error:
        raise PricecoreError(f"Cannot write {name or 'the output'}: {error.strerror}.") from None


def _checked(console: Console, name: str) -> Path:
    path = Path(name)
    if path.is_dir() or not path.parent.is_dir():
        raise invalid("--output", name, "is not a file in a folder that exists")
    if path.resolve() == Path(store_location(console.store)).expanduser().resolve():
        raise invalid("--output", name, "is the store itself")
    return path


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device.
        return
    path = path.resolve()
    draft = path.with_name(f".pricecore-{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
        if path.exists():
            shutil.copymode(path, draft)
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
