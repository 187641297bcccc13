"""The Lambda that enriches tokens from the identity queue, and each week queues the stale or incomplete ones."""

from collections.abc import Mapping
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from pricecore.api.background import is_sqs, process_messages
from pricecore.api.runtime import lambda_core
from pricecore.services.tokens import enrichment


def handler(event: dict[str, Any], context: LambdaContext) -> Mapping[str, Any]:
    if is_sqs(event):
        return process_messages(
            event, context, lambda record: enrichment.handle(lambda_core(), record.json_body)
        )
    return {"queued": enrichment.refresh_stale(lambda_core())}
