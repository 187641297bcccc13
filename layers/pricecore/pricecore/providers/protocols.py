"""The interfaces of providers: `PriceProvider`, `IdentityProvider` and `QuoteSource`. An adapter has one or more.

No method raises for anything that a provider does, and every one may be called from several threads.
A failure's `reason` is worded to follow the provider's name: `f"{provider.name} {failure.reason}"`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Protocol, runtime_checkable

from pricecore.domain.instants import MINUTE, Millis
from pricecore.domain.prices import Price
from pricecore.domain.ratios.splits import Split
from pricecore.domain.token_ids import TokenId
from pricecore.domain.tokens import Token
from pricecore.providers.identity import Identity, IdentityQuery
from pricecore.providers.outcomes import Outcome, Span

# How old the last trade may be and still count as the price at a transaction's instant.
INSTANT_TOLERANCE = 5 * MINUTE


@dataclass(frozen=True, slots=True)
class History:
    """The daily closes of one token, oldest first. There is at least one.

    `span` is the part of the requested range that the answer is complete for: the provider has no other close in it.
    It leaves out days before the provider's history or plan, and days whose close may be still to come. A day in it
    without a row is one that this provider lacks (a holiday, or before it listed the token), and another may have.
    """

    prices: tuple[Price, ...]
    span: Span
    # Those that the provider mentioned, which may lie outside the span.
    splits: tuple[Split, ...] = ()


class Quote(NamedTuple):
    """A market's last price and its time: the provider's own timestamp, or else the time of the reply."""

    price: Decimal
    at: Millis


@runtime_checkable
class PriceProvider(Protocol):
    """A provider of prices. Its rows are positive, in the currency quoted, and stamped when they became known.

    `bases` are the currencies wanted, best first. A coin is priced only in those. Shares and currencies
    have one quotation, and come in it whatever `bases` says: a share in its listing currency, and currency X
    mostly as EUR/X (the ECB) or USD/X, a row whose *base* is the token asked about.
    """

    @property
    def name(self) -> str: ...

    @property
    def price_types(self) -> frozenset[str]:
        """The token types that the provider prices."""

    @property
    def batch_size(self) -> int:
        """How many tokens one call for current prices serves. `current` takes any number."""

    def covers(self, token: Token) -> bool:
        """Whether the provider may be asked about this token. If not, every answer is `NotCovered`. No I/O."""

    def fingerprint(self, token: Token) -> str | None:
        """What the provider is asked for this token, such as its id there, or None if it is not covered. No I/O.

        A cached miss or a covered range holds only while this stays the same.
        """

    def history_start(self) -> Millis:
        """The earliest time that the provider has closes for, on the plan in use. No I/O."""

    def current(
        self, tokens: Sequence[Token], bases: Sequence[TokenId]
    ) -> Mapping[TokenId, Outcome[tuple[Price, ...]]]:
        """An outcome for every token: its latest price in each of the bases that it is quoted in.

        Rows are `intraday`, except the ECB's and Tiingo's, which are `daily`. One token's failure never fails another.
        """

    def daily(self, token: Token, bases: Sequence[TokenId], span: Span) -> Outcome[History]:
        """The finished closes stamped within `span`, in the first of the bases that has any.

        Days before that market opened may come in a later base. Paging is done here.
        If any page fails, the whole answer is `Unavailable`.
        """

    def price_at(self, token: Token, bases: Sequence[TokenId], at: Millis) -> Outcome[Price]:
        """A `tx-exact` row stamped `at`: the last price known then, if it was at most five minutes old."""


@runtime_checkable
class IdentityProvider(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def namespace(self) -> str:
        """The provider's key in `providerMetadata`."""

    @property
    def identity_types(self) -> frozenset[str]:
        """The token types that the provider can identify."""

    def identify(self, query: IdentityQuery) -> Outcome[Identity]:
        """Look an asset up, and return what the provider knows of it.

        A query that has a contract is never matched by symbol, and a symbol that fits several assets is
        `NoData`. `NotCovered` comes without a request, when the query holds nothing it can look up.
        """


@runtime_checkable
class QuoteSource(Protocol):
    @property
    def name(self) -> str: ...

    def quotes(self, tickers: Collection[str]) -> Outcome[Mapping[str, Quote]]:
        """Fetch the last prices of a market map's off-chain tickers in one call. Keys are spelled as given.

        A ticker that is unknown, delisted, frozen or at zero is left out.
        """
