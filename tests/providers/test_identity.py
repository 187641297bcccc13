import pytest

from pricecore.domain.errors import InvalidInput
from pricecore.providers.identity import Contract, Identity, IdentityQuery, Match
from pricecore.providers.namespaces import check_namespace
from tests.support.fake_providers_cases import Bench, kind, token

ADDRESS, FALSE_ADDRESS = "0x" + "Ab" * 20, "0x" + "cd" * 20
MINT = "Mint" * 10
ON_BASE, FALSE, ON_SOLANA = Contract.evm(8453, ADDRESS), Contract.evm(1, FALSE_ADDRESS), Contract.solana(MINT)
USDT = token("crypto:USDT")


@pytest.fixture
def bench():
    bench = Bench()
    contracts = {"base": ADDRESS, "solana": MINT, "celo": ADDRESS, "tron": "T123"}
    bench.coingecko.coin("tether", "USDT", "Tether", contracts, decimals=6)
    return bench


def identify(bench, name, symbol=None, type_id="crypto", **known):
    return bench.adapter(name).identify(IdentityQuery(type_id, symbol, **known))


def test_coingecko_confirms_that_a_contract_is_an_existing_token(bench):
    found = identify(bench, "coingecko", contract=ON_BASE).value
    assert found == Identity(
        "coingecko",
        {"id": "tether", "symbol": "usdt"},
        Match.CONTRACT,
        "USDT",
        "Tether",
        6,
        "https://icons.example/tether.png",
        (ON_BASE, ON_SOLANA),
        verified=True,
    )
    assert found.confirms(USDT)
    assert found.confirms(token("crypto:X", solana={"mint": MINT}))
    assert not found.confirms(token("crypto:USDT", coingecko={"id": "another"}))


def test_coingecko_looks_up_a_chain_that_we_have_no_name_for(bench):
    assert identify(bench, "coingecko", contract=Contract.evm(42220, ADDRESS)).value.confirms(USDT)
    assert kind(identify(bench, "coingecko", contract=Contract.evm(999, ADDRESS))) == "NotCovered"


@pytest.mark.parametrize("name", ["coingecko", "kraken", "defillama"])
@pytest.mark.parametrize(
    "known",
    [
        {"contract": FALSE},
        {"segment": FALSE.segment},
        {"metadata": {"etherscan": {"chainId": 1, "contractAddress": FALSE_ADDRESS}}},
    ],
)
def test_a_token_known_by_contract_is_never_matched_by_symbol(bench, name, known):
    assert kind(identify(bench, name, "USDT", **known)) in ("NoData", "NotCovered")


def test_a_real_id_typed_beside_a_false_contract_confirms_nothing(bench):
    typed = {"coingecko": {"id": "tether"}}
    assert identify(bench, "coingecko", metadata=typed).value.confirms(USDT)
    assert kind(identify(bench, "coingecko", metadata=typed, contract=FALSE)) == "NoData"
    assert not identify(bench, "coingecko", metadata=typed, segment=FALSE.segment).value.confirms(USDT)


def test_a_symbol_that_fits_several_coins_is_not_guessed(bench):
    bench.coingecko.coin("uniswap", "UNI")
    bench.coingecko.coin("unicorn", "UNI")
    assert identify(bench, "coingecko", "UNI").reason == "lists 2 coins with that symbol"
    only = identify(bench, "coingecko", "USDT").value
    assert (only.entry["id"], only.matched_by, only.confirms(USDT)) == ("tether", Match.SYMBOL, False)
    assert kind(identify(bench, "coingecko", "UЅDT")) == "NoData"
    assert len(bench.calls) == 1


@pytest.mark.parametrize(
    ("code", "symbol", "type_id"),
    [
        ("XXBT", "BTC", "crypto"),
        ("XBT", "BTC", "crypto"),
        ("ZUSD", "USD", "fiat"),
        ("ZETA", "ZETA", "crypto"),
    ],
)
def test_kraken_codes_are_looked_up_not_stripped(bench, code, symbol, type_id):
    bench.kraken.price("ZETA", "USD", "1")
    found = identify(bench, "kraken", metadata={"kraken": {"asset": code}}).value
    assert (found.symbol, found.type_id) == (symbol, type_id)


def test_kraken_finds_a_bare_symbol_of_the_right_type(bench):
    assert identify(bench, "kraken", "DOGE").value.entry == {"asset": "XXDG"}
    assert identify(bench, "kraken", "EUR", "fiat").value.entry == {"asset": "ZEUR"}
    assert kind(identify(bench, "kraken", "EUR")) == "NotCovered"
    assert kind(identify(bench, "kraken", "DOGE", "fiat")) == "NotCovered"
    assert kind(identify(bench, "kraken", "NOPE")) == "NoData"


@pytest.mark.parametrize("name", ["coingecko", "defillama", "etherscan", "jupiter", "kraken", "finnhub"])
def test_no_provider_is_asked_about_a_private_company(bench, name):
    assert kind(identify(bench, name, "META", "private-company", contract=ON_BASE)) == "NotCovered"
    assert bench.calls == []


def test_defillama_knows_a_contract_but_does_not_vouch_for_it(bench):
    key = f"base:{ADDRESS.lower()}"
    bench.defillama.coin(key, "USDT", 6)
    bench.defillama.price(key, "USD", "1")
    found = identify(bench, "defillama", contract=ON_BASE).value
    assert (found.entry, found.symbol, found.decimals, found.verified) == ({"coin": key}, "USDT", 6, False)


def test_etherscan_reads_what_a_contract_says_of_itself(bench):
    bench.etherscan.token(8453, ADDRESS, "GÖLD", "A name that is longer than one word of the ABI", 0)
    found = identify(bench, "etherscan", contract=ON_BASE).value
    assert found.entry == {"chainId": 8453, "contractAddress": ADDRESS.lower()}
    assert (found.symbol, found.name[-7:], found.decimals, found.verified) == ("GÖLD", "the ABI", 0, False)
    assert kind(identify(bench, "etherscan", contract=FALSE)) == "NoData"


def test_etherscan_reads_old_and_partial_contracts(bench):
    replies = {
        "0x95d89b41": {"result": "0x" + b"MKR".ljust(32, b"\0").hex()},
        "0x06fdde03": {"error": {"code": 3, "message": "execution reverted"}},
        "0x313ce567": {"result": "0x" + "ff" * 32},
    }
    bench.etherscan.reply("api", lambda call: replies[call.params["data"]])
    found = identify(bench, "etherscan", contract=ON_BASE).value
    assert (found.symbol, found.name, found.decimals) == ("MKR", None, None)


@pytest.mark.parametrize(
    ("text", "rest_provider", "needs_setup"),
    [
        ("Invalid API Key (fake-key)", True, True),
        ("Max daily rate limit reached", True, False),
        ("Free API access is not supported here", False, True),
    ],
)
def test_etherscans_errors_are_told_apart_and_not_echoed(bench, text, rest_provider, needs_setup):
    bench.etherscan.fail(200, {"status": "0", "result": text})
    outcome = identify(bench, "etherscan", contract=ON_BASE)
    assert (outcome.rest_provider, outcome.needs_setup) == (rest_provider, needs_setup)
    assert "fake-key" not in outcome.reason


def test_jupiter_accepts_only_the_very_mint(bench):
    bench.jupiter.token(MINT.upper().replace("I", "J"), "FAKE", name=MINT, verified=True)
    assert kind(identify(bench, "jupiter", contract=ON_SOLANA)) == "NoData"
    bench.jupiter.token(MINT, "CAT", suspicious=True)
    found = identify(bench, "jupiter", contract=ON_SOLANA).value
    assert (found.namespace, found.entry, found.verified) == ("solana", {"mint": MINT}, False)
    assert found.warnings == ("Jupiter flags it as suspicious",)


def test_finnhub_learns_the_market_from_the_exchange_and_never_from_the_accounts(bench):
    bench.finnhub.company("AAPL", "Apple Inc")
    bench.finnhub.company("NVO", "Novo", exchange="OMX NORDIC EXCHANGE COPENHAGEN", currency="DKK")
    bench.finnhub.price("AAPL", "USD", "190")
    entry = identify(bench, "finnhub", "AAPL", "public-stock").value.entry
    assert entry == {"symbol": "AAPL", "exchange": "US"}
    assert kind(bench.current("finnhub", token("public-stock:AAPL", finnhub=entry))) == "Found"
    assert identify(bench, "finnhub", "NVO", "public-stock").value.entry == {"symbol": "NVO"}


def test_finnhub_finds_a_fund_only_by_its_very_ticker(bench):
    bench.finnhub.price("SPY", "USD", "500")
    assert identify(bench, "finnhub", "SPY", "public-stock", segment="US").value.name == "SPY fund"
    assert kind(identify(bench, "finnhub", "SP", "public-stock", segment="US")) == "NoData"


@pytest.mark.parametrize(
    ("namespace", "entry", "field"),
    [
        ("coingecko", {"id": "../ping"}, "coingecko.id"),
        ("coingecko", {"id": "a,b"}, "coingecko.id"),
        ("coingecko", {"symbol": "btc"}, "coingecko.id"),
        ("defillama", {"coin": "ethereum:0x1?x=1"}, "defillama.coin"),
        ("etherscan", {"chainId": True}, "etherscan.chainId"),
        ("etherscan", {"chainId": 1, "contractAddress": "0x12"}, "etherscan.contractAddress"),
        ("solana", {"mint": "0" * 40}, "solana.mint"),
        ("yahoo", {"symbol": "A/B"}, "yahoo.symbol"),
    ],
)
def test_a_malformed_namespace_is_refused_by_field(namespace, entry, field):
    with pytest.raises(InvalidInput) as refusal:
        check_namespace(namespace, entry)
    assert refusal.value.details == {"field": f"providerMetadata.{field}"}


def test_a_namespace_is_spelled_canonically_and_an_unknown_one_is_open():
    typed = {"chainId": "1", "contractAddress": ADDRESS, "note": "x"}
    assert check_namespace("etherscan", typed) == {
        "chainId": 1,
        "contractAddress": ADDRESS.lower(),
        "note": "x",
    }
    assert check_namespace("mine", {"id": "../"}) == {"id": "../"}


def test_a_malformed_id_that_was_stored_never_reaches_a_url(bench):
    asset = token(
        "crypto:X", coingecko={"id": "../ping"}, defillama={"coin": "a:b/../c"}, yahoo={"symbol": "/"}
    )
    assert bench.providers("coingecko", "defillama", "yahoo").covering(asset) == []
