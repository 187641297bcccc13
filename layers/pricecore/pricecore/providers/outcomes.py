"""The outcomes of asking a provider. Each is a type of its own, so that an outage cannot be taken for a miss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Generic, NamedTuple, ParamSpec, TypeAlias, TypeVar

from pricecore.domain.instants import Millis

_T = TypeVar("_T")
_T_co = TypeVar("_T_co", covariant=True)
_P = ParamSpec("_P")

# What reading a document of the wrong shape raises. XML's ParseError is a SyntaxError.
SHAPE_ERRORS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, SyntaxError)


class Span(NamedTuple):
    """A range of time. Both ends are included."""

    start: Millis
    end: Millis


@dataclass(frozen=True, slots=True)
class Found(Generic[_T_co]):
    value: _T_co


@dataclass(frozen=True, slots=True)
class NoData:
    """The provider was asked and has no such price or asset. This is the only failure that may be cached as a miss.

    In an answer about daily history `span` is always set, and the claim holds for that part alone.
    """

    reason: str = "has no price"
    span: Span | None = None


@dataclass(frozen=True, slots=True)
class NotCovered:
    """The question is outside what the provider offers: the token, the currency, or a time before its history.

    It says nothing of whether a price exists, and is no fault. Ask the next provider.
    """

    reason: str


@dataclass(frozen=True, slots=True)
class Unavailable:
    """The provider could not be asked, or its reply made no sense. Never a miss.

    `reason` is safe to log and to show. `retry_after` is how long to wait, where that is known.
    `rest_provider` is true when other requests would fail too (429, 5xx, a timeout, a bad key).
    `needs_setup` is true when trying again is useless until someone changes a key or a plan.
    `no_endpoint` is true when the path is not served, to anyone or on this plan, though others may be.
    """

    reason: str
    retry_after: Millis | None = None
    rest_provider: bool = True
    needs_setup: bool = False
    no_endpoint: bool = False


Failure: TypeAlias = NoData | NotCovered | Unavailable
Outcome: TypeAlias = Found[_T] | Failure


class ProviderFailure(Exception):
    """A `Failure` raised as an exception inside an adapter. `returns_outcome` turns it back into an outcome."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.reason)
        self.failure = failure


def optional_endpoint(call: Callable[[], _T]) -> _T | Unavailable:
    """Call an endpoint that the adapter can do without. Returns its result, or `Unavailable` if it is not served."""
    try:
        return call()
    except ProviderFailure as error:
        if isinstance(error.failure, Unavailable) and error.failure.no_endpoint:
            return error.failure
        raise


def returns_outcome(call: Callable[_P, _T]) -> Callable[_P, Outcome[_T]]:
    """Wrap a function to return `Found(result)`, or a failure if it raises `ProviderFailure` or trips on a reply."""

    @wraps(call)
    def guarded(*args: _P.args, **kwargs: _P.kwargs) -> Outcome[_T]:
        try:
            return Found(call(*args, **kwargs))
        except ProviderFailure as error:
            return error.failure
        except SHAPE_ERRORS as error:
            # Only the error's type is told: its text may quote the reply, and a reply may echo a key.
            reason = f"sent a reply of an unexpected shape ({type(error).__name__})"
            return Unavailable(reason, rest_provider=False)

    return guarded
