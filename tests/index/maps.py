"""Short ways to write market maps."""


def pair(name):
    base, quote = name.split("/")
    return {"Base": base, "Quote": quote}


def config(provider, ticker, by=None, **more):
    return {
        "name": provider,
        "off_chain_ticker": ticker,
        **({"normalize_by_pair": pair(by)} if by else {}),
        **more,
    }


def market(name, *configs, minimum=1, decimals=8, **ticker):
    """With no config given, it has one on Coinbase."""
    return {
        name: {
            "ticker": {
                "currency_pair": pair(name),
                "decimals": decimals,
                "min_provider_count": minimum,
                **ticker,
            },
            "provider_configs": list(configs) or [config("coinbase_ws", name.replace("/", "-"))],
        }
    }


def market_map(*markets):
    return {"markets": {name: entry for each in markets for name, entry in each.items()}}


BTC_THREE_WAYS = market(
    "BTC/USD",
    config("coinbase_ws", "BTC-USD"),
    config("coinbase_ws", "BTC-USDT", by="USDT/USD"),
    config("binance_ws", "BTCUSDT", by="USDT/USD"),
    minimum=3,
)
