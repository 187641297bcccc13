"""The catalogue's routes: input, paths, lists, price batches and who may write."""

from unittest.mock import ANY
from urllib.parse import quote

import pytest
from aws_lambda_powertools.event_handler.api_gateway import Router

from pricecore.api.app import Api
from pricecore.api.catalog import price_edits, prices, tokens
from tests.support.doors import Context, HttpReply, http_event, invoke, sample_event
from tests.support.rows import row, seed

TICK = {"tokenId": "crypto:NEW", "baseTokenId": "EUR", "price": "5", "timestamp": "2024-06-03T14:30:00Z"}
EVM = "providerMetadata.etherscan"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"symbol": "X" * 41}, "symbol"),
        ({"symbol": "A\u200bB"}, "symbol"),
        ({"symbol": None}, "symbol"),
        ({"symbol": None, "providerMetadata": {"coingecko": {"id": "unheard-of"}}}, "symbol"),
        ({"symbol": "GBp", "typeId": "fiat"}, "symbol"),
        ({"name": "x" * 201}, "name"),
        ({"name": "a\x1b[2J"}, "name"),
        ({"typeId": "bond"}, "typeId"),
        ({"decimals": 99}, "decimals"),
        ({"iconUrl": "javascript:alert(1)"}, "iconUrl"),
        (
            {"providerMetadata": {"etherscan": {"chainId": 1, "contractAddress": "0x12"}}},
            f"{EVM}.contractAddress",
        ),
        ({"providerMetadata": {"etherscan": {"contractAddress": "0x" + "1" * 40}}}, f"{EVM}.chainId"),
        ({"providerMetadata": {"solana": {"mint": "0" * 44}}}, "providerMetadata.solana.mint"),
        ({"providerMetadata": {"solana": {"mint": "1" * 44}}, "typeId": "other"}, "providerMetadata"),
        ({"providerMetadata": {"mine": {"a": "x" * 5_000, "b": "x" * 5_000}}}, "providerMetadata"),
        ({"providerMetadata": {"mine": {"a": [[[[[[1]]]]]]}}}, "providerMetadata.mine"),
        ({"providerMetadata": {"mine": {"a": "\ud800"}}}, "providerMetadata.mine"),
        ({"providerMetadata": {"no spaces": {"a": 1}}}, "providerMetadata"),
    ],
)
def test_bad_input_is_a_422_that_names_the_field(core, http, body, field):
    reply = http("POST", "/v1/tokens", body={"symbol": "FOO", "typeId": "crypto", **body})
    assert (reply.status, reply.json["field"]) == (422, field)
    assert list(core.store.records.query("token")) == []


def test_metadata_cannot_outgrow_its_limit_a_namespace_at_a_time(add):
    add("FOO", one={"a": "x" * 5_000})
    assert add("FOO", two={"a": "x" * 5_000}, status=[422])["field"] == "providerMetadata"


def test_punctuation_never_makes_two_tokens_share_a_key_and_every_id_works_in_a_path(add, http):
    tuples = [("A:B", None), ("A", "B"), ("A#B", None), ("A/B", None), ("A~3AB", None), ("USD₮0 🚀", None)]
    ids = [add(symbol, "other", marketSegment=segment)["id"] for symbol, segment in tuples]
    assert len(set(ids)) == len(tuples)
    for token in ids:
        for spelling in (token, quote(token, safe=""), token.lower()):
            assert http("GET", f"/v1/tokens/{spelling}").json["id"] == token
        edit = http("POST", f"/v1/tokens/{token}/price-edits", body={"price": 1, "baseTokenId": "USD"})
        assert edit.json["tokenId"] == token


def test_a_path_is_not_decoded_twice(add, http):
    add("AA", "other")
    assert http("GET", "/v1/tokens/A%41").json["code"] == "unknown-token"
    percent = add("A%41", "other")["id"]
    assert http("GET", "/v1/tokens/A%41").json["id"] == percent


def test_a_lookup_creates_nothing(core, http):
    for suffix in ("", "/coverage", "/price-edits"):
        assert http("GET", f"/v1/tokens/other:NEW{suffix}").json["code"] == "unknown-token"
    assert (
        http("POST", "/v1/tokens/other:NEW/price-edits", body={"price": 1, "baseTokenId": "USD"}).status
        == 404
    )
    assert list(core.store.records.query("token")) == []


@pytest.mark.both_stores
def test_a_prefix_search_pages_through_stored_and_built_in_tokens(add, http):
    add("ETHX"), add("ETH", "public-stock")
    first = http("GET", "/v1/tokens", {"prefix": "eth", "limit": 2}).json
    second = http("GET", "/v1/tokens", {"prefix": "eth", "cursor": first["nextCursor"]}).json
    assert [token["id"] for token in first["tokens"] + second["tokens"]] == [
        "crypto:ETH",
        "public-stock:ETH",
        "crypto:ETHX",
    ]
    assert second["nextCursor"] is None
    assert len(http("GET", "/v1/tokens", {"prefix": "eth", "type": "crypto"}).json["tokens"]) == 2


def test_coverage_lists_a_tokens_own_pairs_and_then_those_in_it(core, http):
    seed(
        core,
        row("USDT/USD", 1, "2024-01-01"),
        row("USDT/USD", 2, "2024-02-01"),
        row("BTC/USDT", 3, "2024-03-01"),
    )
    first = http("GET", "/v1/tokens/USDT/coverage", {"limit": 1}).json
    second = http("GET", "/v1/tokens/USDT/coverage", {"cursor": first["nextCursor"]}).json
    tokens.CoveragePage.model_validate(first)
    pairs = first["pairs"] + second["pairs"]
    assert [(each["tokenId"], each["first"]["price"], each["last"]["price"]) for each in pairs] == [
        ("crypto:USDT", "1", "2"),
        ("crypto:BTC", "3", "3"),
    ]


def test_an_admin_can_add_a_type_but_not_rename_one(add, http):
    statuses = [http("POST", "/v1/token-types", body={"id": "Bond", "name": name}).status for name in "AAB"]
    assert statuses == [201, 200, 409]
    assert add("T2030", "bond")["id"] == "bond:T2030"
    listed = http("GET", "/v1/token-types", {"limit": 1}).json["tokenTypes"]
    assert listed == [{"id": "bond", "name": "A", "isPricedManually": False}]


def test_a_batch_creates_its_tokens_scales_pence_and_keeps_every_digit(http):
    body = """{"prices": [
        {"tokenId": "ocdo", "typeId": "public-stock", "baseTokenId": "GBp", "price": 243.0800000000000000001,
         "timestamp": "2024-06-03"},
        {"tokenId": "BTC", "baseTokenId": "EUR", "price": "57000", "timestamp": "2024-06-03T14:30:00Z",
         "granularity": "tx-exact", "source": "my broker"}]}"""
    counts = {"added": 2, "changed": 0, "unchanged": 0, "protected": 0, "warnings": [], "changeId": ANY}
    assert http("POST", "/v1/prices", body=body).json == counts | {"createdTokens": ["public-stock:OCDO"]}
    assert [
        (p["price"], p["granularity"], p["source"]) for p in http("GET", "/v1/prices").json["prices"]
    ] == [
        ("57000", "tx-exact", "my broker"),
        ("2.430800000000000000001", "daily", "api"),
    ]


@pytest.mark.parametrize(
    ("change", "field", "says"),
    [
        ({"tokenId": "private-company:ACME"}, "tokenId", "price-edits"),
        ({"baseTokenId": "other:ART"}, "baseTokenId", "price-edits"),
        ({"source": "Manual"}, "source", "audited"),
        ({"origin": "manual"}, "origin", "not permitted"),
        ({"price": 0}, "price", "not positive"),
        ({"price": "6"}, "price", "contradicts"),
        ({"timestamp": "2030-01-01"}, "timestamp", "future"),
        ({"timestamp": "2024-01-01", "granularity": "tx-exact"}, "timestamp", "needs its instant"),
        ({"tokenId": "AMD"}, "tokenId", "Say which"),
    ],
)
def test_one_bad_row_refuses_the_whole_batch(core, http, change, field, says):
    problem = http("POST", "/v1/prices", body={"prices": [TICK, TICK | change]}).json
    assert (problem["field"], says in problem["detail"]) == (f"prices.1.{field}", True)
    assert (http("GET", "/v1/prices").json["prices"], list(core.store.records.query("token"))) == ([], [])


@pytest.mark.parametrize("token", ["fiat:GBP:L", "public-stock:X:evm-1-0x" + "1" * 40])
def test_a_write_cannot_create_a_token_that_adding_would_refuse(core, http, token):
    assert http("POST", "/v1/prices", body={"prices": [TICK, TICK | {"tokenId": token}]}).status == 422
    assert list(core.store.records.query("token")) == []


def test_a_batch_past_its_limits_is_refused(http):
    assert http("POST", "/v1/prices", body={"prices": [TICK] * 1_001}).status == 413
    many = [TICK | {"tokenId": f"crypto:T{number}"} for number in range(101)]
    assert http("POST", "/v1/prices", body={"prices": many}).status == 413


@pytest.mark.parametrize(
    ("authorizer", "editor"),
    [
        ({"jwt": {"claims": {"sub": "ann"}, "scopes": ["prices/write"]}}, "ann"),
        ({"jwt": {"claims": {"sub": "ann", "scope": "openid prices/write"}, "scopes": None}}, "ann"),
        ({"jwt": {"claims": {"sub": "ann", "scp": "[openid prices/write]"}}}, "ann"),
        ({"iam": {"userArn": "arn:aws:iam::123456789012:user/bo"}}, "arn:aws:iam::123456789012:user/bo"),
        ({"local": {"user": "cy"}}, "cy"),
        ({"jwt": {"claims": {"sub": "ann", "scope": "prices/writer"}}}, None),
        ({}, None),
    ],
)
def test_the_editor_is_the_authorizers_and_a_jwt_needs_the_scope(add, http, monkeypatch, authorizer, editor):
    add("ART", "other")
    monkeypatch.setenv("PRICECORE_WRITE_SCOPE", "prices/write")
    body = {"price": 1, "baseTokenId": "USD"}
    reply = http("POST", "/v1/tokens/ART/price-edits", body=body, authorizer=authorizer)
    assert (reply.status, reply.json.get("editedByUserId")) == (201 if editor else 403, editor)


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("POST", "/v1/tokens", {"symbol": "A", "typeId": "crypto"}, 403),
        ("PATCH", "/v1/tokens/crypto:₮", {}, 403),
        ("POST", "/v1/token-types", {"id": "bond"}, 403),
        ("POST", "/v1/prices", {"prices": []}, 403),
        ("GET", "/v1/tokens", None, 200),
        ("POST", "/v1/convert", {"items": [{"amount": "1", "from": "USD", "to": "USD"}]}, 200),
    ],
)
def test_without_the_scope_a_jwt_only_reads(http, monkeypatch, method, path, body, status):
    monkeypatch.setenv("PRICECORE_WRITE_SCOPE", "prices/write")
    assert http(method, path, body=body, authorizer={"jwt": {"claims": {"sub": "ann"}}}).status == status


def test_a_new_route_needs_the_write_scope_wherever_it_is_defined(core, monkeypatch):
    monkeypatch.setenv("PRICECORE_WRITE_SCOPE", "prices/write")
    router = Router()

    @router.post("/v1/new")
    def new():
        return {}

    event = http_event("POST", "/v1/new", authorizer={"jwt": {"claims": {"sub": "ann"}}})
    assert Api([router], lambda: core).resolve(event, Context())["statusCode"] == 403


def test_the_function_answers_its_sample_events_as_documented(stack):
    for name, schema in (
        ("add-token", tokens.SavedToken),
        ("price-edit", price_edits.PriceEditSchema),
        ("record-prices", prices.RecordedPrices),
    ):
        schema.model_validate_json(HttpReply.of(invoke("catalog", sample_event(f"catalog-{name}"))).text)


def test_the_description_lists_each_token_route_once(http):
    paths = [path for path in http("GET", "/openapi.json").json["paths"] if path.startswith("/v1/tokens/")]
    assert sorted(paths) == [
        f"/v1/tokens/{{id}}{end}" for end in ("", "/coverage", "/enrich", "/price-edits", "/splits")
    ]
