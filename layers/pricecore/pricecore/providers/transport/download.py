"""One HTTP request, bounded in time and in size."""

import logging
import re
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from threading import Event, Thread
from typing import cast

import httpx

from pricecore.providers.outcomes import ProviderFailure, Unavailable
from pricecore.providers.transport.upstream import MEGABYTE, UpstreamReply

_KEY_IN_URL = re.compile(r"(?i)([?&](?:api_?key|token)=)[^&\s]+")
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32


def _hide_keys(record: logging.LogRecord) -> bool:
    record.msg, record.args = _KEY_IN_URL.sub(r"\1***", record.getMessage()), None
    return True


# httpx logs each URL at INFO, and Etherscan takes its key in the URL.
logging.getLogger("httpx").addFilter(_hide_keys)


def download(client: httpx.Client, request: httpx.Request, seconds: float, max_bytes: int) -> UpstreamReply:
    """Send a request and return its whole reply, within `seconds` and `max_bytes`.

    Raises httpx's errors, `TimeoutError`, or `ProviderFailure` for a body that is too large.
    httpx's timeouts apply to each read, so a server that drips bytes never trips them. The request runs on
    a thread of its own, which lets the caller leave on time whatever the server or the resolver does.
    """
    reply: Future[UpstreamReply] = Future()
    abandoned = Event()

    def run() -> None:
        try:
            reply.set_result(_read(client, request, max_bytes, abandoned))
        except BaseException as error:
            reply.set_exception(error)

    Thread(target=run, name="pricecore-download", daemon=True).start()
    try:
        return reply.result(seconds)
    finally:
        abandoned.set()


def _read(client: httpx.Client, request: httpx.Request, max_bytes: int, abandoned: Event) -> UpstreamReply:
    response = client.send(request, stream=True, follow_redirects=False)
    try:
        # The raw stream, because httpx would inflate a chunk whole before its size could be checked.
        chunks = cast(Iterable[bytes], response.stream)
        if response.headers.get("content-encoding", "").lower() in ("gzip", "deflate"):
            chunks = _inflate(chunks)
        body = bytearray()
        for chunk in chunks:
            body += chunk
            if abandoned.is_set():
                raise TimeoutError
            if len(body) > max_bytes:
                raise ProviderFailure(Unavailable(f"sent more than {max_bytes:,} bytes", rest_provider=False))
        return UpstreamReply(response.status_code, response.headers, bytes(body))
    finally:
        response.close()


def _inflate(chunks: Iterable[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        for chunk in chunks:
            while chunk and not inflater.eof:
                yield inflater.decompress(chunk, MEGABYTE)
                chunk = inflater.unconsumed_tail
        yield inflater.flush()
    except zlib.error:
        raise httpx.DecodingError("The compressed body is damaged") from None
    if not inflater.eof:
        raise httpx.DecodingError("The compressed body is cut short")
