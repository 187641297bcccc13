"""The request being served. Routes read it from here, because Powertools shares its own between threads."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from typing import Any

from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from pricecore.domain.errors import InvalidInput
from pricecore.services.core import Core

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
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal)
    except (ValueError, ArithmeticError) as error:
        raise InvalidInput(f"The body is not valid JSON: {error}.", field="body") from None
    except RecursionError:
        raise InvalidInput("The body is nested too deeply.", field="body") from None
