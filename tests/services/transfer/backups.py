"""A store with one of everything that a backup holds."""

from dataclasses import replace

from pricecore.domain.prices import Pair
from pricecore.index.median.map_reader import read_market_map
from pricecore.services.prices.manual import set_price
from pricecore.store.repositories import markets, token_types, tokens
from tests.index.maps import config, market, market_map
from tests.support.rows import at, row, seed

CONTRACT = "evm-1-0x" + "ab" * 20
MARKET_MAP = market_map(market("BTC/USD", config("kraken_api", "XXBTZUSD")))


def fill(core):
    token_types.put_type(core.store, "wine", "Fine wine")
    seed(
        core,
        row("BTC/USD", "61000.123456789012345678901234567890", "2024-06-03", origin="provider"),
        row("BTC/USD", 5, "2026-06-15T11:00:00Z", origin="provider", expires_at=at("2026-06-20")),
        row("wine:RIOJA/EUR", 20, "2024-06-03", source="cave à vin"),
        row("UNI/USD", 7, "2024-06-03T10:00:00Z", "tx-exact"),
    )
    changes = {"contracts": (CONTRACT,), "unpriceable_until": at("2026-07-01"), "is_scam_probability": 0.1}
    tokens.update_token(core.store, "crypto:UNI", lambda token: replace(token, **changes))
    for price, base, day in ((100, "USD", "2024-06-03"), (90, "EUR", "2024-06-03"), (0, "EUR", "2024-07-01")):
        set_price(core, "private-company:ACME", price, base, editor="ana", at=day, reason="round")
    pairs = {"BTC/USD": Pair("crypto:BTC", "fiat:USD")}
    markets.put_map(core.store, markets.StoredMap(read_market_map(MARKET_MAP), pairs))
