"""Every provider, faked from its documentation, in this process or on loopback.

    fake = FakeProviders(clock)
    fake.kraken.price("BTC", "USD", "60000")
    fake.kraken.closes("BTC", "USD", {"2024-06-01": "59000"})
    fake.kraken.tick("BTC", "USD", "2024-06-01T12:00:10Z", "59500")
    fake.coingecko.coin("chainlink", "LINK", contracts={"ethereum": "0x51…"})
    fake.coingecko.price("chainlink", "USD", "14")
    fake.ecb.closes("EUR", "USD", {"2024-05-31": "1.0852"})
    fake.finnhub.price("AAPL", "USD", "190")
    fake.coinbase.fail(429, headers={"Retry-After": "60"})

    providers = fake.providers("kraken", "ecb")       # or Providers(Settings(fake.environment(…)), clock,
                                                      #              fake.transport, fake.sleep)
    with fake.serve():                                # a real server, for commands and handlers
        run(env=fake.environment("kraken", "ecb"))

    fake.kraken.calls, fake.calls                     # what was asked

An asset is named as its provider names it: a common symbol on an exchange, an id on CoinGecko, a coin key on
DeFiLlama, a ticker on Finnhub, Tiingo and Yahoo.
"""

import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import httpx

from pricecore.domain.settings import Settings
from pricecore.providers.registry import Providers
from tests.support import fake_providers_exchanges as exchanges
from tests.support import fake_providers_feeds as feeds
from tests.support import fake_providers_rate_sets as rate_sets
from tests.support.fake_providers_base import Call, FakeUpstream

FAKE_KEY = "fake-key"
# Nothing can listen on port 0, so a client that lacks the transport reaches nobody.
_NOWHERE = "http://127.0.0.1:0"


class FakeProviders:
    def __init__(self, clock=lambda: time.time_ns() // 1_000_000):
        self.clock = clock
        self.origin = _NOWHERE
        self.calls = []
        self.slept = []
        self.transport = httpx.MockTransport(self.handle)
        self.binance = exchanges.Binance(clock)
        self.coinbase = exchanges.Coinbase(clock)
        self.kraken = exchanges.Kraken(clock)
        self.kucoin = exchanges.KuCoin(clock)
        self.okx = exchanges.Okx(clock)
        self.coingecko = feeds.CoinGecko(clock)
        self.defillama = feeds.DefiLlama(clock)
        self.ecb = feeds.Ecb(clock)
        self.etherscan = feeds.Etherscan(clock)
        self.finnhub = feeds.Finnhub(clock)
        self.frankfurter = feeds.Frankfurter(clock)
        self.tiingo = feeds.Tiingo(clock)
        self.jupiter = feeds.Jupiter(clock)
        self.yahoo = feeds.Yahoo(clock)
        self.nbp = rate_sets.Nbp(clock)
        # These give only what `reply` is given.
        for name in ("fed", "boc", "rba", "cnb", "hmrc", "us-treasury"):
            setattr(self, name, FakeUpstream(clock))
        self.geckoterminal = FakeUpstream(clock)

    def __getitem__(self, name):
        return getattr(self, name)

    def environment(self, *names):
        """Settings that put these providers in use (the default ones, if none is named) and fake them all."""
        faked = [name for name, value in vars(self).items() if isinstance(value, FakeUpstream)]
        return {
            "PRICECORE_PROVIDERS": ",".join(names),
            "PRICECORE_ETHERSCAN_API_KEY": FAKE_KEY,
            "PRICECORE_FINNHUB_API_KEY": FAKE_KEY,
            "PRICECORE_TIINGO_API_KEY": FAKE_KEY,
            **{f"PRICECORE_{name.upper().replace('-', '_')}_URL": f"{self.origin}/{name}" for name in faked},
        }

    def providers(self, *names, **settings):
        """A registry on the in-process transport. Settings are named without `PRICECORE_`."""
        more = {f"PRICECORE_{name}": value for name, value in settings.items()}
        return Providers(Settings(self.environment(*names) | more), self.clock, self.transport, self.sleep)

    def sleep(self, seconds):
        self.slept.append(seconds)

    def handle(self, request):
        _, name, path = request.url.path.split("/", 2)
        call = Call(name, f"/{path}", dict(request.url.params), request.headers)
        self.calls.append(call)
        if len(request.url.raw_path) > 8_000:
            return httpx.Response(414)
        return self[name].handle(call)

    @contextmanager
    def serve(self):
        """Listen on a free loopback port. Until the block ends, `environment` points there."""
        server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self))
        thread = Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        self.origin = f"http://127.0.0.1:{server.server_port}"
        try:
            yield self
        finally:
            self.origin = _NOWHERE
            server.shutdown()
            server.server_close()


def _handler(fake):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            try:
                reply = fake.handle(
                    httpx.Request("GET", fake.origin + self.path, headers=self.headers.items())
                )
            except httpx.TransportError:
                return  # The connection closes with no reply.
            self.send_response(reply.status_code)
            for name, value in reply.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.content)

        def log_message(self, *_):
            pass

    return Handler
