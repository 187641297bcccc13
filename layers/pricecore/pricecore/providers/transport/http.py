"""The HTTP client that every adapter uses. It adds the API key, rate limits, retries and interprets the status."""

import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from email.utils import parsedate_to_datetime
from functools import partial
from ipaddress import ip_address
from typing import Any, TypeVar

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception

from pricecore.domain.errors import InvalidInput
from pricecore.domain.instants import DAY, MINUTE, SECOND, Clock, Millis, to_millis
from pricecore.domain.settings import Settings, variable
from pricecore.providers.outcomes import Outcome, ProviderFailure, Unavailable, returns_outcome
from pricecore.providers.transport.download import download
from pricecore.providers.transport.keys import Keys
from pricecore.providers.transport.pacing import RateLimiter
from pricecore.providers.transport.upstream import RateLimit, Sleep, Upstream, UpstreamReply

_T = TypeVar("_T")
Params = Mapping[str, str | int]

_ATTEMPTS = 3
_FIRST_BACKOFF = 250
# A longer `Retry-After` is not waited for: the request fails, and the caller asks another provider.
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
    """An HTTP client for one provider. Safe to share between threads."""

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
        self._rate_limiter = RateLimiter(clock, sleep)
        self._origin = _origin(upstream, settings)
        self._timeout = settings.provider_timeout
        self._calls_per_minute = settings.calls_per_minute(upstream.name)

    @property
    def upstream(self) -> Upstream:
        return self._upstream

    def key_problem(self) -> Unavailable | None:
        """Why no request would be sent for want of a usable API key, or None. The provider is not called."""
        outcome = returns_outcome(self._keys.key_for)(self._upstream)
        return outcome if isinstance(outcome, Unavailable) else None

    def get(self, path: str, params: Params | None, read: Callable[[Any], _T]) -> Outcome[_T]:
        """GET a path and return `read(its JSON)` as an outcome. If `read` trips on the JSON, that is `Unavailable`."""
        return returns_outcome(lambda: read(self.json(path, params)))()

    def json(self, path: str, params: Params | None = None) -> Any:
        """GET a path and return its JSON. Raises `ProviderFailure`, so call it under `returns_outcome`."""
        return self.fetch(path, params).json()

    def bulk_json(self, path: str, params: Params | None = None) -> Any:
        """Like `json`, for a request about many assets: "not found" means no such endpoint, never no such asset."""
        try:
            return self.json(path, params)
        except ProviderFailure as error:
            if isinstance(error.failure, Unavailable) and not error.failure.no_endpoint:
                raise
            reason = f"does not serve {path}"
            raise ProviderFailure(Unavailable(reason, rest_provider=False, no_endpoint=True)) from None

    def fetch(self, path: str, params: Params | None = None) -> UpstreamReply:
        """GET a path, retrying transient failures. Raises `ProviderFailure`, so call it under `returns_outcome`."""
        key = self._keys.key_for(self._upstream)
        self._wait_for_rate_limit(key)
        deadline = self._clock() + self._timeout
        # An allowance is counted by the caller, who cannot see retries.
        attempts = 1 if self._upstream.allowance else _ATTEMPTS
        retrying = Retrying(
            retry=retry_if_exception(_is_transient),
            wait=_seconds_before_retry,
            stop=lambda state: (
                state.attempt_number >= attempts or self._clock() + state.upcoming_sleep * SECOND >= deadline
            ),
            sleep=partial(self._sleep_before_retry, key),
            reraise=True,
        )
        return retrying(
            lambda: self._attempt(self._request(path, params or {}, key), deadline - self._clock())
        )

    def _sleep_before_retry(self, key: str | None, seconds: float) -> None:
        self._sleep(seconds)
        self._wait_for_rate_limit(key)

    def _wait_for_rate_limit(self, key: str | None) -> None:
        upstream = self._upstream
        if self._calls_per_minute:
            self._rate_limiter.wait(RateLimit(self._calls_per_minute))
        elif not _is_loopback(self._origin.host):
            self._rate_limiter.wait((upstream.keyed_rate_limit if key else None) or upstream.rate_limit)

    def _request(self, path: str, params: Params, key: str | None) -> httpx.Request:
        upstream = self._upstream
        headers = {**_HEADERS, **upstream.headers}
        if key and upstream.key_header:
            headers[upstream.key_header] = upstream.key_prefix + key
        if key and upstream.key_parameter:
            params = {**params, upstream.key_parameter: key}
        try:
            url = self._origin.copy_with(path=self._origin.path.rstrip("/") + path)
            return self._client().build_request("GET", url, params=params, headers=headers)
        except httpx.InvalidURL:
            raise ProviderFailure(Unavailable("cannot be asked at such a URL", rest_provider=False)) from None

    def _attempt(self, request: httpx.Request, time_left: Millis) -> UpstreamReply:
        try:
            reply = download(self._client(), request, time_left / SECOND, self._upstream.max_bytes)
        except (TimeoutError, httpx.TimeoutException):
            raise ProviderFailure(Unavailable("timed out")) from None
        except (httpx.HTTPError, OSError) as error:
            # An httpx message can hold the URL, and so a key.
            raise ProviderFailure(Unavailable(f"could not be reached ({type(error).__name__})")) from None
        explain = self._upstream.explain
        failure = (explain(reply) if explain else None) or _failure_for_status(reply.status)
        if isinstance(failure, Unavailable) and (wait := _retry_after(reply, self._clock())) is not None:
            failure = replace(failure, retry_after=wait)
        if failure:
            raise ProviderFailure(failure)
        return reply


def _failure_for_status(status: int) -> Unavailable | None:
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


def _is_transient(error: BaseException) -> bool:
    """Whether an error is worth a retry: an outage that needs no set-up, and asks for at most a short wait."""
    if not (isinstance(error, ProviderFailure) and isinstance(error.failure, Unavailable)):
        return False
    failure = error.failure
    return failure.rest_provider and not failure.needs_setup and (failure.retry_after or 0) <= _LONGEST_SLEEP


def _seconds_before_retry(state: RetryCallState) -> float:
    """The wait that the provider asked for, or else an exponential backoff. Both have jitter."""
    error = state.outcome.exception() if state.outcome else None
    failure = error.failure if isinstance(error, ProviderFailure) else None
    if isinstance(failure, Unavailable) and failure.retry_after:
        return (failure.retry_after + random.randint(0, _FIRST_BACKOFF)) / SECOND
    backoff = _FIRST_BACKOFF << (state.attempt_number - 1)
    return random.randint(backoff // 2, backoff) / SECOND


def _retry_after(reply: UpstreamReply, now: Millis) -> Millis | None:
    text = reply.headers.get("retry-after", "").strip()
    try:
        wait = int(text) * SECOND if text.isdigit() else to_millis(parsedate_to_datetime(text)) - now
    except (ValueError, OverflowError):
        return None
    return min(max(wait, _SHORTEST_RETRY_AFTER), _LONGEST_RETRY_AFTER)


def _origin(upstream: Upstream, settings: Settings) -> httpx.URL:
    try:
        url = httpx.URL(settings.url(upstream.name) or upstream.origin)
        if url.scheme in ("http", "https") and url.host and not url.query:
            return url
    except httpx.InvalidURL:
        pass
    # The value is not quoted, since a URL may hold a password.
    name = variable(upstream.name, "url")
    raise InvalidInput(f"{name} is not a scheme and host such as {upstream.origin}.", field=name)


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
