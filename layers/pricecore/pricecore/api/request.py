"""The HTTP request being served: its event, its core, its body, its caller and whether that caller may write.

Routes read the request from here, because Powertools shares its own copy between threads.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from pricecore.domain.errors import Forbidden, InvalidInput
from pricecore.domain.json_input import parse_json
from pricecore.services.core import Core

_DEEPEST_BODY = 64
_Handler = TypeVar("_Handler")
READ_ONLY_HANDLERS: set[object] = set()
_READ_METHODS = ("GET", "HEAD", "OPTIONS")
# The caller when there is no authorizer: a direct invocation or `sam local`, never a deployed write route.
_ANONYMOUS = "unauthenticated"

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
    """Parse a request's JSON body. Fractions are read as `Decimal`, so that no digit passes through a float."""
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


def caller() -> str:
    """Who made the request: an IAM ARN, a JWT's subject, or the user who runs `pricecore serve`."""
    iam, claims = _authorizer("iam"), _authorizer("jwt").get("claims") or {}
    names = (iam.get("userArn"), iam.get("userId"), claims.get("sub"), claims.get("client_id"))
    return str(next(filter(None, (*names, _authorizer("local").get("user"))), _ANONYMOUS))


def read_only(handler: _Handler) -> _Handler:
    """Mark a POST route that writes nothing, so that it needs no write scope."""
    READ_ONLY_HANDLERS.add(handler)
    return handler


def require_write_scope() -> None:
    """Refuse a write whose JWT lacks `PRICECORE_WRITE_SCOPE`, in case a route is deployed without that check."""
    if event().http_method.upper() in _READ_METHODS or _authorizer("iam") or _authorizer("local"):
        return
    scope = core().settings.write_scope
    if scope and scope not in _scopes(_authorizer("jwt")):
        raise Forbidden(f"Writing needs a token with the scope {scope}.")


def _scopes(jwt: Mapping[str, Any]) -> set[str]:
    claims = jwt.get("claims") or {}
    scopes: set[str] = set()
    for value in (jwt.get("scopes"), claims.get("scope"), claims.get("scp")):
        # API Gateway passes a claim that is a list as text, such as "[read write]".
        scopes.update(re.findall(r"[^\s\[\]]+", value) if isinstance(value, str) else value or ())
    return scopes


def _authorizer(kind: str) -> Mapping[str, Any]:
    authorizers = event().raw_event.get("requestContext", {}).get("authorizer") or {}
    return authorizers.get(kind) or {}
