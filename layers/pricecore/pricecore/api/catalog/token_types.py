"""The `/v1/token-types` routes: list token types, and add one."""

from aws_lambda_powertools.event_handler.api_gateway import Router
from pydantic import Field

from pricecore.api.replies import Reply, Schema, documented, reply
from pricecore.api.request import core
from pricecore.domain.errors import Conflict, Forbidden
from pricecore.services.tokens import types

router = Router()


class TokenTypeSchema(Schema):
    id: str
    name: str
    is_priced_manually: bool


class TokenTypePage(Schema):
    token_types: list[TokenTypeSchema]
    next_cursor: str | None


class NewTokenType(Schema):
    id: str = Field(examples=["bond"])
    name: str | None = None


@router.get("/v1/token-types", summary="List token types", responses=documented(TokenTypePage))
def get_token_types(limit: int | None = None, cursor: str | None = None) -> Reply:
    return reply(types.list_types(core(), limit, cursor).to_json("tokenTypes", types.TokenType.to_json))


@router.post(
    "/v1/token-types",
    summary="Add a token type",
    responses=documented(TokenTypeSchema, Conflict, Forbidden) | documented(TokenTypeSchema, status=201),
)
def post_token_type(body: NewTokenType) -> Reply:
    token_type, is_new = types.add_type(core(), body.id, body.name)
    return reply(token_type.to_json(), 201 if is_new else 200)
