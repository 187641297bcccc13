"""The request being served. Routes read it from here, because Powertools shares its own between threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from pricecore.domain.errors import InvalidInput
from pricecore.domain.json_input import parse_json
from pricecore.services.core import Core

_DEEPEST_BODY = 64

_current: ContextVar[tuple[APIGatewayProxyEventV2, Callable[[], Core]]] = ContextVar("request")


def event() -> APIGatewayProxyEventV2:
    return _current.get()[0]


def core() -> Core:
    return _current.get()[1]()


@contextmanager
def serving(request: APIGatewayProxyEventV2, open_core: Callable[[], Core]) -> Iterator[None]:
    token = _current.set((request, open_core))
    try:
        yield
    finally:
        _current.reset(token)


def parse_body(text: str) -> Any:
    """JSON whose fractions are read as `Decimal`, so that no digit passes through a float."""
    body = parse_json(text, "The body", field="body")
    # Just inside the parser's own limit, a body would overflow the stack of whatever walks it next.
    level = [body]
    for _ in range(_DEEPEST_BODY):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
    if level:
        raise InvalidInput("The body is nested too deeply.", field="body")
    return body
