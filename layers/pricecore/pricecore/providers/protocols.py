"""The three things a provider can be. An adapter is one or more of them.

No method raises for anything that a provider does, and every one may be called from several threads.
A failure's `reason` reads on from the provider's name: `f"{provider.name} {failure.reason}"`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Protocol, runtime_checkable

from pricecore.domain.instants import MINUTE, Millis
from pricecore.domain.prices import Price
from pricecore.domain.token_ids import TokenId
from pricecore.domain.tokens import Token
from pricecore.providers.identity import Identity, IdentityQuery
from pricecore.providers.outcomes import Outcome, Span

# An older trade is not the price at a transaction's instant.
INSTANT_TOLERANCE = 5 * MINUTE


@dataclass(frozen=True, slots=True)
class History:
    """The daily closes of one token, oldest first, and never none.

    `span` is the part of the range asked for that this provider vouches for: it has no other close stamped
    in it. It leaves out what lies past the provider's depth or plan, and days that have not settled. A day
    in it without a row is one that this provider lacks (a holiday, or before it listed the token), which
    another provider may have.
    """

    prices: tuple[Price, ...]
    span: Span


class Quote(NamedTuple):
    """A last price, and when it held: the provider's own stamp, or else the time of the reply."""

    price: Decimal
    at: Millis


@runtime_checkable
class PriceProvider(Protocol):
    """Rows are positive, in the currency they are quoted in, and stamped when they became known.

    `bases` are the currencies wanted, best first. A coin is priced only in those. Shares and currencies
    have one quotation, and come in it whatever `bases` says: a share in its listing currency, and currency X
    as EUR/X (the ECB) or USD/X (Yahoo), a row whose *base* is the token asked about.
    """

    @property
    def name(self) -> str: ...

    @property
    def price_types(self) -> frozenset[str]:
        """The token types it prices."""

    @property
    def batch_size(self) -> int:
        """How many tokens one call for current prices serves. `current` takes any number."""

    def covers(self, token: Token) -> bool:
        """Whether it may be asked about this token. No I/O. If not, every answer is `NotCovered`."""

    def fingerprint(self, token: Token) -> str | None:
        """The identity under which it asks for the token, or None if it does not cover it. No I/O.

        A cached miss or a covered range holds only while this stays the same.
        """

    def history_start(self) -> Millis:
        """No close stamped earlier can be had, on the plan in use. No I/O."""

    def current(
        self, tokens: Sequence[Token], bases: Sequence[TokenId]
    ) -> Mapping[TokenId, Outcome[tuple[Price, ...]]]:
        """An outcome for every token: its latest price in each of the bases that it is quoted in.

        Rows are `intraday`, except the ECB's, which are `daily`. One token's failure never fails another.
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
        """Its key in `providerMetadata`."""

    @property
    def identity_types(self) -> frozenset[str]:
        """The token types it knows."""

    def identify(self, query: IdentityQuery) -> Outcome[Identity]:
        """What it knows of the asset.

        A query that has a contract is never matched by symbol, and a symbol that fits several assets is
        `NoData`. `NotCovered` comes without a request, when the query holds nothing it can look up.
        """


@runtime_checkable
class QuoteSource(Protocol):
    @property
    def name(self) -> str: ...

    def quotes(self, tickers: Collection[str]) -> Outcome[Mapping[str, Quote]]:
        """Last prices by a market map's off-chain ticker, spelled as given, from one batched price call.

        A ticker that is unknown, delisted, frozen or at zero is left out.
        """
