"""Swap rows, Bitquery rows, files and batches: what is read, and what is refused."""

import json

import pytest

from pricecore.api.catalog.dex_schemas import TradeReceipt
from tests.index.trades import NOON, OAK, SOLANA_EXPORT_ROW, USDC, WETH, address, evm_row, json_lines, swap

GOOD = swap("11:59:00", 1, WETH, 2000, USDC)


@pytest.fixture
def post(http, dollar):
    return lambda body, **query: http("POST", "/v1/trades", query, body)


def priced(http):
    return {
        (each["network"], each["symbol"]): each["priceUsd"]
        for each in http("GET", "/v1/dex/tokens").json["tokens"]
    }


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("text", "not an object"),
        ({"hello": 1}, "neither a swap row"),
        (GOOD | {"amount0": "1.5"}, "amount0 '1.5' is not a signed whole number"),
        (GOOD | {"amount0": "9" * 5_000}, "amount0"),
        (GOOD | {"amount1": None}, "amount1 is missing"),
        (GOOD | {"amount1": "7"}, "same sign"),
        (GOOD | {"time": "2026-06-15"}, "needs its time of day"),
        (GOOD | {"time": "2026-06-15T12:05:01Z"}, "in the future"),
        (GOOD | {"time": 1781524740000}, "Unix seconds"),
        (GOOD | {"log_index": -1}, "log_index"),
        (GOOD | {"network": "narnia"}, "PRICECORE_DEX_NETWORKS"),
        (GOOD | {"pool": "0x12#34"}, "pool '0x12#34' is not an address on ethereum"),
        (GOOD | {"pool": {"a": []}}, "not an address"),
        (GOOD | {"token1": WETH}, "same token"),
        (GOOD | {"token0": WETH | {"decimals": 200}}, "token0.decimals"),
        (evm_row(Transaction={}), "Transaction.Hash is missing"),
        (evm_row(OAK, OAK | {"address": address(5)}), "does not say its network"),
        (SOLANA_EXPORT_ROW | {"Trade_Buy_Amount": "-3"}, "negative"),
        (SOLANA_EXPORT_ROW | {"Trade_Buy_Amount": "NaN"}, "not a decimal number"),
    ],
)
def test_a_malformed_trade_is_refused_by_position_and_the_rest_is_kept(post, http, bad, words):
    receipt = TradeReceipt.model_validate(post({"trades": [GOOD, bad, GOOD]}).json)
    (refused,) = receipt.refused
    assert (receipt.accepted, receipt.duplicates, refused.position) == (1, 1, 2)
    assert words in refused.reason
    assert priced(http) == {("ethereum", "WETH"): "2000"}


def test_bitquery_rows_are_read_nested_or_flat_on_evm_and_solana(post, http):
    post({"data": {"EVM": {"DEXTrades": [evm_row()]}}})
    post([SOLANA_EXPORT_ROW])
    assert priced(http) == {("ethereum", "WETH"): "2000", ("solana", "WSOL"): "150"}


def test_a_failed_transaction_is_no_trade(post):
    rows = [
        evm_row(TransactionStatus={"Success": False}),
        SOLANA_EXPORT_ROW | {"Transaction_Result_Success": "false"},
    ]
    assert post(rows).json["filtered"] == 2


def test_a_v4_pool_is_known_by_its_id_not_by_the_manager_that_holds_it(post, http):
    rows = [evm_row(), evm_row()]
    for digit, row in zip("12", rows, strict=True):
        row["Trade"]["PoolId"] = "0x" + digit * 64
    post(rows)
    assert [pool["pool"][:4] for pool in http("GET", "/v1/dex/tokens").json["tokens"][0]["pools"]] == [
        "0x11",
        "0x22",
    ]


def test_an_evm_row_takes_its_network_from_its_chain_id_or_from_the_caller(post, http):
    post([evm_row(OAK, ChainId="8453"), evm_row(OAK)], network="matic")
    post({"network": "bsc", "trades": [evm_row(OAK)]})
    assert {each["network"] for each in http("GET", "/v1/dex/tokens").json["leftOut"]} == {
        "base",
        "polygon",
        "bsc",
    }


@pytest.mark.parametrize("symbol", ["", None, "A\u0000B", "X" * 500, "\ud800"], ids=ascii)
def test_a_token_with_an_unusable_symbol_is_called_by_its_address(post, http, symbol):
    post([swap("11:59:00", 1, OAK | {"symbol": symbol}, 5, USDC)])
    assert priced(http) == {("ethereum", "0x00000000"): "5"}


@pytest.mark.parametrize(
    "body", ['{"trades": 5}', "7", "{", '{"errors": [{"message": "no"}], "data": null}', None]
)
def test_a_body_that_holds_no_trades_is_refused(post, body):
    assert post(body).status == 422


def test_a_batch_past_a_limit_is_refused_whole(post, http):
    assert post([GOOD] + [0] * 5_000).status == 413
    assert post([GOOD | {"pool": address(n)} for n in range(1_001)]).status == 413
    assert priced(http) == {}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (json_lines([GOOD, evm_row()]).replace("\n", "\r\n\r\n"), "utf-8-sig"),
        (json_lines([GOOD, evm_row()]), "utf-16"),
        (json.dumps([GOOD, evm_row()]), "utf-8"),
        (json.dumps({"trades": [GOOD, evm_row()]}, indent=2), "utf-8"),
        (json_lines([{"data": {"EVM": {"DEXTrades": [evm_row()]}}}, GOOD]), "utf-8"),
    ],
    ids=range(5),
)
def test_a_file_may_be_json_or_json_lines(cli, saved, text, encoding):
    assert cli("trades", "import", saved(text, encoding), "--json").json["accepted"] == 2


@pytest.mark.parametrize("line", [1, 3])
def test_a_damaged_line_is_refused_by_its_number(cli, saved, line):
    lines = [json.dumps(GOOD), "", json.dumps(evm_row())]
    lines.insert(line - 1, '{"time": "2026')
    outcome = cli("trades", "import", saved("\n".join(lines)))
    assert outcome.code == 0 and "2 new" in outcome.out
    assert f"Refused trade {line}: The line is not valid JSON" in outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "No trade in"),
        ('[\n{"a": 1},', "not valid JSON"),
        (None, "Cannot read"),
    ],
)
def test_a_file_without_trades_is_bad_input(cli, saved, tmp_path, text, words):
    file = tmp_path / "absent.jsonl" if text is None else saved(text)
    for command in ("trades", "import"), ("index", "dex", "--at", NOON):
        outcome = cli(*command, file)
        assert outcome.code == 2 and words in outcome.err
