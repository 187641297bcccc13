"""Read and write backups: JSON Lines, with the version on the first line and the count of entries on the last."""

import json
from collections.abc import Iterable, Iterator, Mapping
from enum import StrEnum
from typing import Any

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import InvalidInput, invalid, quoted
from pricecore.domain.history.changes import is_change_id
from pricecore.domain.history.versions import Action, Provenance, Version, Versions
from pricecore.domain.instants import iso, iso_or_none, parse_start
from pricecore.domain.prices import Granularity, Origin, Price, PriceKey, parse_choice, parse_source
from pricecore.domain.ratios.history import RatioVersion
from pricecore.domain.token_ids import TokenId
from pricecore.files.output.csv import Writable
from pricecore.files.parsing.input_files import InputFile
from pricecore.files.parsing.rows import json_object
from pricecore.files.parsing.table import first_line
from pricecore.files.parsing.text import Text
from pricecore.files.problems import UnreadableFile, locating_errors, with_location

BACKUP_VERSION = 2
# The market map is one line, and may be 2,500,000 bytes.
MAX_BACKUP_LINE_LENGTH = 4_000_000

_START, _END = "pricecore-backup", "end"


class EntryKind(StrEnum):
    TOKEN_TYPE = "token-type"
    TOKEN = "token"
    PROVIDER_IDS = "provider-ids"
    PRICE = "price"
    PRICE_VERSIONS = "price-versions"
    RATIOS = "ratios"
    CHANGE_RECORD = "change-record"
    PRICE_EDIT = "price-edit"
    MARKET_MAP = "market-map"


def write_backup(stream: Writable, entries: Iterable[tuple[EntryKind, Mapping[str, Any]]]) -> None:
    """Write entries as a backup. It holds no time or store name, so equal contents give equal files."""
    encode = json.JSONEncoder(separators=(",", ":")).encode
    stream.write(encode({"kind": _START, "version": BACKUP_VERSION}) + "\n")
    count = 0
    for kind, document in entries:
        stream.write(encode({"kind": kind.value, **document}) + "\n")
        count += 1
    stream.write(encode({"kind": _END, "entries": count}) + "\n")


def is_backup(source: InputFile, encoding: str | None) -> bool:
    with locating_errors(source.name):
        first = "" if source.is_workbook else first_line(Text(source, encoding))
    return first.startswith("{") and f'"{_START}"' in first


def read_backup(source: InputFile, encoding: str | None) -> Iterator[tuple[int, EntryKind, dict[str, Any]]]:
    """Yield each entry's line number, kind and document. A truncated backup raises only once its end is reached."""
    count, ended, number = -1, False, 0
    for number, line in enumerate(Text(source, encoding, MAX_BACKUP_LINE_LENGTH), 1):
        if line.isspace():
            continue
        try:
            document = _document(line)
            kind = document.pop("kind", None)
            if ended:
                raise UnreadableFile(
                    "The backup goes on after its last line. Restore each backup on its own."
                )
            if count < 0:
                _check_version(document.get("version"))
            elif ended := kind == _END:
                _check_count(document.get("entries"), count)
            else:
                yield number, parse_choice(EntryKind, kind, "kind"), document
        except InvalidInput as error:
            raise with_location(error, source.name, number) from None
        count += 1
    if not ended:
        cut_short = UnreadableFile("The backup stops here, so it was cut short. Export it again.")
        raise with_location(cut_short, source.name, number)


def price_document(row: Price) -> dict[str, Any]:
    return {**row.to_json(), "origin": row.origin.value, "expiresAt": iso_or_none(row.expires_at)}


def read_price(document: Mapping[str, Any]) -> Price:
    """Parse a backup's price entry, as `price_document` wrote it. The caller checks that the tokens exist."""
    expiry = document["expiresAt"]
    return Price(
        str(document["tokenId"]),
        str(document["baseTokenId"]),
        parse_start(document["timestamp"], "timestamp"),
        parse_choice(Granularity, document["granularity"], "granularity"),
        parse_decimal(document["price"], "price"),
        parse_source(document["source"]),
        parse_choice(Origin, document["origin"], "origin"),
        None if expiry is None else parse_start(expiry, "expiresAt"),
    )


def provenance_document(provenance: Provenance) -> dict[str, Any]:
    """What a backup of everything adds to a price entry."""
    return {"changeId": provenance.change_id, "knownAt": iso_or_none(provenance.known_at)}


def read_provenance(document: Mapping[str, Any]) -> Provenance:
    known_at = document.get("knownAt")
    return _checked(
        Provenance(document.get("changeId"), None if known_at is None else parse_start(known_at, "knownAt"))
    )


def versions_document(key: PriceKey, versions: Versions) -> dict[str, Any]:
    return {
        "tokenId": key.token,
        "baseTokenId": key.base,
        "timestamp": iso(key.timestamp),
        "granularity": key.granularity.value,
        "versions": [each.to_json() for each in versions],
    }


def read_versions(document: Mapping[str, Any]) -> tuple[PriceKey, Versions]:
    """Parse an entry that `versions_document` wrote."""
    at, granularity = parse_start(document["timestamp"], "timestamp"), Granularity(document["granularity"])
    key = PriceKey(str(document["tokenId"]), str(document["baseTokenId"]), at, granularity)
    versions = tuple(Version.from_json(key, each) for each in document["versions"])
    for version in versions:
        _checked(version.provenance)
        if (version.row is None) == (version.action in (Action.WRITE, Action.REPEAT)):
            raise invalid("versions", version.action, "has a price where it should have none, or lacks one")
        if version.row:
            parse_source(version.row.source)
            if type(version.row.expires_at or 0) is not int:
                raise invalid("versions", version.row.expires_at, "is not a time")
    return key, versions


def ratios_document(token: TokenId, versions: Iterable[RatioVersion]) -> dict[str, Any]:
    return {"tokenId": token, "versions": [each.to_json() for each in versions]}


def read_ratios(document: Mapping[str, Any]) -> tuple[TokenId, list[RatioVersion]]:
    """Parse an entry that `ratios_document` wrote."""
    versions = list(map(RatioVersion.from_json, document["versions"]))
    for version in versions:
        _checked(Provenance(version.change_id, version.known_at))
    return str(document["tokenId"]), versions


def _checked(provenance: Provenance) -> Provenance:
    change_id, known_at = provenance
    if not (change_id is None or is_change_id(change_id)) or type(known_at or 0) is not int:
        raise invalid("changeId", change_id, "is not a change's id with its time")
    return provenance


def _document(line: str) -> dict[str, Any]:
    try:
        return json_object(line)
    except InvalidInput:
        if line.endswith(("\n", "\r")):
            raise
        raise UnreadableFile("The backup stops in mid-line, so it was cut short. Export it again.") from None


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise invalid("version", version, "is not a backup's version")
    if version > BACKUP_VERSION:
        raise UnreadableFile(
            f"The backup has format {quoted(version)}, and this pricecore reads up to {BACKUP_VERSION}. "
            "Upgrade pricecore."
        )


def _check_count(stated: object, found: int) -> None:
    if stated != found:
        raise UnreadableFile(
            f"The backup should have {quoted(stated)} entries and has {found}. Export it again."
        )
