"""Decide which of a provider's prices are stored and which are held. The measures are those of `plausibility`."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice, pairwise

from pricecore.domain.assets.builtin import DEFAULT_HUBS, EUR, USD, USDT
from pricecore.domain.decimals import MONEY, ONE
from pricecore.domain.instants import DAY, MINUTE, Millis
from pricecore.domain.prices import Pair, Price
from pricecore.domain.token_ids import CRYPTO, TokenId, symbol_of, type_of
from pricecore.graph.conversion import Leg
from pricecore.graph.links import with_splits
from pricecore.services.core import Core
from pricecore.services.prices import plausibility
from pricecore.services.prices.plausibility import WEEK, Comparison, is_outlier, is_unit_change
from pricecore.store.book import StoreBook
from pricecore.store.repositories.held_prices import HeldPrice, list_held, rejected_among

# A pair's first price has no earlier neighbour, so it is held only if this many later ones are all far from it.
_LATER_NEIGHBOURS = 3
# A stored price later than this is no neighbour: over years, any move is possible.
_LOOKAHEAD = 30 * DAY
# A coin that has just lost four fifths of its price may go on to lose any amount.
_CRASH = 5
# How far a coin's simultaneous prices in two hubs may differ: once converted, and where no rate joins the hubs.
_SPREAD, _SPREAD_WITHOUT_A_RATE = Decimal("1.25"), Decimal(2)
_SIMULTANEOUS = 5 * MINUTE


@dataclass(slots=True)
class Screened:
    """`confirmed` are earlier holds that these rows bear out. A person has `rejected` or `withdrawn` the others."""

    accepted: list[Price] = field(default_factory=list)
    held: list[HeldPrice] = field(default_factory=list)
    confirmed: list[HeldPrice] = field(default_factory=list)
    rejected: list[HeldPrice] = field(default_factory=list)
    withdrawn: list[Price] = field(default_factory=list)


def screen(core: Core, rows: Iterable[Price], asked_at: Millis) -> Screened:
    """Sort a provider's rows into accepted and held. `asked_at` is when the call to the provider began."""
    series: dict[Pair, list[Price]] = defaultdict(list)
    for row in sorted(set(rows), key=lambda row: row.timestamp):
        series[row.pair].append(row)
    book = StoreBook(core.store)
    book.bases({side for pair in series for side in pair})
    screens = core.store.map(lambda some: _PairScreen(core, book, some, asked_at), series.values())
    hubs = _HubComparison(core, book, screens)
    total = Screened()
    for each in screens:
        apart = hubs.held_among(each)
        total.accepted += (row for row in each.accepted if row not in apart)
        total.held += [*each.held, *apart.values()]
        total.confirmed += (held for held in each.confirmed if not apart)
    total.rejected = rejected_among(core.store.records, total.held)
    total.held = [held for held in total.held if held not in total.rejected]
    return total


class _PairScreen:
    """One pair's incoming rows, oldest first, judged against each other and against the store."""

    def __init__(self, core: Core, book: StoreBook, rows: Sequence[Price], asked_at: Millis) -> None:
        self._core, self._asked_at, self.pair = core, asked_at, rows[0].pair
        if previous := core.store.prices.latest(self.pair, rows[0].timestamp - 1):
            previous = previous._replace(
                price=with_splits(book, Leg(previous, False), rows[0].timestamp).price
            )
        self.previous = previous
        self.accepted: list[Price] = []
        self.held: list[HeldPrice] = []
        self.confirmed: list[HeldPrice] = []
        if previous and previous.price and rows[0].timestamp - previous.timestamp <= WEEK:
            comparisons = [Comparison(rows[0], previous.price, previous.timestamp)]
        else:
            comparisons = plausibility.compare(book, plausibility.sample(rows))
        # A unit change within a pair is an outlier, which another provider may yet confirm.
        misread = plausibility.misreading(comparisons)
        if misread and not (previous and is_outlier(previous, rows[0]) and not misread.inverted):
            self.held = [HeldPrice(row, misread.example.expected, core.now(), str(misread)) for row in rows]
        elif previous and not any(is_outlier(*neighbours) for neighbours in pairwise([previous, *rows])):
            self.accepted = list(rows)
        else:
            self._judge_outliers(rows)

    def _judge_outliers(self, rows: Sequence[Price]) -> None:
        prices, last, previous = self._core.store.prices, rows[-1].timestamp, self.previous
        readings = [*rows, *islice(prices.between(self.pair, last + 1, last + _LOOKAHEAD), _LATER_NEIGHBOURS)]
        holds = list(list_held(self._core.store.records, *self.pair))
        before_previous = previous and prices.latest(self.pair, previous.timestamp - 1)
        for index, row in enumerate(rows):
            following = readings[index + 1 : index + 1 + _LATER_NEIGHBOURS]
            if neighbour := _contradiction(row, previous, following):
                confirming = [held for held in holds if self._confirms(row, held, previous)]
                hold = HeldPrice(row, neighbour.price, self._core.now())
                is_believed = confirming or self._is_borne_out(row, previous, before_previous, following[:1])
                if not is_believed or rejected_among(self._core.store.records, [hold]):
                    self.held.append(hold)
                    continue
                self.confirmed += [*confirming, *(held for held in holds if held.row == row)]
            self.accepted.append(row)
            before_previous, previous = previous, row

    def _is_borne_out(
        self, row: Price, previous: Price | None, before_previous: Price | None, following: Sequence[Price]
    ) -> bool:
        """Whether an outlier is already stored, agrees with the next reading, or is part of a coin's crash."""
        if any(
            not is_outlier(row, stored) for stored in self._core.store.prices.get_many([row.key]).values()
        ):
            return True
        if previous and is_unit_change(previous, row):
            return False
        if following:
            return not is_outlier(row, following[0]) or _is_crash(previous, row, following[0])
        return previous is not None and _is_crash(before_previous, previous, row)

    def _confirms(self, row: Price, held: HeldPrice, previous: Price | None) -> bool:
        """Whether a row bears out a held price, as another provider's reading of it or as the pair's next."""
        agrees = not is_outlier(row, held.row)
        if row.source != held.row.source and abs(row.timestamp - held.row.timestamp) < DAY:
            return agrees
        if previous is None or is_unit_change(previous, held.row) or held.reason:
            return False
        # Two syncs at once see one reading twice, so the next is one asked for after the first was held.
        is_next = previous.timestamp < held.row.timestamp < row.timestamp and held.held_at <= self._asked_at
        return is_next and (agrees or _is_crash(previous, held.row, row))


def _contradiction(row: Price, previous: Price | None, following: Sequence[Price]) -> Price | None:
    """The neighbour that casts doubt on a row, if one does."""
    if previous:
        return previous if is_outlier(row, previous) else None
    all_far = len(following) == _LATER_NEIGHBOURS and all(is_outlier(row, other) for other in following)
    return following[0] if all_far else None


def _is_crash(first: Price | None, second: Price, third: Price) -> bool:
    """Whether a coin fell steeply and then fell again, all within a week. A misprint is followed by a recovery."""
    if first is None or type_of(first.token) != CRYPTO or third.timestamp - first.timestamp > WEEK:
        return False
    return first.price >= MONEY.multiply(second.price, _CRASH) and third.price < second.price


class _HubComparison:
    """Compares a coin's simultaneous prices in USD, USDT and EUR, incoming or stored."""

    def __init__(self, core: Core, book: StoreBook, screens: Sequence[_PairScreen]) -> None:
        self._core, self._book = core, book
        self._incoming = {each.pair: each for each in screens if each.accepted}
        times = [row.timestamp for each in screens for row in each.accepted]
        self._span = min(times, default=0), max(times, default=0)
        self._rates: dict[TokenId, list[Price]] = {}

    def held_among(self, screen: _PairScreen) -> dict[Price, HeldPrice]:
        """The accepted rows of a pair that disagree with every price of the coin in another hub."""
        token, base = screen.pair
        if type_of(token) != CRYPTO or base not in DEFAULT_HUBS or not screen.accepted:
            return {}
        others = [
            self._rows_beside(screen, Pair(token, hub)) for hub in DEFAULT_HUBS if hub not in screen.pair
        ]
        held = {}
        for row in screen.accepted:
            peers = [peer for rows in others if (peer := _simultaneous(rows, row))]
            if (
                peers
                and all(self._disagree(row, peer) for peer in peers)
                and not self._is_steadier(row, peers)
            ):
                reason = f"it disagrees with the same coin's price in {symbol_of(peers[0].base)}"
                expected = self._in_base(peers[0], base) or peers[0].price
                held[row] = HeldPrice(row, expected, self._core.now(), reason)
        return held

    def _rows_beside(self, screen: _PairScreen, pair: Pair) -> list[Price]:
        if pair in self._incoming:
            return self._incoming[pair].accepted
        first, last = screen.accepted[0], screen.accepted[-1]
        if first.granularity not in self._book.bases([pair.token])[pair.token].get(pair.base, ()):
            return []
        start, end = first.timestamp - _SIMULTANEOUS, last.timestamp + _SIMULTANEOUS
        return list(self._core.store.prices.between(pair, start, end, first.granularity))

    def _disagree(self, row: Price, peer: Price) -> bool:
        converted = self._in_base(peer, row.base)
        return _apart(row.price, converted or peer.price, _SPREAD if converted else _SPREAD_WITHOUT_A_RATE)

    def _is_steadier(self, row: Price, peers: Sequence[Price]) -> bool:
        """Whether a row stayed near its previous price while its only peer, also incoming, did not."""
        return len(peers) == 1 and self._is_steady(row) is True and self._is_steady(peers[0]) is False

    def _is_steady(self, row: Price) -> bool | None:
        """Whether an incoming row is near its pair's previous price. None if the row is not an incoming one."""
        screen = self._incoming.get(row.pair)
        if screen is None:
            return None
        index = bisect_right(screen.accepted, row.timestamp - 1, key=_timestamp)
        previous = screen.accepted[index - 1] if index else screen.previous
        return previous is not None and not _apart(row.price, previous.price, _SPREAD)

    def _in_base(self, row: Price, base: TokenId) -> Decimal | None:
        """A row's price in another hub, if both hubs have a recent dollar price."""
        ours, theirs = self._dollars(row.base, row.timestamp), self._dollars(base, row.timestamp)
        return MONEY.divide(MONEY.multiply(row.price, ours), theirs) if ours and theirs else None

    def _dollars(self, hub: TokenId, at: Millis) -> Decimal | None:
        if hub not in (EUR, USDT):
            return ONE
        if hub not in self._rates:
            prices, pair = self._core.store.prices, Pair(hub, USD)
            start, end = self._span
            closes = prices.daily_history(pair, start, end) if end - start > DAY else []
            incoming = self._incoming[pair].accepted if pair in self._incoming else []
            known = filter(None, [*closes, prices.latest(pair, end), *incoming])
            self._rates[hub] = sorted(known, key=_timestamp)
        rates = self._rates[hub]
        index = bisect_right(rates, at + _SIMULTANEOUS, key=_timestamp)
        return rates[index - 1].price if index and at - rates[index - 1].timestamp <= WEEK else None


def _simultaneous(rows: Sequence[Price], row: Price) -> Price | None:
    index = bisect_right(rows, row.timestamp + _SIMULTANEOUS, key=_timestamp)
    return rows[index - 1] if index and row.timestamp - rows[index - 1].timestamp <= _SIMULTANEOUS else None


def _apart(one: Decimal, other: Decimal, factor: Decimal) -> bool:
    return max(one, other) > MONEY.multiply(min(one, other), factor)


def _timestamp(row: Price) -> Millis:
    return row.timestamp
