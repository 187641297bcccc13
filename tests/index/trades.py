"""Short ways to write trades, and the DEX index computed the slow and obvious way."""

import json
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal, localcontext
from itertools import count

DAY = "2026-06-15"
NOON = f"{DAY}T12:00:00Z"


def token(symbol, address, decimals=18):
    return {"symbol": symbol, "address": address, "decimals": decimals}


def address(number):
    return f"0x{number:040x}"


USDC = token("USDC", "0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48", 6)
USDT = token("USDT", "0xdac17f958d2ee523a2206206994597c13d831ec7", 6)
WETH = token("WETH", "0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2")
WBTC = token("WBTC", "0x2260fac5e5542a773aa44fbcfedf7c193bc2c599", 8)
BASE_USDC = token("USDC", "0x833589fcd6edb6e08f4c7c32d4f71b54bda02913", 6)
BASE_WETH = token("WETH", "0x4200000000000000000000000000000000000006")
OAK, ELM, ASH = (
    token(symbol, address(0xAAA0 + number)) for number, symbol in enumerate(["OAK", "ELM", "ASH"])
)
SOL_MINT = "So11111111111111111111111111111111111111112"
USDC_MINT = "EPjFWdd5AufqSSqeM2qN1xzybapC8G4wEGGkZwyTDt1v"

_log_indexes = count()


def swap(time, amount, sold, paid, bought, /, pool=1, **more):
    """`swap("11:30:00", 2, WETH, 4000, USDC)`. Of two in one second, the one written later is later."""
    return {
        "time": time if "T" in time else f"{DAY}T{time}Z",
        "network": "ethereum",
        "protocol": "uniswap_v3",
        "block": 1,
        "log_index": next(_log_indexes),
        "pool": address(pool),
        "token0": sold,
        "token1": bought,
        "amount0": str(int(Decimal(amount).scaleb(sold["decimals"]))),
        "amount1": str(-int(Decimal(paid).scaleb(bought["decimals"]))),
        **more,
    }


def evm_row(buy=WETH, sell=USDC, **more):
    def leg(amount, currency):
        return {
            "Amount": amount,
            "Currency": {"SmartContract": currency["address"], "Symbol": currency["symbol"]},
        }

    dex = {"SmartContract": address(1), "ProtocolName": "uniswap_v3"}
    return {
        "Block": {"Time": "2026-06-15T11:59:00Z", "Number": "77"},
        "Transaction": {"Hash": "0xAB12"},
        "Trade": {"Index": 0, "Buy": leg("1.5", buy), "Sell": leg("3000.000", sell), "Dex": dex},
        **more,
    }


SOLANA_EXPORT_ROW = {
    "Block_Time": 1781524740,
    "Block_Slot": 9,
    "Trade_Index": 0,
    "Trade_Buy_Amount": "300",
    "Trade_Buy_Currency_MintAddress": USDC_MINT,
    "Trade_Sell_Amount": "2",
    "Trade_Sell_Currency_MintAddress": SOL_MINT,
    "Trade_Market_MarketAddress": "",
    "Trade_Dex_ProgramAddress": "9" * 43,
    "Transaction_Signature": "5" * 88,
    "Transaction_Result_Success": "true",
}


def random_swaps(rng, number, minutes=90):
    """WETH against USDC in two pools and OAK against WETH, at any millisecond of the minutes before noon."""
    rows = []
    for _ in range(number):
        when = datetime(2026, 6, 15, 12, tzinfo=UTC) - timedelta(milliseconds=rng.randrange(minutes * 60_000))
        pool = rng.randint(1, 3)
        base, quote, price = (OAK, WETH, Decimal("0.01")) if pool == 3 else (WETH, USDC, 2000)
        amount = Decimal(rng.choice([1, rng.randrange(10**4, 10**9), rng.randrange(10**4, 10**9)])).scaleb(-6)
        legs = [(amount, base), (amount * price * rng.randrange(900, 1100) / 1000, quote)]
        rng.shuffle(legs)
        rows.append(swap(when.isoformat(), *legs[0], *legs[1], pool=pool))
    return rows


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def naive_index(rows, at, usdc, order):
    """Each token's price, and its pools' prices and weights. In `order`, earlier symbols quote later ones."""
    end = datetime.fromisoformat(at)
    with localcontext(prec=60):
        pools = defaultdict(list)
        for row in rows:
            age = Decimal((end - datetime.fromisoformat(row["time"])) // timedelta(milliseconds=1))
            legs = {
                row[f"token{n}"]["symbol"]: abs(Decimal(row[f"amount{n}"]))
                / 10 ** row[f"token{n}"]["decimals"]
                for n in (0, 1)
                if 0 <= age < 3_600_000
            }
            if legs and min(legs.values()) >= Decimal("0.0001"):
                quote, base = sorted(legs, key=order.index)
                weight = legs[base] * Decimal(2) ** (-age / 1_800_000)
                pools[base, quote, row["pool"]].append((-age, row["block"], row["log_index"], legs, weight))
        found = {"USDC": {"price": Decimal(usdc)}}
        for symbol in order[1:]:
            parts = {}
            for (base, quote, pool), trades in pools.items():
                if base == symbol and quote in found:
                    last = max(trades, key=lambda trade: trade[:3])[3]
                    parts[pool] = last[quote] / last[base] * found[quote]["price"], sum(t[4] for t in trades)
            if whole := sum(weight for _, weight in parts.values()):
                found[symbol] = {
                    "price": sum(price * weight for price, weight in parts.values()) / whole,
                    "pools": {pool: (price, weight / whole) for pool, (price, weight) in parts.items()},
                }
    del found["USDC"]
    return found


def agree(text, expected, digits=20):
    return abs(Decimal(text) - expected) <= abs(expected).scaleb(-digits)


def assert_matches(tokens, expected):
    assert {each["symbol"] for each in tokens} == expected.keys()
    for each in tokens:
        want = expected[each["symbol"]]
        assert agree(each["priceUsd"], want["price"])
        assert {pool["pool"] for pool in each["pools"]} == want["pools"].keys()
        for pool in each["pools"]:
            price, weight = want["pools"][pool["pool"]]
            assert agree(pool["priceUsd"], price) and agree(pool["ranking"]["weight"], weight)
        assert agree(sum(Decimal(pool["ranking"]["weight"]) for pool in each["pools"]), Decimal(1), 25)
