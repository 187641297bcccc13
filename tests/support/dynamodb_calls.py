"""Watch and disturb the requests that reach DynamoDB."""

from contextlib import contextmanager
from unittest.mock import patch

from botocore.client import BaseClient
from botocore.exceptions import ClientError


@contextmanager
def intercepted(through):
    """Send each AWS request through `through(operation, arguments, send)`; `send(arguments)` makes it."""
    real = BaseClient._make_api_call

    def call(client, operation, arguments):
        return through(operation, arguments, lambda changed: real(client, operation, changed))

    with patch.object(BaseClient, "_make_api_call", call):
        yield


@contextmanager
def recorded():
    """A list of (operation, arguments, reply)."""
    calls = []

    def record(operation, arguments, send):
        calls.append((operation, arguments, reply := send(arguments)))
        return reply

    with intercepted(record):
        yield calls


def failure(code, operation, **more):
    return ClientError({"Error": {"Code": code, "Message": "injected"}, **more}, operation)
