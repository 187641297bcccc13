"""Token types are rows, so that an admin can add to the built-in ones."""

from pricecore.domain.builtin import TOKEN_TYPES
from pricecore.domain.errors import invalid
from pricecore.store.protocols import RecordReader
from pricecore.store.records import Key
from pricecore.store.updates import get

_PARTITION = "token-type"


def list_types(records: RecordReader) -> dict[str, str]:
    """Each type's name by its id."""
    return TOKEN_TYPES | {record.key.sort: record.data["name"] for record in records.query(_PARTITION)}


def require_type(records: RecordReader, type_id: str, field: str = "typeId") -> None:
    if type_id not in TOKEN_TYPES and get(records, Key(_PARTITION, type_id)) is None:
        raise invalid(field, type_id, f"is not a token type; the types are {', '.join(list_types(records))}")
