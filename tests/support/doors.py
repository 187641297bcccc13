"""The doors that users use: the command line, HTTP events and Lambda handlers."""

import importlib.util
import json
import uuid
from dataclasses import dataclass
from functools import cache
from urllib.parse import urlencode

from tests.support.audit import acting_as
from tests.support.template import ROOT

IAM_CALLER = "arn:aws:iam::123456789012:user/test"


@dataclass
class Outcome:
    """What a command printed."""

    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@dataclass
class HttpReply:
    status: int
    headers: dict
    text: str

    @classmethod
    def of(cls, reply):
        return cls(reply["statusCode"], reply["headers"], reply["body"])

    @property
    def json(self):
        return json.loads(self.text)


@dataclass
class Context:
    function_name: str = "test"
    memory_limit_in_mb: int = 1024
    invoked_function_arn: str = "arn:aws:lambda:us-east-1:123456789012:function:test"
    aws_request_id: str = "00000000-0000-0000-0000-000000000000"
    remaining_millis: int = 900_000

    def get_remaining_time_in_millis(self):
        return self.remaining_millis


@cache
def handler(function):
    spec = importlib.util.spec_from_file_location(f"{function}_app", ROOT / "functions" / function / "app.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.handler


def invoke(function, event, context=None):
    with acting_as(function):
        return handler(function)(event, context or Context())


def sample_event(name):
    return json.loads((ROOT / "events" / f"{name}.json").read_text())


def http_event(method, path, query=None, body=None, headers=None, authorizer=None):
    """An API Gateway HTTP API event. A body that is not text is sent as JSON."""
    query = {name: str(value) for name, value in (query or {}).items()}
    event = {
        "version": "2.0",
        "routeKey": f"{method} {path}",
        "rawPath": path,
        "rawQueryString": urlencode(query),
        "headers": {"content-type": "application/json", **(headers or {})},
        "requestContext": {
            "authorizer": {"iam": {"userArn": IAM_CALLER}} if authorizer is None else authorizer,
            "http": {"method": method, "path": path, "sourceIp": "127.0.0.1"},
            "requestId": str(uuid.uuid4()),
            "stage": "$default",
        },
        "isBase64Encoded": False,
    }
    if query:
        event["queryStringParameters"] = query
    if body is not None:
        event["body"] = body if isinstance(body, str) else json.dumps(body)
    return event


def sqs_event(*bodies, queue="backfill"):
    """An SQS event. Its message ids are "0", "1" and so on."""
    return {
        "Records": [
            {
                "messageId": str(index),
                "receiptHandle": str(index),
                "body": body if isinstance(body, str) else json.dumps(body),
                "attributes": {"ApproximateReceiveCount": "1"},
                "messageAttributes": {},
                "eventSource": "aws:sqs",
                "eventSourceARN": f"arn:aws:sqs:us-east-1:123456789012:test-{queue}",
                "awsRegion": "us-east-1",
            }
            for index, body in enumerate(bodies)
        ]
    }
