"""What `serve` answers: a refusal, one of the explorer's files, or the API."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from pricecore.cli.server.access import Access, require_own_origin
from pricecore.cli.server.gateway import refuse, respond
from pricecore.cli.server.pages import HOME, Page
from pricecore.domain.errors import PricecoreError

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy allowed, the browser refuses to parse any string as HTML.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = (
    ("Content-Security-Policy", "; ".join(_POLICY)),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
    ("Referrer-Policy", "same-origin"),
    ("Cross-Origin-Opener-Policy", "same-origin"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
)


class Site:
    """A WSGI application. The files hold nothing of the store's, so only the API needs the access token."""

    def __init__(self, access: Access, pages: Mapping[str, Page], api: WSGIApplication) -> None:
        self._access = access
        self._pages = pages
        self._api = api

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *error: Any) -> Callable[[bytes], object]:
            challenge = [("WWW-Authenticate", "Bearer")] if status.startswith("401") else []
            return start_response(status, [*headers, *challenge, *_HEADERS], *error)

        body = self._answer(environ, start)
        return [] if environ["REQUEST_METHOD"] == "HEAD" else body

    def _answer(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        page = self._pages.get(path) if environ["REQUEST_METHOD"] in ("GET", "HEAD") else None
        try:
            self._access.require_own_host(environ)
            require_own_origin(environ, may_be_linked=page is not None and path == HOME)
            if page is None:
                self._access.require_token(environ)
        except PricecoreError as error:
            return refuse(error, start)
        if page is not None:
            return respond(200, {"Content-Type": page.content_type}, page.body, start)
        # Whatever logs an event must not find the token in it.
        environ.pop("HTTP_AUTHORIZATION", None)
        return self._api(environ, start)
