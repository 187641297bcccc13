"""The `/v1/status` route: how providers and jobs are doing."""

from typing import Literal

from aws_lambda_powertools.event_handler.api_gateway import Router

from pricecore.api.catalog.backfills import BackfillSummary
from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import core
from pricecore.api.schemas import DecimalText, InstantText, PriceRow
from pricecore.services.jobs.status import status
from pricecore.store.queues.protocol import Queue

router = Router()


class ProviderStatus(Schema):
    name: str
    state: Literal["ok", "unasked", "resting", "failing", "needs-setup"]
    resting_until: InstantText | None
    failures: int
    reason: str | None
    last_answer_at: InstantText | None
    last_failure_at: InstantText | None


class CooldownSchema(Schema):
    token_id: str
    unpriceable_until: InstantText


class HeldPriceSchema(PriceRow):
    neighbour_price: DecimalText
    held_at: InstantText
    reason: str | None


class DeadMessage(Schema):
    id: str
    queue: Queue
    body: str
    at: InstantText
    error: str | None


class Counted(Schema):
    """A count, with the first twenty `items` counted. Where `complete` is false, `count` is a lower bound."""

    count: int
    complete: bool


class StalePairsSchema(Counted):
    items: list[PriceRow]


class Cooldowns(Counted):
    items: list[CooldownSchema]


class HeldPrices(Counted):
    items: list[HeldPriceSchema]


class DeadMessages(Counted):
    items: list[DeadMessage]


class Backfills(Counted):
    items: list[BackfillSummary]


class JobsStatus(Schema):
    active: Backfills
    failed: Backfills
    done: Backfills


class RateSetStatus(Schema):
    name: str
    last_day: str | None
    behind: bool


class Status(Schema):
    at: InstantText
    last_sync_at: InstantText | None
    last_nightly_at: InstantText | None
    providers: list[ProviderStatus]
    rate_sets: list[RateSetStatus]
    stale_pairs: StalePairsSchema
    cooldowns: Cooldowns
    held_prices: HeldPrices
    jobs: JobsStatus
    dead_messages: DeadMessages


@router.get("/v1/status", summary="How providers and jobs are doing", responses=documented(Status))
def get_status() -> Reply:
    return reply(status(core()))
