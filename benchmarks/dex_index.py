"""How fast `pricecore index dex` is, from a file's bytes to the printed JSON: python -m benchmarks.dex_index

Every trade is inside the window, so none is merely read and skipped. Times are CPU times, the best of three.
"""

import io
import json
import random
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import report, seconds
from pricecore.cli.main import main as pricecore
from pricecore.domain.instants import HOUR, SECOND, from_iso, iso

SMALL, LARGE = 30_000, 300_000
LEAST_TRADES_A_SECOND = 30_000
# Ten times the input may take this many times as long: linear, with room for caches and noise.
MOST_GROWTH = 13

_AT = "2024-01-05T12:00:00Z"
_POOLS = 50
_RUNS = 3
_USDC = {"symbol": "USDC", "address": "0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48", "decimals": 6}
_WETH = {"symbol": "WETH", "address": "0xc02aaa39b223fe8d0a0e5c4f27ead9083c756cc2", "decimals": 18}


def write_swaps(path: Path, count: int) -> None:
    """Five pools of WETH against USDC, and the rest of made-up tokens against WETH."""
    rng = random.Random(count)
    with path.open("w") as file:
        for number in range(count):
            second, pool = 1 + number * 3_600 // count, rng.randrange(_POOLS)
            made_up = {"symbol": f"T{pool}", "address": f"0x{pool + 1:040x}", "decimals": 18}
            row = {
                "time": iso(from_iso(_AT) - HOUR + second * SECOND),
                "network": "ethereum",
                "protocol": "uniswap_v3",
                "block": second // 12,
                "log_index": number,
                "pool": f"0x{pool + 1_000:040x}",
                "token0": _USDC if pool < 5 else made_up,
                "token1": _WETH,
                "amount0": str(rng.randrange(10**6, 10**10) if pool < 5 else rng.randrange(10**18, 10**22)),
                "amount1": str(-rng.randrange(10**16, 10**19)),
            }
            file.write(json.dumps(row) + "\n")


def seconds_for(count: int) -> float:
    with TemporaryDirectory() as folder:
        write_swaps(path := Path(folder) / "swaps.jsonl", count)
        return min(_run(path, count) for _ in range(_RUNS))


def _run(path: Path, count: int) -> float:
    arguments = ["index", "dex", str(path), "--at", _AT, "--usd", "USDC=0.9998", "--json"]
    with redirect_stdout(io.StringIO()) as output:
        taken = seconds(lambda: pricecore(arguments))
    tokens = json.loads(output.getvalue())["tokens"]
    assert sum(pool["trades"] for token in tokens for pool in token["pools"]) == count
    return taken


def main() -> None:
    times = {count: seconds_for(count) for count in (SMALL, LARGE)}
    for count, taken in times.items():
        report(
            f"DEX index offline, {count:,} trades",
            f"{count / taken:,.0f} trades a second ({taken:.2f} s)",
            f">= {LEAST_TRADES_A_SECOND:,}",
            count / taken >= LEAST_TRADES_A_SECOND,
        )
    growth = times[LARGE] / times[SMALL]
    report(
        "DEX index, ten times the trades",
        f"{growth:.1f}x the time",
        f"<= {MOST_GROWTH}x",
        growth <= MOST_GROWTH,
    )


if __name__ == "__main__":
    main()
