"""What a Lambda keeps between invocations."""

import os
from functools import cache

from aws_lambda_powertools import Logger

from pricecore.domain.settings import Settings
from pricecore.services.core import Core

logger = Logger(service="pricecore")


def lambda_core() -> Core:
    """Opened on first use rather than at import, so that an outage is an error reply and not a failed start."""
    return open_once(Settings(os.environ).store)


@cache
def open_once(location: str) -> Core:
    return Core.open(location)
