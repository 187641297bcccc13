"""Open a path as one or more sources of bytes: a plain file, a pipe, a gzip, or the members of a zip."""

import gzip
import io
import lzma
import stat
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from pricecore.domain.errors import InvalidInput, TooLarge
from pricecore.domain.instants import Millis
from pricecore.files.problems import UnreadableFile, locating_errors, with_location

MIB = 1 << 20
# A year of one-minute bars is 80 MiB, and a month of Binance's one-second bars about 400.
MAX_FILE_BYTES = 2_048 * MIB
MAX_UNPACKED_BYTES = 1_024 * MIB
# A pipe cannot be read twice, so it is held in memory.
MAX_PIPED_BYTES = 256 * MIB
MAX_ZIP_MEMBERS = 10_000
# Price tables shrink to a tenth or so. Small files are exempt, since they cost nothing to read.
MAX_ZIP_RATIO = 200
_RATIO_APPLIES_FROM = 16 * MIB

STANDARD_INPUT = "-"

# `zipfile` raises RuntimeError for a password, and ValueError for an offset outside the file.
_UNREADABLE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
XLS_START = b"\xd0\xcf\x11\xe0"
# The last byte begins a page or the footer, and tells this from text whose first heading begins with PAR1.
_PARQUET_START = b"PAR1\x15"
_GZIP_START = b"\x1f\x8b"
_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_FORMATS = {
    b"%PDF": "a PDF. Ask for the same table as CSV",
    _GZIP_START: "gzipped twice. Unpack it with gunzip",
    b"SQLite format": "an SQLite database. To move a store, use `pricecore export --format jsonl`",
}


@dataclass(frozen=True, slots=True)
class InputFile:
    """One input file, which can be opened any number of times. `warnings` gathers what readers had to assume."""

    name: str
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    saved_at: Millis | None = None
    # Its cells have types, so it is not read as text. A Parquet file counts as one.
    is_workbook: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name.replace("\\", "/").removesuffix(".gz")).stem

    @property
    def is_parquet(self) -> bool:
        return self.is_workbook and _start(self).startswith(_PARQUET_START)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _readable(self.name), self.opener() as stream:
            yield stream

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def files_in(path: Path | str) -> list[InputFile]:
    name = str(path)
    with _readable(name), locating_errors(name):
        source = _source(name)
        with source.open() as stream:
            packed = stream.seek(0, io.SEEK_END)
        if _start(source).startswith(_GZIP_START):
            source = _gunzipped(source, packed)
        start = _start(source)
        for magic, what in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise UnreadableFile(f"This is {what}.")
        if start[257:262] == b"ustar" and b"\0" in start[:257]:
            raise UnreadableFile("This is a tar archive. Unpack it and name the files.")
        if start.startswith(_ZIP_STARTS):
            return _unzipped(source, packed)
        return [replace(source, is_workbook=start.startswith((XLS_START, _PARQUET_START)))]


def only_file(path: Path | str) -> InputFile:
    first, *others = files_in(path)
    if others:
        error = UnreadableFile(f"It holds {len(others) + 1} files. Unpack it and name one.")
        raise with_location(error, str(path))
    return first


def _source(name: str) -> InputFile:
    if name == STANDARD_INPUT:
        return _piped("standard input", sys.stdin.buffer)
    path = Path(name)
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        with path.open("rb") as pipe:
            return _piped(name, pipe)
    _check_size(status.st_size, MAX_FILE_BYTES, "The file")
    return InputFile(name, lambda: path.open("rb"), status.st_mtime_ns // 1_000_000)


def _piped(name: str, pipe: IO[bytes]) -> InputFile:
    content = pipe.read(MAX_PIPED_BYTES + 1)
    _check_size(len(content), MAX_PIPED_BYTES, "Piped input")
    return InputFile(name, lambda: io.BytesIO(content))


def _start(source: InputFile) -> bytes:
    with source.open() as stream:
        return stream.read(512)


def _gunzipped(source: InputFile, packed: int) -> InputFile:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with source.opener() as stream, gzip.GzipFile(fileobj=stream) as content:
            yield cast("IO[bytes]", content)

    # The size that a gzip states cannot be trusted, so it is measured.
    with opener() as content:
        while content.read(MIB):
            _check_unpacked(content.tell(), packed, "gzip")
    unpacked = replace(source, opener=opener)
    if not _start(unpacked).startswith(_ZIP_STARTS):
        return unpacked
    with opener() as content:  # A zip is read out of order, which is slow through a gzip.
        return _piped(source.name, content)


def _unzipped(source: InputFile, packed: int) -> list[InputFile]:
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
    if len(members) > MAX_ZIP_MEMBERS:
        raise TooLarge(f"The zip holds more than {MAX_ZIP_MEMBERS:,} files, which is the limit.")
    # `zipfile` never yields more than a member's stated size, so these figures can be trusted.
    _check_unpacked(sum(member.file_size for member in members), packed, "zip")
    paths = {member.filename for member in members}
    if "xl/workbook.xml" in paths:
        return [InputFile(source.name, source.opener, source.saved_at, is_workbook=True)]
    if paths & {"mimetype", "[Content_Types].xml"}:
        raise UnreadableFile("This is an office document, but not .xlsx. Save it as .xlsx or CSV.")
    found = [
        InputFile(f"{source.name}/{member.filename}", partial(_member, source, member), source.saved_at)
        for member in members
        if not member.filename.endswith("/") and not _is_hidden(member.filename)
    ]
    if not found:
        raise UnreadableFile("The zip holds no files.")
    return found


@contextmanager
def _member(source: InputFile, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with source.opener() as stream, zipfile.ZipFile(stream) as archive, archive.open(member) as content:
        yield content


def _is_hidden(path: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(path).parts)


def _check_unpacked(unpacked: int, packed: int, kind: str) -> None:
    _check_size(unpacked, MAX_UNPACKED_BYTES, f"Unpacked, the {kind}")
    if unpacked > max(_RATIO_APPLIES_FROM, MAX_ZIP_RATIO * packed):
        raise TooLarge(f"The {kind} unpacks to over {MAX_ZIP_RATIO} times its size, which is the limit.")


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise TooLarge(f"{what} is over the limit of {limit // MIB:,} MiB. Split it into smaller files.")


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except InvalidInput:
        raise
    except _UNREADABLE as error:
        reason = getattr(error, "strerror", None) or str(error) or "it ends too soon"
        raise with_location(UnreadableFile(f"Cannot read it: {reason}."), name) from None
