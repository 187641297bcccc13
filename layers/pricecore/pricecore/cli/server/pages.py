"""The explorer's files. They are listed once, so no request's path ever reaches the file system."""

import json
from collections.abc import Iterator, Mapping
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePosixPath
from typing import Any, NamedTuple

HOME = "/"

# Not `mimetypes`, which on Windows asks the registry and may call a module plain text.
_CONTENT_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


class Page(NamedTuple):
    content_type: str
    body: bytes


def load_pages(about: Mapping[str, Any]) -> dict[str, Page]:
    """By path. `about` is what the page must know of its server before it can use the public routes."""
    pages = dict(_pages_in(files(__package__) / "static", "/static"))
    pages[HOME] = pages.pop("/static/index.html")
    pages["/static/server.json"] = Page("application/json", json.dumps(about).encode())
    return pages


def _pages_in(folder: Traversable, prefix: str) -> Iterator[tuple[str, Page]]:
    for entry in folder.iterdir():
        path = f"{prefix}/{entry.name}"
        if entry.is_dir():
            yield from _pages_in(entry, path)
        elif content_type := _CONTENT_TYPES.get(PurePosixPath(entry.name).suffix):
            yield path, Page(content_type, entry.read_bytes())
