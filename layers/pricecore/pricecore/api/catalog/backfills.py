"""The `/v1/backfills` routes: start a backfill, read its progress and retry it."""

from aws_lambda_powertools.event_handler.api_gateway import Router
from pydantic import Field, StrictBool

from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import caller, core
from pricecore.api.schemas import ChangeId, InstantText, PriceRow
from pricecore.domain.errors import AmbiguousToken, NotFound, UnknownToken
from pricecore.domain.jobs import FetchResult, JobStatus, Trigger
from pricecore.services.jobs.backfill import jobs
from pricecore.services.jobs.backfill.requests import requested_job

router = Router()


class BackfillRequest(Schema):
    """What to fetch: one `token` or several `tokens`, and `start` (and `end`) for closes or `at` for one instant."""

    token: str | None = None
    tokens: list[str] = Field(default_factory=list)
    type: str | None = None
    base: str | None = None
    start: str | None = None
    end: str | None = None
    at: str | None = None
    rates: str | None = Field(None, description="A rate set to fetch, and to keep current")
    force: StrictBool = False


class BackfillProgress(Schema):
    done: int
    total: int


class BackfillSummary(Schema):
    id: str
    status: JobStatus
    trigger: Trigger
    first_token_id: str
    base_token_id: str | None
    start: InstantText | None
    end: InstantText | None
    at: InstantText | None
    force: bool
    progress: BackfillProgress
    error: str | None
    created_at: InstantText
    updated_at: InstantText


class BackfillToken(Schema):
    token_id: str
    link: bool
    result: FetchResult
    priced_days: int
    missing_days: int
    held_prices: int
    price: PriceRow | None
    detail: str | None


class Backfill(BackfillSummary):
    requested_by: str | None
    change_id: ChangeId
    tokens: list[BackfillToken]


@router.post(
    "/v1/backfills",
    summary="Start a backfill",
    responses=documented(Backfill, UnknownToken, AmbiguousToken, status=202),
)
def post_backfill(body: BackfillRequest) -> Reply:
    names = body.tokens if body.token is None else [body.token, *body.tokens]
    options = body.model_dump(include={"base", "start", "end", "at", "rates", "force"})
    job = requested_job(core(), names, type_id=body.type, author=caller(), **options)
    return reply(jobs.submit(core(), job).to_json(), 202)


@router.get(
    "/v1/backfills/<id>", summary="Read a backfill's progress", responses=documented(Backfill, NotFound)
)
def get_backfill(id: str) -> Reply:
    return reply(jobs.get_job(core(), id).to_json())


@router.post(
    "/v1/backfills/<id>/retry",
    summary="Queue what a backfill has left",
    responses=documented(Backfill, NotFound, status=202),
)
def retry_backfill(id: str) -> Reply:
    return reply(jobs.retry(core(), id).to_json(), 202)
