"""The providers that are not exchanges."""

from datetime import time

from pricecore.domain.assets.currencies import ecb_publication
from pricecore.domain.instants import DAY, HOUR, MINUTE, day_of, local_time, parse_duration
from tests.support.fake_providers_base import FakeUpstream, millis, respond


def samples(series, now):
    """A sampling provider shows a day's close as the point at the next midnight."""
    points = {day + DAY: close for day, close in series.days.items()} | series.ticks
    return sorted(point for point in points.items() if point[0] <= now)


class CoinGecko(FakeUpstream):
    ROUTES = (
        ("/api/v3/simple/price", "simple_price"),
        ("/api/v3/coins/list", "coin_list"),
        ("/api/v3/asset_platforms", "platforms"),
        ("/api/v3/coins/([^/]+)", "detail"),
        ("/api/v3/coins/([^/]+)/contract/([^/]+)", "by_contract"),
        ("/api/v3/coins/([^/]+)/market_chart/range", "chart"),
    )
    plan_days = 365

    def __init__(self, clock):
        super().__init__(clock)
        self.coins = {}
        self.coin("filler", "FILLER")

    def coin(self, coin_id, symbol, name=None, contracts=None, decimals=18):
        """`contracts` are addresses by platform: {"ethereum": "0x…", "solana": "…"}."""
        self.coins[coin_id] = {
            "id": coin_id,
            "symbol": symbol.lower(),
            "name": name or symbol,
            "asset_platform_id": next(iter(contracts or ()), None),
            "platforms": contracts or {"": ""},
            "detail_platforms": {platform: {"decimal_place": decimals} for platform in contracts or ()},
            "image": {"large": f"https://icons.example/{coin_id}.png"},
        }

    def coin_list(self, params):
        return [{key: coin[key] for key in ("id", "symbol", "name")} for coin in self.coins.values()]

    def platforms(self, params):
        return [{"id": "celo", "chain_identifier": 42220}, {"id": "solana", "chain_identifier": None}]

    def detail(self, params, coin_id):
        return self.coins.get(coin_id) or respond({"error": "coin not found"}, 404)

    def by_contract(self, params, platform, address):
        spell = str if platform == "solana" else str.lower
        found = (
            key for key, coin in self.coins.items() if spell(coin["platforms"].get(platform, "")) == address
        )
        return self.detail(params, next(found, None))

    def simple_price(self, params):
        if len(params["ids"].split(",")) > 515:
            return respond({"error": "too many ids"}, 400)
        coins = {}
        for coin_id in params["ids"].split(","):
            for currency in params["vs_currencies"].split(","):
                series = self.series.get((coin_id, currency.upper()))
                if series and series.last is not None and currency != "usdt":
                    at = (series.last_at or self.clock()) // 1000
                    coins.setdefault(coin_id, {}).update({currency: series.last, "last_updated_at": at})
        return coins

    def chart(self, params, coin_id):
        start, end = int(params["from"]) * 1000, int(params["to"]) * 1000
        if start < self.clock() - self.plan_days * DAY:
            return respond({"error": {"status": {"error_code": 10012}}}, 401)
        series = self.series.get((coin_id, params["vs_currency"].upper()))
        if not series:
            return {"prices": []} if coin_id in self.coins else self.detail(params, coin_id)
        # Only a window of over 90 days has the midnight points.
        points = [point for point in samples(series, self.clock()) if start <= point[0] <= end]
        return {
            "prices": [[at, price] for at, price in points if (at % DAY == 0) == (end - start > 90 * DAY)]
        }


class DefiLlama(FakeUpstream):
    ROUTES = (
        ("/prices/current/(.+)", "current"),
        (r"/prices/historical/(\d+)/(.+)", "historical"),
        ("/chart/(.+)", "chart"),
    )

    def __init__(self, clock):
        super().__init__(clock)
        self.facts = {}

    def coin(self, key, symbol, decimals=18, **more):
        """What comes with a key's prices. A key without a price is unknown."""
        self.facts[key] = {"symbol": symbol, "decimals": decimals, **more}

    def point(self, key, at, price):
        return {"price": price, "timestamp": at // 1000, **self.facts.get(key, {})}

    def nearest(self, key, targets, params):
        width = parse_duration(params.get("searchWidth", "6h"), "searchWidth")
        points = samples(self.series[key, "USD"], self.clock())
        by_time = dict(points)
        for target in targets if points else ():
            at = target if target in by_time else min(by_time, key=lambda each: abs(each - target))
            if abs(at - target) <= width:
                yield self.point(key, at, by_time[at])

    def current(self, params, keys):
        found = {key: self.series.get((key, "USD")) for key in keys.split(",")}
        priced = {key: series for key, series in found.items() if series and series.last is not None}
        now = self.clock()
        return {"coins": {key: self.point(key, one.last_at or now, one.last) for key, one in priced.items()}}

    def historical(self, params, seconds, key):
        point = next(self.nearest(key, [int(seconds) * 1000], params), None)
        return {"coins": {key: point} if point else {}}

    def chart(self, params, key):
        if int(params["span"]) > 500:
            return respond({"message": "Too many data points."}, 400)
        targets = [int(params["start"]) * 1000 + day * DAY for day in range(int(params["span"]))]
        prices = list(self.nearest(key, targets, params))
        return {"coins": {key: {"prices": prices, **self.facts.get(key, {})}} if prices else {}}


class Ecb(FakeUpstream):
    """`closes("EUR", "USD", …)` sets fixings. `price("EUR", "USD", …)` sets the latest one."""

    ROUTES = ((r"/stats/eurofxref/eurofxref-(daily|hist-90d|hist)\.xml", "rates"),)

    def price(self, asset, quote, price, at=None):
        now = self.clock()
        latest = now if ecb_publication(day_of(now)) <= now else now - DAY
        self.closes(asset, quote, {at or latest: price})

    def rates(self, params, file):
        by_day = {}
        for (_, currency), series in list(self.series.items()):
            for day, rate in series.days.items():
                by_day[day] = by_day.get(day, "") + f"<Cube currency='{currency}' rate='{rate}'/>"
        now = self.clock()
        days = sorted((day for day in by_day if ecb_publication(day_of(day)) <= now), reverse=True)
        days = {"daily": days[:1], "hist-90d": [day for day in days if day > now - 90 * DAY], "hist": days}[
            file
        ]
        cubes = "".join(f"<Cube time='{day_of(day)}'>{by_day[day]}</Cube>" for day in days)
        # The real files are never empty.
        cubes = cubes or "<Cube time='1999-01-04'><Cube currency='CYP' rate='0.5'/></Cube>"
        return f"<Envelope xmlns='http://www.ecb.int/vocabulary/2002-08-01/eurofxref'><Cube>{cubes}</Cube></Envelope>"


class Frankfurter(FakeUpstream):
    """`closes("USD", "AED", …)` sets a pair's rates. Its inverse is served too, and both are rounded."""

    ROUTES = (("/v2/rates", "rates"),)

    def rates(self, params):
        base, quote = params["base"], params["quotes"]
        for code in base, quote:
            if not any(code in pair for pair in self.series):
                return respond({"status": 422, "message": f"invalid currency: {code}"}, 422)
        inverse = {day: 1 / rate for day, rate in self.series[quote, base].days.items()}
        rates = sorted((inverse | self.series[base, quote].days).items())
        if "date" in params:
            rates = [each for each in rates if 0 <= millis(params["date"]) - each[0] <= 14 * DAY][-1:]
        else:
            rates = [each for each in rates if params["from"] <= str(day_of(each[0])) <= params["to"]]
        return [
            {"date": str(day_of(day)), "base": base, "quote": quote, "rate": _rounded(rate)}
            for day, rate in rates
        ]


def _rounded(rate):
    steps = ((5000, 0), (80, 2), (20, 3), (1, 4), (0.0001, 5), (0, 6))
    return round(rate, next(places for above, places in steps if rate > above))


class Etherscan(FakeUpstream):
    ROUTES = (("/v2/api", "eth_call"),)

    def __init__(self, clock):
        super().__init__(clock)
        self.tokens = {}

    def token(self, chain_id, address, symbol, name=None, decimals=18):
        words = {
            "0x95d89b41": _abi(symbol),
            "0x06fdde03": _abi(name or symbol),
            "0x313ce567": f"{decimals:064x}",
        }
        self.tokens[str(chain_id), address.lower()] = words

    def eth_call(self, params):
        if not params.get("apikey"):
            return {"status": "0", "message": "NOTOK", "result": "Invalid API Key"}
        words = self.tokens.get((params["chainid"], params["to"].lower()), {})
        return {"jsonrpc": "2.0", "id": 1, "result": "0x" + words.get(params["data"], "")}


def _abi(text):
    data = text.encode()
    return f"{32:064x}{len(data):064x}" + (data + bytes(-len(data) % 32)).hex()


class Jupiter(FakeUpstream):
    ROUTES = (("/tokens/v2/search", "search"),)

    def __init__(self, clock):
        super().__init__(clock)
        self.tokens = []

    def token(self, mint, symbol, name=None, decimals=6, verified=False, suspicious=False):
        flags = ({"isVerified": True} if verified else {}) | {"audit": {"isSus": True} if suspicious else {}}
        self.tokens.append(
            {"id": mint, "symbol": symbol, "name": name or symbol, "decimals": decimals, **flags}
        )

    def search(self, params):
        return [token for token in self.tokens if params["query"] in (token["id"], token["name"])]


class FakeShares(FakeUpstream):
    """Closes are given as the provider shows them, which is after splits."""

    def __init__(self, clock):
        super().__init__(clock)
        self.splits = []
        self.idle = set()

    def no_volume(self, ticker, *days):
        self.idle.update((ticker, millis(day)) for day in days)

    def volume(self, ticker, day):
        return 0 if (ticker, day) in self.idle else 100

    def split(self, ticker, day, new, old=1):
        self.splits.append((ticker, millis(day), new, old))

    def find(self, ticker):
        found = ((quote, series) for (name, quote), series in list(self.series.items()) if name == ticker)
        return next(found, (None, None))


class Finnhub(FakeShares):
    """On a paid plan, unless `free_plan` is set."""

    ROUTES = (
        ("/api/v1/quote", "quote"),
        ("/api/v1/stock/candle", "candle"),
        ("/api/v1/stock/split", "split_list"),
        ("/api/v1/stock/profile2", "profile"),
        ("/api/v1/search", "search"),
    )
    free_plan = False

    def __init__(self, clock):
        super().__init__(clock)
        self.profiles = {}

    def company(self, ticker, name, exchange="NASDAQ NMS - GLOBAL MARKET", currency="USD"):
        self.profiles[ticker] = {"ticker": ticker, "name": name, "exchange": exchange, "currency": currency}

    def profile(self, params):
        return self.profiles.get(params["symbol"], {})

    def search(self, params):
        tickers = [ticker for ticker, _ in list(self.series) if params["q"] in ticker]
        return {"result": [{"symbol": ticker, "description": f"{ticker} fund"} for ticker in tickers]}

    def quote(self, params):
        _, series = self.find(params["symbol"])
        if not series or series.last is None:
            return {"c": 0, "d": None, "t": 0}
        return {"c": series.last, "t": (series.last_at or self.clock()) // 1000}

    def candle(self, params):
        if self.free_plan:
            return respond({"error": "Not on this plan."}, 403)
        _, series = self.find(params["symbol"])
        candles = series.candles({"D": DAY, "1": MINUTE}[params["resolution"]]) if series else []
        bars = {
            at // 1000: close
            for at, close in candles
            if int(params["from"]) <= at // 1000 <= int(params["to"])
        }
        volumes = [self.volume(params["symbol"], at * 1000) for at in bars]
        return (
            {"s": "ok", "t": list(bars), "c": list(bars.values()), "v": volumes} if bars else {"s": "no_data"}
        )

    def split_list(self, params):
        return [
            {"date": str(day_of(day)), "fromFactor": old, "toFactor": new}
            for ticker, day, new, old in self.splits
            if ticker == params["symbol"] and params["from"] <= str(day_of(day)) <= params["to"]
        ]


class Tiingo(FakeShares):
    """Closes are given as traded."""

    ROUTES = (("/tiingo/daily/([^/]+)/prices", "prices"),)

    def prices(self, params, ticker):
        _, series = self.find(ticker)
        if not series:
            return respond({"detail": f"Error: no ticker {ticker}"}, 404)
        return [
            {
                "date": f"{day_of(day)}T00:00:00.000Z",
                "close": close,
                "adjClose": close / 2,
                "splitFactor": next((new / old for *of, new, old in self.splits if of == [ticker, day]), 1.0),
                "volume": self.volume(ticker, day),
            }
            for day, close in series.candles(DAY)
            if params["startDate"] <= str(day_of(day)) <= params["endDate"]
        ]


class Yahoo(FakeShares):
    ROUTES = (("/v8/finance/chart/(.+)", "chart"),)

    def __init__(self, clock):
        super().__init__(clock)
        self.listings = {}

    def listing(self, ticker, kind="EQUITY", zone="America/New_York", opens=time(9, 30)):
        self.listings[ticker] = (kind, zone, opens)

    def chart(self, params, ticker):
        currency, series = self.find(ticker)
        if not series:
            return respond({"chart": {"result": None, "error": {"code": "Not Found"}}}, 404)
        kind, zone, opens = self.listings.get(ticker, ("EQUITY", "America/New_York", time(9, 30)))
        start, end = (int(params.get(name, 0)) * 1000 for name in ("period1", "period2"))

        def opening(day):
            return local_time(day_of(day + HOUR), opens, zone)

        days = [(opening(day), close) for day, close in series.candles(DAY)]
        bars = series.candles(MINUTE) if params["interval"] == "1m" else days
        bars = {at // 1000: close for at, close in bars if start <= at <= end}
        splits = {
            str(day): {"date": opening(day) // 1000, "numerator": new, "denominator": old}
            for name, day, new, old in self.splits
            if name == ticker and start <= opening(day) <= end
        }
        meta = {"currency": currency, "instrumentType": kind, "exchangeTimezoneName": zone}
        meta |= {
            "regularMarketPrice": series.last,
            "regularMarketTime": (series.last_at or self.clock()) // 1000,
        }
        result = {"meta": meta, "events": {"splits": splits}, "timestamp": list(bars)}
        volumes = [self.volume(ticker, (at * 1000 + 2 * HOUR) // DAY * DAY) for at in bars]
        lists = {"close": list(bars.values()), "volume": volumes}
        return {"chart": {"result": [result | {"indicators": {"quote": [lists]}}]}}
