"""SQS events: each message is handled on its own, and only the ones that fail are delivered again."""

from collections.abc import Callable
from typing import Any

from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType, process_partial_response
from aws_lambda_powertools.utilities.batch.types import PartialItemFailureResponse
from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord
from aws_lambda_powertools.utilities.typing import LambdaContext

from pricecore.api.runtime import logger


def is_sqs(event: dict[str, Any]) -> bool:
    """For functions that a schedule invokes too."""
    return "Records" in event


def process_messages(
    event: dict[str, Any], context: LambdaContext, handle: Callable[[SQSRecord], object]
) -> PartialItemFailureResponse:
    def logging_failures(record: SQSRecord) -> None:
        try:
            handle(record)
        except Exception:
            logger.exception("Message failed", message_id=record.message_id)
            raise

    processor = BatchProcessor(EventType.SQS, raise_on_entire_batch_failure=False)
    return process_partial_response(event, logging_failures, processor, context)
