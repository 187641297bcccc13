"""Stock exchanges: their closing times and currencies, and the ticker that a share has on each."""

from datetime import date, time
from typing import NamedTuple

from pricecore.domain.instants import MINUTE, Millis, local_time

# Free feeds run up to 20 minutes late, and closing auctions end after the bell.
SHARE_CLOSE_DELAY = 30 * MINUTE

US = "US"


class Venue(NamedTuple):
    """A stock exchange. `currency` is None if its listings use several, as London's use pence, pounds and dollars."""

    zone: str
    closes: time
    currency: str | None

    def close_of(self, day: date) -> Millis:
        return local_time(day, self.closes, self.zone)


# By segment, which outside the US is also the suffix of Finnhub's and Yahoo's tickers.
VENUES = {
    US: Venue("America/New_York", time(16), "USD"),
    "TO": Venue("America/Toronto", time(16), "CAD"),
    "V": Venue("America/Toronto", time(16), "CAD"),
    "L": Venue("Europe/London", time(16, 30), None),
    "DE": Venue("Europe/Berlin", time(17, 30), "EUR"),
    "PA": Venue("Europe/Paris", time(17, 30), "EUR"),
    "MI": Venue("Europe/Rome", time(17, 30), "EUR"),
    "MC": Venue("Europe/Madrid", time(17, 30), "EUR"),
    "AS": Venue("Europe/Amsterdam", time(17, 30), None),
    "SW": Venue("Europe/Zurich", time(17, 30), None),
    "JO": Venue("Africa/Johannesburg", time(17), None),
    "NS": Venue("Asia/Kolkata", time(15, 30), "INR"),
    "HK": Venue("Asia/Hong_Kong", time(16, 10), None),
    "T": Venue("Asia/Tokyo", time(15, 30), "JPY"),
    "AX": Venue("Australia/Sydney", time(16, 12), "AUD"),
}
_SEGMENT_ALIASES = {"NYSE": US, "NASDAQ": US, "AMEX": US, "LSE": "L", "TSX": "TO", "XETRA": "DE", "ASX": "AX"}


class Listing(NamedTuple):
    """A ticker with its market's suffix, and that market's segment if it is known."""

    ticker: str
    segment: str | None

    @property
    def implied_currency(self) -> str | None:
        """The currency that the market implies, if it implies one. Toronto marks US dollar listings with a U."""
        in_dollars = self.segment in ("TO", "V") and self.ticker.rpartition(".")[0].endswith((".U", "-U"))
        return VENUES[self.segment].currency if self.segment in VENUES and not in_dollars else None


def listing_of(symbol: str, segment: str | None, given: str | None, class_mark: str = ".") -> Listing:
    """The ticker and market under which to ask a provider about a share.

    `given` is the provider's own ticker, used as it stands. `class_mark` is how the provider writes the dot in BRK.B.
    """
    segment = _SEGMENT_ALIASES.get(segment or "", segment)
    if given or segment is None:
        ticker = given.upper() if given else symbol
        suffix = ticker.rpartition(".")[2] if "." in ticker else ""
        if suffix in VENUES or suffix == segment:
            return Listing(ticker, suffix)
        # The segment says nothing about a ticker of another market, such as a London share's US receipt.
        return Listing(ticker, US if segment == US and len(suffix) <= 1 else None)
    stem = symbol.removesuffix(f".{segment}").replace(".", class_mark)
    return Listing(stem, US) if segment == US else Listing(f"{stem}.{segment}", segment)
