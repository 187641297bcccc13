"""What every fake provider has: prices that a test sets, outages, fixed replies and a log of calls."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

import httpx

from pricecore.domain.instants import DAY, MINUTE, from_iso


class Call(NamedTuple):
    provider: str
    path: str
    params: dict
    headers: httpx.Headers


@dataclass
class Series:
    last: Decimal | None = None
    last_at: int | None = None
    live: bool = True
    days: dict = field(default_factory=dict)  # by the day's first millisecond
    ticks: dict = field(default_factory=dict)

    def candles(self, interval):
        """Closes by opening time, oldest first."""
        assert interval in (DAY, MINUTE)
        points = self.days if interval == DAY else self.ticks
        return list({at // interval * interval: price for at, price in sorted(points.items())}.items())


def millis(when):
    """From milliseconds, a date, a datetime or ISO text."""
    return when if isinstance(when, int) else from_iso(str(when))


def respond(body, status=200, headers=None):
    """Text and bytes go as they are. Anything else is JSON, in which a Decimal is an exact number."""
    if not isinstance(body, str | bytes):
        body = re.sub(r'"<number ([^>]+)>"', r"\1", json.dumps(body, default=lambda n: f"<number {n}>"))
    return httpx.Response(status, headers=headers, content=body)


class FakeUpstream:
    """A subclass maps path patterns to method names in `ROUTES`."""

    ROUTES = ()

    def __init__(self, clock):
        self.clock = clock
        self.calls = []
        self.series = defaultdict(Series)
        self._replies = {}
        self._outage = None
        self._failures_left = 0

    def price(self, asset, quote, price, at=None):
        """The last price. Unless `at` is given, it is always fresh."""
        series = self.series[asset, quote]
        series.last, series.last_at = Decimal(price), None if at is None else millis(at)

    def closes(self, asset, quote, closes):
        """Daily closes by date. Today's is served as the unfinished one."""
        days = {millis(day) // DAY * DAY: Decimal(price) for day, price in closes.items()}
        self.series[asset, quote].days.update(days)

    def tick(self, asset, quote, at, price):
        """A trade, which also closes its minute's candle."""
        self.series[asset, quote].ticks[millis(at)] = Decimal(price)

    def delist(self, asset, quote):
        self.series[asset, quote].live = False

    def fail(self, status=503, body="", headers=None, times=float("inf")):
        """Answer every call so until `recover`, or only the next few. `status` may be an httpx error."""
        self._outage, self._failures_left = (body, status, headers), times

    def recover(self):
        self._failures_left = 0

    def reply(self, path, body, status=200, headers=None):
        """A fixed reply to every path that ends so. `body` may be a function of the call."""
        self._replies[path] = (body, status, headers)

    def handle(self, call):
        self.calls.append(call)
        if self._failures_left:
            self._failures_left -= 1
            if isinstance(self._outage[1], Exception):
                raise self._outage[1]
            return respond(*self._outage)
        answer = self._answer(call)
        return answer if isinstance(answer, httpx.Response) else respond(answer)

    def _answer(self, call):
        for path, (body, status, headers) in self._replies.items():
            if call.path.endswith(path):
                body = body(call) if callable(body) else body
                return body if isinstance(body, httpx.Response) else respond(body, status, headers)
        for pattern, method in self.ROUTES:
            if match := re.fullmatch(pattern, call.path):
                return getattr(self, method)(call.params, *match.groups())
        return respond("No such path", 404)
