"""The `/v1/tokens` routes: list, create, show, edit and enrich tokens, and list each one's pairs."""

from typing import Annotated, Any, cast

from aws_lambda_powertools.event_handler.api_gateway import Router
from aws_lambda_powertools.event_handler.openapi.params import Query
from pydantic import Field, StrictBool, StrictInt

from pricecore.api.catalog.token_paths import TokenName, token_at, token_route
from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import caller, core
from pricecore.api.schemas import GivenNumber, InstantText, PriceRow
from pricecore.domain.errors import AmbiguousToken, Forbidden, UnknownToken
from pricecore.domain.tokens import IdentityConflict, IdOrigin, Token
from pricecore.services.tokens import enrichment, listing
from pricecore.services.tokens.editing import TokenEdit, edit_token
from pricecore.services.tokens.find_or_create import find_or_create
from pricecore.services.tokens.request import TokenRequest

router = Router()

_NAME_ERRORS = (UnknownToken, AmbiguousToken)


class ScamReasonSchema(Schema):
    code: str
    detail: str


class ListedCoinSchema(Schema):
    id: str
    name: str


class TokenSchema(Schema):
    id: str
    symbol: str
    name: str
    type_id: str
    decimals: int
    market_segment: str | None
    icon_url: str | None
    provider_metadata: dict[str, dict[str, Any]]
    is_scam_probability: float
    is_active: bool
    unpriceable_until: InstantText | None
    last_pricing_attempt_at: InstantText | None
    contracts: list[str]
    is_verified: bool
    scam_reasons: list[ScamReasonSchema]
    scam_verdict_by: str | None
    enriched_at: InstantText | None
    pending_providers: list[str]
    blocked_namespaces: list[str]
    id_origins: dict[str, IdOrigin] = Field(description="Where each price id came from, by namespace")
    symbol_coins: list[ListedCoinSchema] = Field(description="CoinGecko's coins with this symbol")
    sole_exchange: str | None = Field(
        description="The one exchange asked, while the symbol may mean several coins"
    )


class SavedToken(TokenSchema):
    warnings: list[str] = Field(default_factory=list, description="What was not done as asked, if anything")


class TokenPage(Schema):
    tokens: list[TokenSchema]
    next_cursor: str | None


class PairCoverageSchema(Schema):
    token_id: str
    base_token_id: str
    first: PriceRow
    last: PriceRow


class CoveragePage(Schema):
    pairs: list[PairCoverageSchema]
    next_cursor: str | None


class NewToken(Schema):
    type_id: str = Field(examples=["crypto"])
    symbol: str | None = Field(None, examples=["LINK"])
    market_segment: str | None = None
    name: str | None = None
    decimals: StrictInt | None = None
    icon_url: str | None = None
    provider_metadata: dict[str, dict[str, Any]] | None = None


class TokenPatch(Schema):
    """Changes to a token. Only the members that are present change."""

    # Factories keep defaults out of the description, where generated clients would send them.
    name: str = Field(default_factory=str)
    decimals: StrictInt = Field(default_factory=int)
    icon_url: str | None = None
    is_active: StrictBool = Field(default_factory=bool)
    is_scam_probability: GivenNumber | None = Field(
        None, description="A verdict from 0 to 1; null withdraws it"
    )
    provider_metadata: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    add_contracts: list[str] = Field(default_factory=list)
    remove_contracts: list[str] = Field(default_factory=list)


@router.get("/v1/tokens", summary="List tokens, or search by symbol prefix", responses=documented(TokenPage))
def get_tokens(
    prefix: str | None = None,
    type_id: Annotated[str | None, Query(alias="type")] = None,
    built_in: Annotated[bool | None, Query(alias="builtIn")] = None,
    limit: int | None = None,
    cursor: str | None = None,
) -> Reply:
    page = listing.list_tokens(core(), prefix, type_id=type_id, built_in=built_in, limit=limit, cursor=cursor)
    return reply(page.to_json("tokens", Token.to_json))


@router.post(
    "/v1/tokens",
    summary="Find a token (200) or create it (201)",
    responses=documented(SavedToken, IdentityConflict, Forbidden) | documented(SavedToken, status=201),
)
def post_token(body: NewToken) -> Reply:
    saved = find_or_create(core(), TokenRequest.parse(**dict(body)))
    return reply(saved.to_json(), 201 if saved.created else 200)


@token_route(router, "GET", summary="Show a token", responses=documented(TokenSchema, *_NAME_ERRORS))
def get_token(id: TokenName) -> Reply:
    return reply(token_at(id).to_json())


@token_route(
    router,
    "PATCH",
    summary="Correct a token",
    responses=documented(SavedToken, *_NAME_ERRORS, IdentityConflict, Forbidden),
)
def patch_token(id: TokenName, body: TokenPatch) -> Reply:
    edit = cast(TokenEdit, {name: value for name, value in body if name in body.model_fields_set})
    return reply(edit_token(core(), token_at(id).id, edit, editor=caller()).to_json())


@token_route(
    router,
    "POST",
    "/enrich",
    summary="Ask the identity providers again",
    responses=documented(SavedToken, *_NAME_ERRORS, Forbidden),
)
def enrich_token(id: TokenName) -> Reply:
    return reply(enrichment.enrich(core(), token_at(id).id).to_json())


@token_route(
    router,
    "GET",
    "/coverage",
    summary="A token's pairs, each with its first and last price",
    responses=documented(CoveragePage, *_NAME_ERRORS),
)
def get_coverage(id: TokenName, limit: int | None = None, cursor: str | None = None) -> Reply:
    page = listing.pair_ranges(core(), token_at(id).id, limit, cursor)
    return reply(page.to_json("pairs", listing.PairRange.to_json))
