"""The one way to a provider: keys, pacing, retries, and what each HTTP status means."""

import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from email.utils import parsedate_to_datetime
from ipaddress import ip_address
from typing import Any, TypeVar

import httpx

from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import DAY, MINUTE, SECOND, Clock, Millis, to_millis
from pricecore.domain.settings import Settings
from pricecore.providers.download import download
from pricecore.providers.keys import Keys
from pricecore.providers.outcomes import Declined, Failure, Outcome, Unavailable, answers
from pricecore.providers.pacing import Pacer
from pricecore.providers.upstream import Pace, Reply, Sleep, Upstream

_T = TypeVar("_T")
Params = Mapping[str, str | int]

_ATTEMPTS = 3
_FIRST_BACKOFF = 250
# For all attempts of one request. It leaves time to answer within API Gateway's 30 seconds.
_DEADLINE = 20 * SECOND
# A longer `Retry-After` is handed to the caller, who has other providers to ask.
_LONGEST_SLEEP = 5 * SECOND
# GeckoTerminal throttles with `Retry-After: 0`.
_SHORTEST_RETRY_AFTER = SECOND
# Binance's longest ban.
_LONGEST_RETRY_AFTER = 3 * DAY
_HEADERS = {"User-Agent": "pricecore", "Accept": "application/json", "Accept-Encoding": "gzip"}

# Most limits are per minute, so that is the wait when a provider does not say.
THROTTLED = Unavailable("is throttling requests", retry_after=MINUTE)
BAD_KEY = Unavailable("refused the API key", needs_setup=True)


class Http:
    """A client for one provider. Safe to share between threads."""

    def __init__(
        self,
        upstream: Upstream,
        settings: Settings,
        keys: Keys,
        client: Callable[[], httpx.Client],
        clock: Clock,
        sleep: Sleep,
    ) -> None:
        self._upstream = upstream
        self._keys = keys
        self._client = client
        self._clock = clock
        self._sleep = sleep
        self._pacer = Pacer(clock, sleep)
        self._origin = _origin(upstream, settings)
        self._deadline = settings.duration("PROVIDER_TIMEOUT", _DEADLINE)
        self._calls_per_minute = settings.count(upstream.setting("CALLS_PER_MINUTE"), 0)

    def get(self, path: str, params: Params | None, read: Callable[[Any], _T]) -> Outcome[_T]:
        """`read` applied to the JSON reply. It may trust the shape: whatever it trips on is `Unavailable`."""
        return answers(lambda: read(self.json(path, params)))()

    def json(self, path: str, params: Params | None = None) -> Any:
        """The JSON of a successful reply. Raises `Declined`, so call it under `answers`."""
        return self.fetch(path, params).json()

    def listing(self, path: str, params: Params | None = None) -> Any:
        """As `json`, for a request about many assets, where "not found" says nothing about any one."""
        try:
            return self.json(path, params)
        except Declined as declined:
            if isinstance(declined.failure, Unavailable) and not declined.failure.no_endpoint:
                raise
            reason = f"does not serve {path}"
            raise Declined(Unavailable(reason, rest_provider=False, no_endpoint=True)) from None

    def fetch(self, path: str, params: Params | None = None) -> Reply:
        """A successful reply. Raises `Declined`, so call it under `answers`."""
        key = self._key()
        self._take_turn(key)
        deadline = self._clock() + self._deadline
        attempt = 1
        while True:
            result = self._attempt(self._request(path, params or {}, key), deadline - self._clock())
            if isinstance(result, Reply):
                return result
            pause = _pause_before_retry(result, attempt)
            if pause is None or self._clock() + pause >= deadline:
                raise Declined(result)
            self._sleep(pause / SECOND)
            self._take_turn(key)
            attempt += 1

    def _key(self) -> str | None:
        upstream = self._upstream
        if not (upstream.key_header or upstream.key_parameter):
            return None
        return self._keys.required(upstream) if upstream.key_required else self._keys.optional(upstream)

    def _take_turn(self, key: str | None) -> None:
        if self._calls_per_minute:
            self._pacer.wait(Pace(self._calls_per_minute))
        elif not _is_loopback(self._origin.host):
            self._pacer.wait((self._upstream.keyed_pace if key else None) or self._upstream.pace)

    def _request(self, path: str, params: Params, key: str | None) -> httpx.Request:
        upstream = self._upstream
        headers = {**_HEADERS, **upstream.headers}
        if key and upstream.key_header:
            headers[upstream.key_header] = key
        if key and upstream.key_parameter:
            params = {**params, upstream.key_parameter: key}
        try:
            url = self._origin.copy_with(path=self._origin.path.rstrip("/") + path)
            return self._client().build_request("GET", url, params=params, headers=headers)
        except httpx.InvalidURL:
            raise Declined(Unavailable("cannot be asked at such a URL", rest_provider=False)) from None

    def _attempt(self, request: httpx.Request, time_left: Millis) -> Reply | Failure:
        try:
            reply = download(self._client(), request, time_left / SECOND, self._upstream.max_bytes)
        except (TimeoutError, httpx.TimeoutException):
            return Unavailable("timed out")
        except (httpx.HTTPError, OSError) as error:
            # An httpx message can hold the URL, and so a key.
            return Unavailable(f"could not be reached ({type(error).__name__})")
        explain = self._upstream.explain
        failure = (explain(reply) if explain else None) or _by_status(reply.status)
        if isinstance(failure, Unavailable) and (wait := _retry_after(reply, self._clock())) is not None:
            return replace(failure, retry_after=wait)
        return failure or reply


def _by_status(status: int) -> Unavailable | None:
    if status == httpx.codes.OK:
        return None
    if status in (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.IM_A_TEAPOT):  # Binance bans with 418.
        return replace(THROTTLED, reason=f"{THROTTLED.reason} (HTTP {status})")
    if status == httpx.codes.UNAUTHORIZED:
        return replace(BAD_KEY, reason=f"{BAD_KEY.reason} (HTTP {status})")
    if status == httpx.codes.UNAVAILABLE_FOR_LEGAL_REASONS:
        return Unavailable(f"does not serve this location (HTTP {status})", needs_setup=True)
    if status == httpx.codes.FORBIDDEN:
        return Unavailable(f"blocked the request (HTTP {status})", retry_after=MINUTE)
    return Unavailable(
        f"answered HTTP {status}",
        rest_provider=httpx.codes.is_server_error(status),
        no_endpoint=status in (httpx.codes.NOT_FOUND, httpx.codes.GONE),
    )


def _pause_before_retry(failure: Failure, attempt: int) -> Millis | None:
    if not isinstance(failure, Unavailable) or attempt >= _ATTEMPTS:
        return None
    if failure.needs_setup or not failure.rest_provider:
        return None
    if failure.retry_after is None:
        backoff = _FIRST_BACKOFF << (attempt - 1)
        return random.randint(backoff // 2, backoff)
    if failure.retry_after > _LONGEST_SLEEP:
        return None
    return failure.retry_after + random.randint(0, _FIRST_BACKOFF)


def _retry_after(reply: Reply, now: Millis) -> Millis | None:
    text = reply.headers.get("retry-after", "").strip()
    try:
        wait = int(text) * SECOND if text.isdigit() else to_millis(parsedate_to_datetime(text)) - now
    except (ValueError, OverflowError):
        return None
    return min(max(wait, _SHORTEST_RETRY_AFTER), _LONGEST_RETRY_AFTER)


def _origin(upstream: Upstream, settings: Settings) -> httpx.URL:
    setting = upstream.setting("URL")
    try:
        url = httpx.URL(settings.text(setting) or upstream.origin)
        if url.scheme in ("http", "https") and url.host and not url.query:
            return url
    except httpx.InvalidURL:
        pass
    # The value is not quoted, since a URL may hold a password.
    name = f"PRICECORE_{setting}"
    raise InvalidInput(f"{name} is not a scheme and host such as {upstream.origin}.", field=name)


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
