"""The steps that the next release will be pinned with. Every price, coin and company in them is made up.

Only the recorder reads this. When pricecore gains a kind of record, a message or a setting, add a step that writes
it and a question whose answer depends on it. `player.py` says what each kind of step does.
"""

import json
import shlex
from collections.abc import Callable
from typing import NamedTuple

from tests.releases.pins import BACKUP
from tests.support.doors import sample_event, sqs_event
from tests.support.template import ACCOUNT, REGION, ROOT, STACK

SETTINGS_NOT_PROBED = {"PRICECORE_REQUIRE_BROWSER"}

PRICE_PROVIDERS = (
    "ecb",
    "kraken",
    "coinbase",
    "coingecko",
    "defillama",
    "binance",
    "okx",
    "kucoin",
    "finnhub",
)
ALL_PROVIDERS = (*PRICE_PROVIDERS, "yahoo", "etherscan", "jupiter", "geckoterminal")
IN_USE = ("kraken", "coinbase", "coingecko", "finnhub", "geckoterminal")

OAK_CONTRACT, LOOKALIKE, POOL, FED_POOL = (f"0x{digit * 40}" for digit in "ab12")
MINT = "Pine" + "1" * 39
# The DEX index knows these two by their addresses.
USDC = {"symbol": "USDC", "address": "0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48", "decimals": 6}
WETH = {"symbol": "WETH", "address": "0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2", "decimals": 18}
FEED = {"PRICECORE_DEX_POOLS": f"ethereum:{FED_POOL}"}

ASKED_AT = "2026-06-15T12:01:00Z"
HEADER = "token,base,timestamp,price,granularity,source\n"
RATES = HEADER + (
    "EUR,USD,2025-12-30,1.2,daily,bank\n"
    "EUR,USD,2025-12-31,1.25,daily,bank\n"
    "EUR,USD,2026-01-02,1.28,daily,Bänk\n"
    "EUR,USD,2026-06-12,1.6,daily,bank\n"
    "EUR,JPY,2026-06-12,160,daily,bank\n"
    "USDC,USD,2026-06-12,0.9998,daily,bank\n"
    "bond:ZED,GBP,2026-01-02,97.123456789012345678901,daily,desk\n"
    "bond:YEW,USD,2026-06-10T09:00:00Z,41,intraday,desk\n"
    "bond:YEW,USD,2026-06-11T09:00:00Z,42,intraday,desk\n"
    "bond:WYE,USD,2026-06-09T09:00:00Z,7,intraday,desk\n"
)
MARKETS = {
    "markets": {
        "BTC/USD": {
            "ticker": {
                "currency_pair": {"Base": "BTC", "Quote": "USD"},
                "decimals": 5,
                "min_provider_count": 1,
            },
            "provider_configs": [
                {"name": "coinbase_ws", "off_chain_ticker": "BTC-USD"},
                {
                    "name": "coinbase_ws",
                    "off_chain_ticker": "BTC-USDT",
                    "normalize_by_pair": {"Base": "USDT", "Quote": "USD"},
                },
            ],
        },
        "USDT/USD": {
            "ticker": {
                "currency_pair": {"Base": "USDT", "Quote": "USD"},
                "decimals": 6,
                "min_provider_count": 1,
            },
            "provider_configs": [{"name": "coinbase_ws", "off_chain_ticker": "USD-USDT", "invert": True}],
        },
        "SOL/USD": {
            "ticker": {
                "currency_pair": {"Base": "SOL", "Quote": "USD"},
                "decimals": 8,
                "min_provider_count": 1,
            },
            "provider_configs": [{"name": "coinbase_ws", "off_chain_ticker": "SOL-USD"}],
        },
    }
}


class Scenario(NamedTuple):
    """`writes()` fills a store of the kind `store`. `questions(store)` is run on a copy of the result."""

    store: str
    writes: Callable | None
    questions: Callable


def do(kind, *arguments, env=None):
    return {"do": kind, "with": list(arguments), **({"env": env} if env else {})}


def cli(line, env=None):
    return do("cli", *shlex.split(line), "--json", env=env)


def quietly(line):
    """A command of which only the exit code is pinned."""
    return do("cli", *shlex.split(line))


def get(path, **query):
    return do("http", "GET", path, query)


def post(path, body):
    return do("http", "POST", path, None, body)


def python(method, *arguments, **keywords):
    return do("python", method, arguments, keywords)


def today(time):
    return do("time", f"2026-06-15T{time}Z")


def imported(name, rows):
    return do("file", name, rows), quietly(f"import {name}")


def coin(symbol, **contracts):
    name = symbol.lower()
    yield do("provider", "coingecko", "coin", name, symbol, f"{name.title()} coin", contracts)
    yield cli(f"tokens add {symbol} --type crypto --provider coingecko.id={name}")


def live(name, price):
    return do("provider", "coingecko", "price", name, "USD", price)


def closes(name, prices):
    return do("provider", "coingecko", "closes", name, "USD", prices)


def swaps(*trades):
    """A batch of (time, block, dollars for one WETH)."""
    pool = {"network": "ethereum", "protocol": "uniswap_v3", "pool": POOL, "token0": USDC, "token1": WETH}
    rows = [
        pool
        | {"time": f"2026-06-15T{time}Z", "block": block, "log_index": 3}
        | {"amount0": str(dollars * 10**6), "amount1": str(-(10**18))}
        for time, block, dollars in trades
    ]
    return {"trades": rows}


def fed(instant, block, dollars):
    attributes = {
        "block_number": block,
        "block_timestamp": instant,
        "tx_hash": f"0x{block:x}",
        "from_token_address": WETH["address"],
        "from_token_amount": "1",
        "to_token_address": USDC["address"],
        "to_token_amount": str(dollars),
    }
    reply = {"data": [{"id": f"eth_{block}_0x{block:x}_7_1", "attributes": attributes}]}
    return do("provider", "geckoterminal", "reply", f"/pools/{FED_POOL}/trades", reply)


# A store with every kind of record


def fill():
    yield do("time", "2026-06-13T08:00:00Z")
    yield do("providers", *IN_USE)
    yield from _tokens()
    yield from _given_prices()
    yield fed("2026-06-13T07:59:00Z", 1, 1900)
    yield cli("index run", FEED)
    yield do("drop_messages")
    yield from _fetched_prices()
    yield from _indexes()
    yield from _waiting_messages()


def _tokens():
    yield cli("token-types add bond --name Bond")
    yield from coin("OAK", ethereum=OAK_CONTRACT)
    yield cli(f"tokens edit OAK --chain-id 1 --contract {OAK_CONTRACT} --mint {MINT} --decimals 9")
    for symbol in ("ASH", "GONE", "ELM", "TEAK"):
        yield from coin(symbol)
    yield cli(
        f"tokens add USDT --type crypto --name 'Claim at example.com' --chain-id 1 --contract {LOOKALIKE}"
    )
    yield post("/v1/tokens", {"typeId": "private-company", "symbol": "ACME", "name": "Acmé Ltd"})
    yield cli("tokens add A/B --type other --icon-url https://icons.example/ab.png --provider desk.code=7")
    yield cli("tokens edit other:A~2FB --inactive --remove-provider desk --scam no")
    yield do("provider", "finnhub", "company", "EXMP", "Example Inc")
    yield cli("tokens add EXMP --type public-stock --segment US")


def _given_prices():
    yield from imported("rates.csv", RATES)
    exact = {"timestamp": "2026-06-12T14:30:00Z", "granularity": "tx-exact", "source": "my broker"}
    yield post(
        "/v1/prices", {"prices": [{"tokenId": "BTC", "baseTokenId": "EUR", "price": "40000", **exact}]}
    )
    yield cli("prices set ACME 12.50 USD --at 2026-03-31 --reason 'Series A'")
    edit = {"price": "9", "baseTokenId": "EUR", "at": "2026-03-31", "reason": "Restated"}
    yield post("/v1/tokens/private-company:ACME/price-edits", edit)
    yield cli("prices set ACME 0 EUR --at 2026-06-01T10:00:00Z")


def _fetched_prices():
    yield today("01:30:00")
    yield do("event", "backfill", sample_event("backfill-nightly"))
    yield do("work", "backfill", "upkeep")
    yield do("bury", "backfill", "job")
    yield today("11:00:00")
    yield closes("oak", {"2026-06-01": "5", "2026-06-02": "500", "2026-06-03": "5.2", "2026-06-05": "5.4"})
    yield cli("backfill OAK --start 2026-06-01 --end 2026-06-05")
    yield today("11:01:00")
    yield do("provider", "kraken", "tick", "BTC", "USD", "2026-06-15T10:00:10Z", "64000")
    yield cli("backfill BTC --at 2026-06-15T10:01:00Z")
    yield today("11:02:00")
    yield cli("backfill GONE --start 2026-06-01 --end 2026-06-05")
    yield today("11:03:00")
    yield cli("backfill OAK --at 2026-06-14T10:00:00Z")
    yield live("oak", "6")
    yield live("teak", "3")
    yield cli("sync OAK ASH TEAK")
    yield do(
        "event",
        "failure_cache",
        sqs_event({"kind": "new-token", "tokenId": "crypto:OAK"}, queue="backfill-dead"),
    )
    yield do("event", "failure_cache", sqs_event("not JSON", queue="backfill-dead"))
    # A tick for a day that has its stand-in close already.
    late = "bond:YEW,USD,2026-06-10T15:00:00Z,41.5,intraday,desk\n"
    yield from imported("late.csv", HEADER + late + "bond:OLD,USD,2026-02-02,99,daily,desk\n")
    yield cli("sync --type fiat")
    yield do("drop_messages")


def _indexes():
    yield today("11:58:00")
    yield post("/v1/trades", swaps(("11:30:00", 100, 2000), ("11:57:10", 200, 2100), ("11:57:20", 201, 2200)))
    yield fed("2026-06-15T11:50:00Z", 150, 2050)
    yield cli("index run", FEED)
    yield today("12:00:00")
    yield do("http", "PUT", "/v1/markets", None, MARKETS)
    for market in (("BTC", "USD", "64000"), ("BTC", "USDT", "80100"), ("USD", "USDT", "1.25")):
        yield do("provider", "coinbase", "price", *market)
    yield cli("index run")
    yield post("/v1/trades", swaps(("11:57:30", 202, 2300)))
    yield do("drop_messages")


def _waiting_messages():
    yield from coin("FIR")
    yield do("work", "backfill", "new-token")
    yield do("bury", "backfill", "job")
    yield today("12:00:05")
    # A job that has met an outage, so that it waits for its second message.
    yield do("provider", "finnhub", "fail", 503)
    yield post("/v1/backfills", {"token": "EXMP", "start": "2026-06-01", "end": "2026-06-02"})
    yield do("work", "backfill", "job")
    yield today("12:00:10")
    yield post("/v1/backfills", {"token": "ELM", "base": "USD", "start": "2026-06-01", "force": True})
    yield from coin("BAY")
    # Enrichment for a token that an import made, and a second try for one that met an outage.
    yield from imported("box.csv", HEADER + "crypto:BOX,USD,2026-06-12,2,daily,desk\n")
    # This trade is refused until its time has come, so on a file its message stays after one receipt.
    yield do("queue_trades", swaps(("12:10:30", 300, 2400)))
    runs = [
        ["provider_sync", sample_event("provider_sync-schedule"), "sync", "sync-rest"],
        ["backfill", sample_event("backfill-nightly"), "backfill", "nightly-rest"],
    ]
    yield do("run_out_of_time", *runs)
    yield do("event", "backfill", sample_event("backfill-nightly"))
    yield today("12:00:15")
    sol = {"kind": "sync", "tokenIds": ["crypto:SOL"], "startedAt": "2026-06-15T12:00:15.000Z", "hop": 0}
    yield do("event", "provider_sync", sqs_event(sol, queue="sync"))
    yield do("provider", "coingecko", "fail", 503)
    yield cli("tokens add IVY --type crypto")


def fill_file():
    yield from fill()
    yield quietly(f"export -o {BACKUP}")


def fill_stack():
    yield from fill()
    # This leaves a writer's mark in place of a pack.
    yield do("file", "lost.csv", HEADER + "EUR,JPY,2026-06-11,159,daily,bank\n")
    yield do("cli_crashing", "import", "lost.csv")


def ask_what_a_backup_holds():
    yield cli("token-types list --limit 1") | {"only": "tokenTypes"}
    yield cli("tokens list --added")
    yield cli(f"tokens add --type crypto --chain-id 1 --contract {OAK_CONTRACT}")
    yield cli("prices list --limit 1000")
    yield cli("prices edits ACME")
    yield get("/v1/tokens/crypto:OAK/coverage")
    yield get("/v1/markets")
    yield cli("convert 100 USD JPY --at 2026-06-12")
    yield cli("convert 2 ZED GBP")
    yield cli("convert 10 ACME USD --at 2026-03-31")
    yield cli("convert 10 ACME EUR")
    yield cli("convert 1 USD JPY --at 2020-01-02")
    yield get("/v1/convert", amount="0.5", at="2026-06-12T14:30:00Z", **{"from": "BTC", "to": "EUR"})
    yield get("/v1/convert", amount="1", **{"from": "BTC", "to": "USD"})
    yield get("/v1/series", start="2025-12-30", end="2026-01-02", legs="true", **{"from": "EUR", "to": "USD"})
    yield cli("series EUR JPY --start 2026-06-11 --end 2026-06-12")
    holdings = {"OAK": "10", "JPY": "1600", "GONE": "1", "other:A~2FB": "1"}
    yield post("/v1/valuations", {"holdings": holdings, "currency": "USD", "at": "2026-06-15T12:00:00Z"})
    yield do("cli_text", "export", "--token", "EUR")
    yield do("cli_text", "export", "--token", "OAK", "--format", "ledger")


def correct_an_id():
    """The rows that were fetched under the old id are withdrawn."""
    yield quietly("tokens edit TEAK --provider coingecko.id=another-teak")
    yield quietly("sync TEAK")
    yield cli("prices list TEAK")


def ask_about_origins_and_expiry():
    """A fetched price gives way to an imported one and not the reverse, and index rows end when they should."""
    yield from imported("own.csv", HEADER + "OAK,USD,2026-06-01,5.1,daily,desk\n")
    yield closes("oak", {"2026-06-01": "5.05", "2026-06-03": "5.25"})
    yield quietly("backfill OAK --start 2026-06-01 --end 2026-06-03 --force")
    yield cli("prices list OAK USD --granularity daily")
    for instant in ("2026-07-15T11:59:00Z", "2026-07-15T12:01:00Z"):
        yield do("time", instant)
        yield cli("prices list BTC USD --granularity intraday")


def ask_a_store(store):
    yield do("time", ASKED_AT)
    yield do("providers", *IN_USE)
    yield from ask_what_a_backup_holds()
    yield cli("status")
    for job in store.keys("job"):
        yield get(f"/v1/backfills/{job}")
    yield from _ask_the_indexes()
    yield from _ask_what_is_not_fetched_again()
    yield from correct_an_id()


def _ask_the_indexes():
    yield get("/v1/index/prices")
    yield get("/connect/oracle/v2/prices")
    yield get("/v1/dex/pairs", interval="30m")
    yield get("/v1/dex/currencies", at="2026-06-14T08:00:00Z")
    yield cli("index run")
    yield post("/v1/trades", swaps(("11:57:10", 200, 2100), ("11:57:40", 203, 2150)))
    yield get("/v1/dex/tokens")
    yield fed("2026-06-15T11:50:00Z", 150, 2050)
    yield cli("index run", FEED)


def _ask_what_is_not_fetched_again():
    """The providers now have other answers, which coverage, a miss and a cooldown keep from being asked for."""
    yield today("12:20:00")
    yield closes("oak", {"2026-06-04": "5.3", "2026-06-05": "5.5"})
    yield quietly("backfill OAK --start 2026-06-04 --end 2026-06-05")
    yield cli("prices list OAK USD --granularity daily")
    yield live("ash", "8")
    yield cli("sync ASH")
    yield closes("gone", {"2026-05-01": "1"})
    yield quietly("backfill GONE --start 2026-05-01 --end 2026-05-01")
    yield cli("prices list GONE")


def _deliver_each_kind_of_message():
    # Closes that were written before are not written again, unless a late tick has reopened their day.
    yield do("delete_closes", "bond:WYE#fiat:USD")
    yield do("deliver", "backfill", "upkeep")
    yield cli("prices list YEW USD --granularity daily")
    yield cli("prices list WYE USD --granularity daily")
    yield do("keys", "stale")

    yield do("deliver", "failures", "misses")
    yield do("provider", "kraken", "price", "SOL", "USD", "150")
    yield cli("sync SOL")

    yield do("deliver", "trades", None)
    yield get("/v1/dex/currencies", at="2026-06-15T12:15:00Z", currency="ETH")

    yield live("fir", "4")
    yield do("deliver", "sync", "sync")
    yield cli("prices list FIR")

    yield live("oak", "6.5")
    yield do("deliver", "sync", "sync-rest")
    yield cli("prices list OAK --granularity intraday")

    yield closes("bay", {"2026-06-02": "11"})
    yield do("deliver", "backfill", "new-token")
    yield cli("prices list BAY")

    yield closes("elm", {"2026-06-02": "2.5"})
    yield do("provider", "finnhub", "closes", "EXMP", "USD", {"2026-06-01": "30", "2026-06-02": "31"})
    yield do("deliver", "backfill", "job")
    yield cli("prices list ELM --granularity daily")
    yield cli("prices list EXMP")

    yield closes("oak", {"2026-06-14": "5.9"})
    yield do("deliver", "backfill", "nightly-rest")
    yield cli("prices list OAK --granularity daily --start 2026-06-14")

    for symbol in ("BOX", "IVY"):
        yield do("provider", "coingecko", "coin", symbol.lower(), symbol)
    yield today("13:30:00")
    yield do("deliver", "identity", "enrich")
    yield cli("tokens show BOX")
    yield cli("tokens show IVY")

    yield cli("retry") | {"only": "messages"}
    yield do("queues_in_use")


def ask_a_file(store):
    yield from ask_a_store(store)
    # Past 200 pairs, `status` finds the stale ones by their flags. On moto so many would be slow.
    bases = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK")
    rows = [f"bond:A{number},{base},2026-06-14,1\n" for number in range(20) for base in bases]
    yield from imported("many.csv", "token,base,timestamp,price\n" + "".join(rows))
    yield cli("status") | {"only": "stalePairs"}
    yield from _deliver_each_kind_of_message()
    yield from ask_about_origins_and_expiry()


def ask_a_stack(store):
    yield from ask_a_store(store)
    yield from _deliver_each_kind_of_message()
    yield from ask_about_origins_and_expiry()
    # With the rows gone, only the packs can answer.
    yield do("delete_closes", "fiat:EUR#fiat:USD")
    yield cli("series EUR USD --start 2025-12-30 --end 2026-01-02 --prefer daily")


def ask_a_backup(store):
    yield do("time", ASKED_AT)
    yield do("providers", *IN_USE)
    yield quietly(f"import {BACKUP}")
    yield from ask_what_a_backup_holds()
    yield from correct_an_id()
    yield from ask_about_origins_and_expiry()


# The demo's store, and tables that belong to no stack

DEMO_RATES = (
    "Date,USD,JPY,GBP,CHF,RUB,BRL,\n2024-06-03,1.25,150,0.8,1,N/A,5,\n2022-03-01,1.1,130,0.9,1.1,100,6,\n"
)


def fill_demo():
    yield do("demo_rates", DEMO_RATES)
    yield quietly("demo --store prices.sqlite")
    yield from imported("own.csv", HEADER + "EUR,USD,2024-06-03T14:00:00Z,1.5,daily,desk\n")


def ask_the_demo(store):
    """The demo knows its store, and does not load the same rates again over the imported one."""
    yield do("demo_rates", DEMO_RATES)
    yield quietly("demo --store prices.sqlite")
    yield cli("prices list EUR USD")


def fill_own_tables():
    yield do("providers", "coingecko")
    yield from coin("OAK")


def ask_own_tables(store):
    """Their queues are in the tables, as a file's are."""
    yield do("providers", "coingecko")
    yield do("provider", "coingecko", "coin", "oak", "OAK")
    yield closes("oak", {"2026-06-02": "5"})
    yield quietly("sync XAF --jobs")
    yield cli("prices list OAK")


# Programs, sample events and settings


def ask_as_programs_do(store):
    yield do("time", ASKED_AT)
    yield quietly(f"import {BACKUP}")
    day, year = "2026-06-12", [["USD", "JPY", "EUR"], "2026-01-01", "2026-06-13"]
    options = {"prefer_granularity": "daily", "max_depth": 2, "hubs": ["USD"], "display_base": "EUR"}
    options |= {"max_age": "1h", "routing": "strict"}
    yield python("convert", "100", "USD", "JPY", day)
    yield python("convert", amount=100, from_="USD", to="JPY", at="2026-06-13", lookup=year, **options)
    yield python("convert", 1, "USD", "JPY", day, max_depth=1)
    yield python(
        "convert_many", [[1, "EUR", "USD", day], [1, "EUR", "CHF", day], ["x", "EUR", "USD", day]], **options
    )
    yield python("series", "EUR", "USD", "2026-01-02", "2026-01-09", "1w", amount=2, lookup=year, **options)
    yield python("value", {"EUR": 1, "GONE": 1}, "USD", day, **options)
    yield python("value", [["JPY", 160]], "EUR", start="2026-06-11", end=day)
    yield python("lookup", *year, **options)
    yield python("convert", 1, "NOSUCH", "USD")
    yield python("convert", 1, "EUR", "USD", max_age="soon")
    yield do("file", "holdings.csv", "token,amount\nEUR,10\nJPY,1600\n")
    yield cli(f"value holdings.csv --in USD --at {day}")
    yield do("cli_text", "value", "holdings.csv", "--in", "USD", "--at", day, "--format", "csv")
    yield do("cli_text", "series", "EUR", "USD", "--start", day, "--end", day, "--format", "csv")
    yield do("file", "paid.csv", f"date,amount,currency\n{day},10,EUR\n")
    yield do("cli_text", "convert-file", "paid.csv", "--to", "USD")
    yield do("file", "more.csv", HEADER + "EUR,CHF,2026-06-12,0.9,daily,bank\n")
    yield cli("import more.csv")
    yield do("file", "map.json", json.dumps(MARKETS))
    yield do("file", "quotes.json", json.dumps({"coinbase": {"BTC-USD": "64000", "USD-USDT": "1.25"}}))
    yield cli("index median map.json --quotes quotes.json")
    yield do("file", "trades.json", json.dumps(swaps(("11:30:00", 100, 2000))))
    yield cli("index dex trades.json --usd USDC=1")
    yield cli("trades import trades.json")
    yield cli("rebuild")
    yield cli("init") | {"only": "store"}


def send_the_sample_events(store):
    yield do("time", "2026-06-15T12:00:00Z")
    rates = "BTC,EUR,2024-05-31,56000,daily,desk\nEUR,USD,2024-05-31,1.25,daily,desk\n"
    rates += "USDC,USD,2026-06-14,1,daily,desk\n"
    yield from imported("rates.csv", HEADER + rates)
    # In reverse, trades come before the tick that prices them. A token is added before it is given a price.
    names = sorted((path.stem for path in ROOT.glob("events/*.json")), reverse=True)
    for name in sorted(names, key=lambda name: name != "catalog-add-token"):
        yield do("event", name.partition("-")[0], sample_event(name))


def probe_the_settings(store):
    """Each setting gets a value that shows it was read: a bad one where there is such a thing."""

    def refused(name, line, value="not valid!", **others):
        return cli(line, {f"PRICECORE_{key}": each for key, each in {**others, name: value}.items()})

    yield do("providers", "coingecko")
    yield from coin("OAK")
    yield do("file", "trades.json", json.dumps(swaps(("11:30:00", 100, 2000))))
    yield quietly("trades import trades.json")
    yield do("http", "PUT", "/v1/markets", None, MARKETS)
    yield refused("STORE", "init", "nowhere://")
    yield refused("MAX_DAILY_AGE", "convert 1 EUR USD --prefer daily")
    yield refused("MAX_INTRADAY_AGE", "convert 1 EUR USD")
    for name in ("PROVIDERS", "COINGECKO_PLAN", "PROVIDER_TIMEOUT", "MISS_TTL"):
        yield refused(name, "sync OAK")
    for provider in ALL_PROVIDERS:
        for name in ("URL", "CALLS_PER_MINUTE"):
            yield refused(f"{provider.upper()}_{name}", "status", PROVIDERS=provider)
    yield refused("IDENTITY_TIMEOUT", "tokens enrich OAK")
    for name in ("INDEX_MAX_PRICE_AGE", "INDEX_RETENTION", "TRADE_RETENTION"):
        yield refused(name, "index run")
    for name in ("POOLS", "ASSETS", "NETWORKS", "DUST", "SPOT_MAX_AGE"):
        yield refused(f"DEX_{name}", "index run")
    yield do("serve", "--json", env={"PRICECORE_ACCESS_TOKEN": "short"})
    laptop = {"PRICECORE_STORE": "own.sqlite", "PRICECORE_PROVIDERS": "none", **_queues("")}
    yield do("serve", "--jobs", "--json", env=laptop | {"PRICECORE_SYNC_INTERVAL": "soon"})
    jwt = {"jwt": {"claims": {"sub": "someone", "scope": "other"}}}
    body = {"id": "bond", "name": "Bond"}
    yield do("http", "POST", "/v1/token-types", None, body, jwt, env={"PRICECORE_WRITE_SCOPE": "write"})
    yield do("http", "POST", "/v1/token-types", None, body, jwt, env={"PRICECORE_WRITE_SCOPE": "other"})
    yield do("work", "backfill", "new-token", env={"PRICECORE_BACKFILL_DEPTH": "3d"})
    yield cli("status") | {"only": "jobs"}
    yield from _probe_the_keys()
    yield from _probe_the_queues()


def _probe_the_keys():
    questions = {
        "coingecko": "tokens enrich OAK",
        "finnhub": "tokens add EXMP --type public-stock --segment US",
        "etherscan": f"tokens add ASH --type crypto --chain-id 1 --contract {OAK_CONTRACT}",
        "jupiter": f"tokens add PINE --type crypto --mint {MINT}",
    }
    for name, line in questions.items():
        env = {"PRICECORE_PROVIDERS": name, f"PRICECORE_{name.upper()}_API_KEY": "made-up-key"}
        yield quietly(line) | {"env": env}
        yield do("was_sent", name, "made-up-key")
    yield do("parameter", "/elsewhere/coingecko", "made-up-parameter")
    yield quietly("tokens enrich OAK") | {"env": {"PRICECORE_KEYS_PATH": "/elsewhere"}}
    yield do("was_sent", "coingecko", "made-up-parameter")


_QUEUES = ("backfill", "failures", "identity", "sync", "trades")


def _queues(url):
    return {f"PRICECORE_{queue.upper()}_QUEUE_URL": url.format(queue) for queue in _QUEUES}


def _probe_the_queues():
    """Each setting names the queue's dead-letter queue, which is not where a lookup by name would lead."""
    for queue in _QUEUES:
        yield do("event", "failure_cache", sqs_event({"kind": "probe"}, queue=f"{queue}-dead"))
    yield do("drop_messages")
    yield quietly("retry") | {
        "env": _queues(f"https://sqs.{REGION}.amazonaws.com/{ACCOUNT}/{STACK}-{{}}-dead")
    }
    yield do("queues_in_use")


MESSAGES = [step["with"] for step in _deliver_each_kind_of_message() if step["do"] == "deliver"]

SCENARIOS = {
    "sqlite": Scenario("file", fill_file, ask_a_file),
    "dynamodb": Scenario("stack", fill_stack, ask_a_stack),
    "own-tables": Scenario("tables", fill_own_tables, ask_own_tables),
    "demo": Scenario("file", fill_demo, ask_the_demo),
    "backup-in-sqlite": Scenario("file", None, ask_a_backup),
    "backup-in-dynamodb": Scenario("stack", None, ask_a_backup),
    "programs": Scenario("file", None, ask_as_programs_do),
    "events": Scenario("file", None, send_the_sample_events),
    "settings": Scenario("stack", None, probe_the_settings),
}
