"""The local server's WSGI application: it checks access, serves the explorer's files and passes the rest to the API."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from pricecore.domain.errors import PricecoreError
from pricecore.explorer.access import Access, require_own_origin
from pricecore.explorer.gateway import refuse, respond

HOME = "/"

# Not `mimetypes`, which on Windows asks the registry and may call a module plain text.
_CONTENT_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}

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


class StaticFile(NamedTuple):
    content_type: str
    body: bytes


class Site:
    """Serves the explorer's files and the API. The files hold no stored data, so only the API needs the token."""

    def __init__(self, access: Access, pages: Mapping[str, StaticFile], api: WSGIApplication) -> None:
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


def load_static_files(about: Mapping[str, Any]) -> dict[str, StaticFile]:
    """Read the explorer's files into memory, by URL path, so that no request's path reaches the file system.

    `about` is served as `server.json`: what the page must know of its server before it can use the API.
    """
    pages = dict(_files_in(files(__package__) / "static", "/static"))
    pages[HOME] = pages.pop("/static/index.html")
    pages["/static/server.json"] = StaticFile("application/json", json.dumps(about).encode())
    return pages


def _files_in(folder: Traversable, prefix: str) -> Iterator[tuple[str, StaticFile]]:
    for entry in folder.iterdir():
        path = f"{prefix}/{entry.name}"
        if entry.is_dir():
            yield from _files_in(entry, path)
        elif content_type := _CONTENT_TYPES.get(PurePosixPath(entry.name).suffix):
            yield path, StaticFile(content_type, entry.read_bytes())
