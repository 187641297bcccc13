"""What a Lambda keeps between invocations: its logger and its open `Core`."""

import os
from functools import cache

from aws_lambda_powertools import Logger

from pricecore.domain.settings import Settings
from pricecore.services.core import Core

logger = Logger(service="pricecore")


def lambda_core() -> Core:
    """The Lambda's `Core`. It opens on first use, not at import, so an outage is an error reply, not a failed start."""
    return open_once(Settings(os.environ).store)


@cache
def open_once(location: str) -> Core:
    return Core.open(location)
