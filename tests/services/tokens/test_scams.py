"""The scam probability, its reasons, and an admin's verdict."""

import pytest

A = "0x" + "ab" * 20
MINT = "Mint" + "1" * 39


@pytest.mark.parametrize(
    ("symbol", "imitated"),
    [("UЅDС", "USDC"), ("uѕdс", "USDC"), ("ＵＳＤＴ", "USDT"), ("ÚSDT", "USDT"), ("ЕТН", "ETH"), ("S0L", "SOL"),
     ("LІNK", "LINK"), ("USDT\u3164", "USDT"), ("UſDC", "USDC")],
)  # fmt: skip
def test_lookalike_letters_are_marked_as_imitating_and_excluded(add, symbol, imitated):
    token = add(symbol)
    assert token["scamReasons"] == [
        {"code": "lookalike", "detail": f"Imitates {imitated} with lookalike characters"}
    ]
    assert token["isScamProbability"] == 0.9


@pytest.mark.parametrize(
    ("symbol", "name", "probability"),
    [
        ("UNI", "Uniswap", 0),
        ("GLMR", "Moonbeam", 0),
        ("RCL", "Reclaimed Freedom", 0),
        ("USDC.e", "Bridged USDC", 0),
        ("1INCH", "Pokémon 币安 Рубль", 0),
        ("FET", "Fetch.ai", 0.3),
        ("XYZ", "claim rewards at example.com", 0.66),
        ("XYZ", "Vіsit example.com", 0.76),
        ("XYZ", "https://example.com", 0.7),
        ("XYZ", "Tеther", 0.5),
    ],
)
def test_links_and_bait_count_as_whole_words_and_one_weak_sign_excludes_nothing(
    add, symbol, name, probability
):
    assert add(symbol, name=name)["isScamProbability"] == pytest.approx(probability, abs=0.011)


def test_a_share_is_never_scored(add):
    assert add("AMZN", "public-stock", name="AMAZON.COM INC")["scamReasons"] == []


def test_a_suspected_scam_takes_no_ids_by_symbol_or_from_its_caller(add, fake):
    fake.coingecko.coin("xyz", "XYZ")
    assert add("XYZ", name="claim rewards at example.com")["providerMetadata"] == {}
    assert add("UЅDС", coingecko={"id": "usd-coin"})["providerMetadata"] == {}


def test_the_name_on_the_chain_is_scored_and_keeps_a_scam_off_the_plain_id(add, fake):
    fake.etherscan.token(1, A, "XYZ", "Visit example.com")
    token = add(None, contract=A)
    assert (token["id"], token["isScamProbability"]) == (f"crypto:XYZ:evm-1-{A}", 0.51)


def test_a_providers_warning_outlasts_an_edit_and_an_outage(add, fake, http):
    fake.jupiter.token(MINT, "XYZ", suspicious=True)
    path = f"/v1/tokens/{add('XYZ', mint=MINT)['id']}"
    assert http("PATCH", path, body={"name": "Honest"}).json["isScamProbability"] == 0.7
    fake.jupiter.fail(503)
    assert http("POST", f"{path}/enrich").json["isScamProbability"] == 0.7
    fake.jupiter.recover()
    fake.jupiter.tokens.clear()
    assert http("POST", f"{path}/enrich").json["isScamProbability"] == 0


def test_an_admins_verdict_survives_rescoring_until_it_is_withdrawn(add, fake, http):
    add("XYZ", name="Claim airdrop")
    http("PATCH", "/v1/tokens/XYZ", body={"isScamProbability": 0})
    http("PATCH", "/v1/tokens/XYZ", body={"name": "Claim free airdrop"})
    token = http("POST", "/v1/tokens/XYZ/enrich").json
    assert (token["isScamProbability"], len(token["scamReasons"])) == (0, 3)
    assert token["scamVerdictBy"] == "arn:aws:iam::123456789012:user/test"
    assert http("PATCH", "/v1/tokens/XYZ", body={"isScamProbability": None}).json["isScamProbability"] == 0.66
