"""Who is calling, and whether they may write. Only the authorizer is believed, never the request."""

import re
from collections.abc import Mapping
from typing import Any

from pricecore.api.request import core, event
from pricecore.domain.errors import Forbidden

_READS = ("GET", "HEAD", "OPTIONS")
# No deployed write route lacks an authorizer, but a direct invocation and `sam local` do.
_NOBODY = "unauthenticated"


def caller() -> str:
    """An IAM ARN, a JWT's subject, or the user who runs `pricecore serve`."""
    iam, claims = _authorizer("iam"), _authorizer("jwt").get("claims") or {}
    names = (iam.get("userArn"), iam.get("userId"), claims.get("sub"), claims.get("client_id"))
    return str(next(filter(None, (*names, _authorizer("local").get("user"))), _NOBODY))


def require_write_scope() -> None:
    """Refuse a write whose JWT lacks `PRICECORE_WRITE_SCOPE`, in case a route is deployed without that check."""
    if event().http_method.upper() in _READS or _authorizer("iam") or _authorizer("local"):
        return
    scope = core().settings.text("WRITE_SCOPE")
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
