"""What the browser tests' store holds besides the demo's made-up markets."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

from pricecore.domain.settings import Settings
from pricecore.services.core import Core
from pricecore.services.prices.manual import set_price
from pricecore.services.ratios.splits import add_split
from pricecore.services.tokens.find_or_create import find_or_create
from pricecore.services.tokens.request import TokenRequest
from tests.support.rows import row, seed

MARKUP = "<img src=x onerror=alert(1)>"
LOOKALIKE = "crypto:USDT:evm-1-0x" + "bad0" * 10
# The server runs on the real clock, and Kraken keeps only recent closes.
DOT_DAY = str(datetime.now(UTC).date() - timedelta(days=10))


def opened(store):
    """A core with no providers, whatever the environment says."""
    core = Core.open(store)
    core.settings = Settings({"PRICECORE_PROVIDERS": "none"})
    return closing(core)


def add(core):
    seed(
        core,
        row("FIR/USDT", "60000", "2020-06-03", source="kraken"),
        row("USDT/USD", "0.999", "2020-06-03T20:00:00Z", source="coinbase"),
        row("EUR/USD", "1.25", "2020-06-01T14:00:00Z", "daily", source="ecb"),
        row("EUR/GBP", "0.8", "2020-06-03T14:00:00Z", "daily", source="ecb"),
        row("public-stock:TWIN:US/USD", "10", "2020-06-03"),
        row("public-stock:TWIN:L/GBP", "20", "2020-06-03"),
        row("MOSS/CHF", "2", "2020-06-03"),
        row("public-stock:PINE:US/USD", "40", "2020-06-01"),
        # A gap, a route through the euro that goes stale, and then a direct one.
        row("YEW/EUR", "8", "2020-06-03"),
        row("YEW/USD", "12", "2020-06-12"),
    )
    add_split(core, "public-stock:PINE:US", "4:1", "2020-06-03", author="test")
    _token(core, "crypto", "DOT", provider_metadata={"kraken": {"asset": "DOT"}})
    _token(core, "crypto", "ASH", provider_metadata={"kraken": {"asset": "ASH"}})
    _token(core, "private-company", "SHED")
    _token(core, "other", "BOAT")
    hostile = _token(core, "other", MARKUP, name=MARKUP, provider_metadata={"notes": {"text": MARKUP}})
    set_price(core, hostile, "3", "USD", editor=MARKUP, at="2020-06-03", reason=MARKUP)


def _token(core, type_id, symbol, **details):
    return find_or_create(core, TokenRequest.parse(type_id, symbol, **details)).token.id
