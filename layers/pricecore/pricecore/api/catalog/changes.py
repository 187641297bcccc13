"""The `/v1/changes` routes, and those under `/v1/prices` that correct, withdraw and show the history of prices."""

from typing import Annotated, Literal

from aws_lambda_powertools.event_handler.api_gateway import Router
from aws_lambda_powertools.event_handler.openapi.params import Body, Query
from pydantic import Field, StrictBool

from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import caller, core
from pricecore.api.schemas import ChangeId, DecimalText, GivenNumber, InstantText, PriceRow, SelectionRequest
from pricecore.domain.errors import AmbiguousToken, Forbidden, NotFound, UnknownToken
from pricecore.domain.history.changes import Change, ChangeKind
from pricecore.domain.history.versions import VersionStatus
from pricecore.domain.prices import Origin
from pricecore.services.changes.correcting import correct_price
from pricecore.services.changes.history import price_history
from pricecore.services.changes.listing import find_change, list_changes
from pricecore.services.changes.undo import CannotUndo, undo_or_queue
from pricecore.services.changes.withdrawing import withdraw_prices
from pricecore.services.prices.selection import Selection

router = Router()
# This many are withdrawn inside the 30 seconds that API Gateway waits.
_MOST_WITHDRAWN = 5_000


class ChangeCounts(Schema):
    added: int
    changed: int
    removed: int
    outranked: int = Field(description="Rows kept as versions, because a row of higher rank has their key")


class ChangedPair(ChangeCounts):
    token_id: str
    base_token_id: str
    start: InstantText
    end: InstantText
    first_price: DecimalText
    last_price: DecimalText


class ChangedPairs(Schema):
    sources: list[str]
    pair_count: int
    pairs: list[ChangedPair] = Field(description="The first 50")


class PriceMove(PriceRow):
    previous_price: DecimalText


class ChangeSchema(ChangeCounts, ChangedPairs):
    id: str
    kind: ChangeKind
    author: str
    at: InstantText
    summary: str
    reason: str | None
    origin: str | None = Field(description="The files that were imported")
    status: Literal["done", "unfinished"]
    undoes: str | None
    undone_by: str | None
    largest_moves: list[PriceMove]
    ratios: list[str] = Field(description="The first 50 links and splits that it added or removed, in words")


class ChangePage(Schema):
    changes: list[ChangeSchema]
    next_cursor: str | None


class UndoRequest(Schema):
    reason: str | None = None


class UndoSchema(ChangeSchema):
    change_id: str


class CorrectionRequest(Schema):
    token: str = Field(examples=["crypto:BTC"])
    price: GivenNumber
    base: str = Field(examples=["fiat:EUR"])
    at: str = Field(description="A date, for that day's close, or an instant", examples=["2024-06-03"])
    reason: str
    type_id: str | None = Field(None, alias="type")


class CorrectionSchema(Schema):
    change_id: ChangeId
    prices: list[PriceRow]
    replaced: list[PriceRow]
    warnings: list[str]


class WithdrawalRequest(SelectionRequest):
    reason: str
    dry_run: StrictBool = False


class WithdrawalSchema(ChangedPairs):
    change_id: ChangeId
    dry_run: bool
    withdrawn: int


class VersionSchema(PriceRow):
    origin: Origin
    status: VersionStatus
    known_at: InstantText | None = Field(description="Null for a row that counts as known from the start")
    change_id: str | None
    kind: ChangeKind | None
    author: str | None
    reason: str | None
    ended_by: str | None = Field(description="The change that replaced, withdrew or undid it")


class PriceHistory(Schema):
    token_id: str
    base_token_id: str
    versions: list[VersionSchema]


@router.get("/v1/changes", summary="List changes, newest first", responses=documented(ChangePage))
def get_changes(
    kind: str | None = None,
    routine: Annotated[
        bool, Query(alias="all", description="Also syncs, nightly runs and index ticks")
    ] = False,
    limit: int | None = None,
    cursor: str | None = None,
) -> Reply:
    page = list_changes(core(), kind, routine=routine, limit=limit, cursor=cursor)
    return reply(page.to_json("changes", Change.to_json))


@router.get(
    "/v1/changes/<id>", summary="Read what a change did", responses=documented(ChangeSchema, NotFound)
)
def get_change(id: str) -> Reply:
    return reply(find_change(core(), id).to_json())


@router.post(
    "/v1/changes/<id>/undo",
    summary="Undo a change",
    description="A large change is undone by a job: the reply is 202, and the undo is `unfinished` until that ends.",
    responses={
        **documented(UndoSchema, status=202),
        **documented(UndoSchema, NotFound, CannotUndo, Forbidden),
    },
)
def post_undo(id: str, body: Annotated[UndoRequest | None, Body()] = None) -> Reply:
    undo = undo_or_queue(core(), id, caller(), body and body.reason)
    return reply({"changeId": undo.id, **undo.to_json()}, 200 if undo.done else 202)


@router.post(
    "/v1/prices/correct",
    summary="Replace a wrong price by hand",
    responses=documented(CorrectionSchema, UnknownToken, AmbiguousToken, Forbidden),
)
def post_correction(body: CorrectionRequest) -> Reply:
    return reply(correct_price(core(), **dict(body), author=caller()))


@router.post(
    "/v1/prices/withdraw",
    summary="Take prices out",
    responses=documented(WithdrawalSchema, UnknownToken, AmbiguousToken, NotFound, Forbidden),
)
def post_withdrawal(body: WithdrawalRequest) -> Reply:
    wanted = Selection(*(getattr(body, name) for name in Selection._fields))
    return reply(
        withdraw_prices(
            core(), wanted, reason=body.reason, author=caller(), dry_run=body.dry_run, most=_MOST_WITHDRAWN
        )
    )


@router.get(
    "/v1/prices/history",
    summary="Every version of a day's or an instant's prices",
    responses=documented(PriceHistory, UnknownToken, AmbiguousToken),
)
def get_price_history(
    token: str, base: str, at: str, type_id: Annotated[str | None, Query(alias="type")] = None
) -> Reply:
    return reply(price_history(core(), token, base, at, type_id))
