"""The five exchanges, each with its own row layout, bounds and page size."""

from decimal import Decimal

from pricecore.domain.instants import DAY, MINUTE, from_iso
from tests.support.fake_providers_base import FakeUpstream, respond

# Open, high and low, so that reading the wrong column shows.
OPEN, HIGH, LOW = "0.111", "0.999", "0.001"


class FakeExchange(FakeUpstream):
    def __init__(self, clock):
        super().__init__(clock)
        self.books = {}
        self.price("FILLER", "USDT", "1")  # No exchange lists nothing.

    def book(self, asset, quote, bid, ask):
        """A market's best bid and ask. Unless they are set, both are its last price."""
        self.books[self.market_id(asset, quote)] = (bid, ask)

    def sides(self, market_id, *names):
        last = str(self.find(market_id).last)
        return dict(zip(names, self.books.get(market_id, (last, last)), strict=True))

    def market_id(self, asset, quote):
        return f"{asset}-{quote}"

    def markets(self):
        return [(self.market_id(*pair), *pair, series) for pair, series in list(self.series.items())]

    def lasts(self):
        return [
            (name, str(series.last), series)
            for name, _, _, series in self.markets()
            if series.last is not None
        ]

    def find(self, market_id):
        return next((series for name, _, _, series in self.markets() if name == market_id), None)

    def candles(self, series, interval, first, last):
        last = min(last, self.clock())
        return [(at, str(close)) for at, close in series.candles(interval) if first <= at <= last]


class Kraken(FakeExchange):
    ROUTES = ((r"/0/public/(\w+)", "public"),)
    CODES = {"BTC": "XXBT", "DOGE": "XXDG"} | {
        name: f"Z{name}" for name in ("USD", "EUR", "GBP", "JPY", "CAD")
    }
    CODES |= {name: f"X{name}" for name in ("ETH", "ETC", "LTC", "XLM", "XMR", "XRP", "ZEC")}

    def altname(self, symbol):
        return {"BTC": "XBT", "DOGE": "XDG"}.get(symbol, symbol)

    def market_id(self, asset, quote):
        if (asset in self.CODES and asset != "DOGE" and quote in self.CODES) or (asset, quote) == (
            "USDT",
            "USD",
        ):
            return self.CODES.get(asset, asset) + self.CODES[quote]
        return self.altname(asset) + self.altname(quote)

    def public(self, params, endpoint):
        if "pair" in params and not self.find(params["pair"]):
            return {"error": ["EQuery:Unknown asset pair"]}
        return {"error": [], "result": getattr(self, f"get_{endpoint.lower()}")(params)}

    def get_assets(self, params):
        symbols = {*self.CODES, *(symbol for pair in list(self.series) for symbol in pair)}
        return {
            self.CODES.get(name, name): {"altname": self.altname(name), "decimals": 10} for name in symbols
        }

    def get_assetpairs(self, params):
        return {
            name: {
                "altname": self.altname(asset) + self.altname(quote),
                "wsname": f"{self.altname(asset)}/{self.altname(quote)}",
                "base": self.CODES.get(asset, asset),
                "quote": self.CODES.get(quote, quote),
                "status": "online" if series.live else "cancel_only",
            }
            for name, asset, quote, series in self.markets()
        }

    def get_ticker(self, params):
        return {
            name: {"c": [last, "1"], "v": ["5", "9"], "t": [5, 9]}
            | {side: [price, "1", "1.000"] for side, price in self.sides(name, "b", "a").items()}
            for name, last, _ in self.lasts()
        }

    def get_ohlc(self, params):
        interval = int(params["interval"]) * MINUTE
        current = self.clock() // interval * interval
        first = max(int(params["since"]) * 1000 + 1, current - 719 * interval)
        candles = self.candles(self.find(params["pair"]), interval, first, current)
        rows = [[at // 1000, OPEN, HIGH, LOW, close, OPEN, "5", 3] for at, close in candles]
        return {params["pair"]: rows, "last": (current - interval) // 1000}

    def get_trades(self, params):
        ticks = sorted(self.find(params["pair"]).ticks.items())
        page = [(at, price) for at, price in ticks if at * 10**6 > int(params["since"])][:1000]
        rows = [[str(price), "1", Decimal(at) / 1000, "b", "l", "", at] for at, price in page]
        return {params["pair"]: rows, "last": str(page[-1][0] * 10**6) if page else params["since"]}


class Coinbase(FakeExchange):
    ROUTES = (("/products", "products"), ("/products/stats", "stats"), (r"/products/(.+)/candles", "history"))

    def products(self, params):
        return [
            {
                "id": name,
                "base_currency": asset,
                "quote_currency": quote,
                "status": "online" if series.live else "delisted",
                "trading_disabled": not series.live,
            }
            for name, asset, quote, series in self.markets()
        ]

    def stats(self, params):
        live = [(name, last) for name, last, series in self.lasts() if series.live]
        return {name: {"stats_24hour": {"open": OPEN, "last": last, "volume": "9"}} for name, last in live}

    def history(self, params, product):
        if not (series := self.find(product)):
            return respond({"message": "NotFound"}, 404)
        interval, start, end = (
            int(params["granularity"]) * 1000,
            from_iso(params["start"]),
            from_iso(params["end"]),
        )
        if start >= end:
            return respond({"message": "start must be before end"}, 400)
        if (end - start) // interval + 1 > 300:
            return respond({"message": "Count of aggregations requested exceeds 300"}, 400)
        candles = reversed(self.candles(series, interval, start, end))
        return [[at // 1000, *map(Decimal, (LOW, HIGH, OPEN, close)), 5] for at, close in candles]


class Binance(FakeExchange):
    ROUTES = (
        ("/api/v3/exchangeInfo", "info"),
        ("/api/v3/ticker/price", "prices"),
        ("/api/v3/ticker/bookTicker", "best"),
        ("/api/v3/klines", "klines"),
    )

    def market_id(self, asset, quote):
        return asset + quote

    def info(self, params):
        return {
            "symbols": [
                {"symbol": name, "baseAsset": asset, "quoteAsset": quote}
                | {"status": "TRADING" if series.live else "BREAK"}
                for name, asset, quote, series in self.markets()
            ]
        }

    def prices(self, params):
        everything = params.get("symbolStatus") != "TRADING"
        return [
            {"symbol": name, "price": last}
            for name, last, series in self.lasts()
            if series.live or everything
        ]

    def best(self, params):
        return [{"symbol": name} | self.sides(name, "bidPrice", "askPrice") for name, _, _ in self.lasts()]

    def klines(self, params):
        if not (series := self.find(params["symbol"])):
            return respond({"code": -1121, "msg": "Invalid symbol."}, 400)
        interval = {"1d": DAY, "1m": MINUTE}[params["interval"]]
        candles = self.candles(series, interval, int(params["startTime"]), int(params["endTime"]))
        page = candles[: min(int(params.get("limit", 500)), 1000)]
        return [
            [at, OPEN, HIGH, LOW, close, "5", at + interval - 1, "5", 3, "1", "1", "0"] for at, close in page
        ]


class KuCoin(FakeExchange):
    ROUTES = (
        ("/api/v2/symbols", "symbols"),
        ("/api/v1/market/allTickers", "tickers"),
        ("/api/v1/market/candles", "history"),
    )

    def symbols(self, params):
        rows = [
            {"symbol": name, "baseCurrency": asset, "quoteCurrency": quote, "enableTrading": series.live}
            for name, asset, quote, series in self.markets()
        ]
        return {"code": "200000", "data": rows}

    def tickers(self, params):
        rows = [
            {"symbol": name, "last": last, "vol": "9"} | self.sides(name, "buy", "sell")
            for name, last, _ in self.lasts()
        ]
        return {"code": "200000", "data": {"time": self.clock(), "ticker": rows}}

    def history(self, params):
        if not (series := self.find(params["symbol"])):
            return {"code": "400100", "msg": "Unsupported trading pair."}
        interval = {"1day": DAY, "1min": MINUTE}[params["type"]]
        candles = self.candles(
            series, interval, int(params["startAt"]) * 1000, int(params["endAt"]) * 1000 - 1
        )
        rows = [[str(at // 1000), OPEN, close, HIGH, LOW, "5", "5"] for at, close in reversed(candles)]
        return {"code": "200000", "data": rows[:1500]}


class Okx(FakeExchange):
    ROUTES = (
        ("/api/v5/public/instruments", "instruments"),
        ("/api/v5/market/tickers", "tickers"),
        ("/api/v5/market/history-candles", "history"),
    )
    page_size = 300

    def instruments(self, params):
        rows = [
            {
                "instId": name,
                "baseCcy": asset,
                "quoteCcy": quote,
                "state": "live" if series.live else "suspend",
            }
            for name, asset, quote, series in self.markets()
        ]
        return {"code": "0", "msg": "", "data": rows}

    def tickers(self, params):
        rows = [
            {"instId": name, "last": last, "vol24h": "9", "ts": str(series.last_at or self.clock())}
            | self.sides(name, "bidPx", "askPx")
            for name, last, series in self.lasts()
        ]
        return {"code": "0", "msg": "", "data": rows}

    def history(self, params):
        if not (series := self.find(params["instId"])):
            return {"code": "51001", "msg": "No such instrument.", "data": []}
        interval = {"1Dutc": DAY, "1m": MINUTE}[params["bar"]]
        rows = [
            [str(at), OPEN, HIGH, LOW, close, "5", "5", "5", str(int(at + interval <= self.clock()))]
            for at, close in reversed(self.candles(series, interval, 0, int(params["after"]) - 1))
        ]
        return {"code": "0", "msg": "", "data": rows[: min(int(params["limit"]), self.page_size)]}
