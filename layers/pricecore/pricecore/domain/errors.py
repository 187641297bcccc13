"""Every error that pricecore reports on purpose. Each is also an RFC 9457 problem document."""

from typing import Any, ClassVar

_LONGEST_QUOTE = 60


def quoted(value: object) -> str:
    """A user's value, made short and printable enough for a message or a log line."""
    try:
        text = str(value)
    except (ValueError, RecursionError):  # An integer of thousands of digits, or lists nested as deeply.
        text = "…"
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


class PricecoreError(Exception):
    """The base of every pricecore error. `code` is stable, and `details` become members of the problem document."""

    code: ClassVar[str] = "failed"
    title: ClassVar[str] = "The work failed"
    status: ClassVar[int] = 500
    exit_code: ClassVar[int] = 1

    def __init__(self, message: str, **details: Any) -> None:
        super().__init__(message)
        self.details = details

    def to_json(self) -> dict[str, Any]:
        return {
            "type": f"urn:pricecore:problem:{self.code}",
            "title": self.title,
            "status": self.status,
            "code": self.code,
            "detail": str(self),
            **self.details,
        }


class InvalidInput(PricecoreError, ValueError):
    """The caller's mistake. `field`, where given, names the input at fault."""

    code = "invalid-input"
    title = "Invalid input"
    status = 422
    exit_code = 2


class TooLarge(InvalidInput):
    code = "too-large"
    title = "Past a stated limit"
    status = 413


class UnknownToken(InvalidInput):
    code = "unknown-token"
    title = "Unknown token"
    status = 404


class AmbiguousToken(InvalidInput):
    """A bare symbol fits several tokens; `candidates` lists their ids."""

    code = "ambiguous-token"
    title = "Ambiguous token"
    status = 409


class NoRoute(PricecoreError):
    code = "no-route"
    title = "No route"
    status = 404


class NotFound(PricecoreError):
    code = "not-found"
    title = "Not found"
    status = 404


class Forbidden(PricecoreError):
    code = "forbidden"
    title = "Not allowed"
    status = 403


class Conflict(PricecoreError):
    """A write clashes with what another writer stored."""

    code = "conflict"
    title = "Conflicting write"
    status = 409


class StoreUnavailable(PricecoreError):
    """The store could not be read or written. This says nothing about what it holds."""

    code = "store-unavailable"
    title = "The store is unavailable"
    status = 503


def invalid(field: str, value: object, reason: str) -> InvalidInput:
    """The error for one bad value, such as `amount 'NaN' is not a decimal number`."""
    return InvalidInput(f"{field} {quoted(value)} {reason}.", field=field)
