"""Register routes under `/v1/tokens/{id}`, and find the token that such a path names."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import unquote

from aws_lambda_powertools.event_handler.api_gateway import Router
from aws_lambda_powertools.event_handler.openapi.params import Path

from pricecore.api.replies import Reply
from pricecore.api.request import core, event
from pricecore.domain.tokens import Token
from pricecore.services.tokens.listing import find_token

Handler = Callable[..., Reply]
TokenName = Annotated[
    str, Path(description="A token's id or its symbol. Letter case does not matter", examples=["crypto:BTC"])
]

_PREFIX = "/v1/tokens/"
_ENCODED_ID = re.compile(r"[a-z][a-z0-9-]*%3A", re.IGNORECASE)


def token_at(name: str) -> Token:
    """The token that a path names.

    API Gateway has undone the percent-encoding, so a `%` in a symbol is its own. An id holds none, so one that
    begins `crypto%3A` can only have come from a caller that did not undo it.
    """
    return find_token(core(), unquote(name) if _ENCODED_ID.match(name) else name)


def token_route(
    router: Router, method: str, suffix: str = "", **documentation: Any
) -> Callable[[Handler], Handler]:
    """A decorator that registers a handler at `/v1/tokens/{id}` plus `suffix`. Its first parameter must be `id`.

    A Powertools path parameter matches only word characters and some punctuation, while an id such as
    `crypto:USD₮0` may hold more. A second, undocumented route takes those.
    """

    def register(handler: Handler) -> Handler:
        @functools.wraps(handler)
        def any_id(**arguments: Any) -> Reply:
            return handler(event().path.removeprefix(_PREFIX).partition("/")[0], **arguments)

        signature = inspect.signature(handler)
        vars(any_id)["__signature__"] = signature.replace(parameters=list(signature.parameters.values())[1:])
        router.route(f"{_PREFIX}<id>{suffix}", method, **documentation)(handler)
        router.route(f"{_PREFIX}[^/]+{suffix}", method, include_in_schema=False)(any_id)
        return handler

    return register
