"""DynamoDB as a fixed delay. moto's own time says nothing, so it answers each request once, off the clock."""

import json
import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

from botocore.awsrequest import AWSResponse
from moto import mock_aws
from moto.core.botocore_stubber import BotocoreStubber, MockRawResponse

_READ_UNIT_BYTES = 4_096


@dataclass
class Replay:
    """Set `delay` to replay remembered replies. Until then, requests go to moto and are remembered."""

    delay: float | None = None
    replies: dict[bytes, bytes] = field(default_factory=dict)
    calls: list[tuple[float, float, bytes]] = field(default_factory=list)

    def copy(self, name: str, other: str) -> None:
        """Answer for `other` as moto did for `name`, in each request that names it."""
        old, new = name.encode(), other.encode()
        for request, reply in list(self.replies.items()):
            if old in request:
                self.replies[request.replace(old, new)] = reply.replace(old, new)

    def round_trips(self) -> int:
        """The longest chain of requests in which each began after the one before had ended."""
        chains: list[tuple[float, int]] = []
        for began, ended, _ in sorted(self.calls):
            chains.append((ended, 1 + max((length for end, length in chains if end <= began), default=0)))
        return max(length for _, length in chains)

    def read_units(self) -> int:
        """For consistent reads: a query is rounded up to 4 KB as a whole, and a batch item by item."""
        units = 0
        for _, _, body in self.calls:
            reply = json.loads(body)
            got = [item for items in reply.get("Responses", {}).values() for item in items]
            sizes = [_size(item) for item in got] or [sum(map(_size, reply.get("Items", [])))]
            units += sum(max(1, math.ceil(size / _READ_UNIT_BYTES)) for size in sizes)
        return units


@contextmanager
def replaying() -> Iterator[Replay]:
    replay, lock, ask_moto = Replay(), threading.Lock(), BotocoreStubber.__call__

    def answer(stubber: BotocoreStubber, event_name: str, request: Any, **more: Any) -> AWSResponse:
        began = time.perf_counter()
        if replay.delay is None:
            with lock:
                response = ask_moto(stubber, event_name, request, **more)
            replay.replies[request.body] = response.content
            return response
        time.sleep(replay.delay)
        body = replay.replies[request.body]
        replay.calls.append((began, time.perf_counter(), body))
        return AWSResponse(request.url, 200, {}, MockRawResponse(body))

    offline = {"AWS_DEFAULT_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"}
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "PRICECORE_"))
    }
    with (
        patch.dict(os.environ, environment | offline, clear=True),
        patch.object(BotocoreStubber, "__call__", answer),
        mock_aws(),
    ):
        yield replay


def _size(item: dict[str, dict[str, str]]) -> int:
    return sum(len(name) + len(text) for name, value in item.items() for text in value.values())
