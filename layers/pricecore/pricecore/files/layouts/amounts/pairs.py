"""The names of exchanges' markets, which join an asset to the currency that it trades in."""

import re
from collections.abc import Callable

from pricecore.domain.assets.coins import KRAKEN_CODES
from pricecore.domain.assets.currencies import EXCHANGE_CURRENCIES
from pricecore.domain.errors import UnknownToken, quoted
from pricecore.files.hints import Hints

_PAIR_SEPARATOR = re.compile(r"[/_-]")
_SPELLED_PAIR = re.compile(r"([A-Z0-9]{2,12})[./_-]([A-Z]{3,5})")
_QUOTE_COINS = ("USDT", "USDC", "FDUSD", "BUSD", "TUSD", "DAI", "BTC", "ETH", "BNB", "XBT")
_QUOTES = sorted({*_QUOTE_COINS, *EXCHANGE_CURRENCIES})
_SHORTEST_SYMBOL = 2


def is_pair(name: str) -> bool:
    """Whether a name is a market such as `BTCEUR`, and not a venue such as `NASDAQ`."""
    return any(name.upper()[_SHORTEST_SYMBOL:].endswith(quote) for quote in _QUOTES)


def traded_asset(name: str) -> str | None:
    """The asset of a symbol that spells out a market, such as `GBP.USD` or `BTC-EUR`. None for any other symbol."""
    match = _SPELLED_PAIR.fullmatch(name)
    return match[1] if match and match[2] in _QUOTES else None


def split_pair(name: str, hints: Hints, is_known: Callable[[str], bool]) -> tuple[str, str]:
    """Split a market's name, such as `BTC/EUR`, `BTCUSDT` or `XXBTZEUR`, into its asset and its currency."""
    spelled = (hints.alias(name) or name).upper()
    parts = _PAIR_SEPARATOR.split(spelled)
    if len(parts) == 2 and all(parts):
        return parts[0], parts[1]
    if spelled[:4] in KRAKEN_CODES and spelled[4:] in KRAKEN_CODES:
        return spelled[:4], spelled[4:]
    splits = [(spelled.removesuffix(quote), quote) for quote in _QUOTES if spelled.endswith(quote)]
    splits = [split for split in splits if len(split[0]) >= _SHORTEST_SYMBOL]
    if len(splits) > 1:
        splits = [split for split in splits if is_known(split[0])] or splits
    if len(splits) != 1:
        examples = " or ".join(f"--map '{name[:40]}={asset}/{quote}'" for asset, quote in splits)
        advice = examples or f"--map '{name[:40]}=ASSET/CURRENCY'"
        raise UnknownToken(f"It is not clear which pair {quoted(name)} is. Give {advice}.", field="asset")
    return splits[0]
