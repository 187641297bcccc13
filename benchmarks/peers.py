"""Bulk conversion beside CurrencyConverter and Beancount, in one process: `python -m benchmarks.peers`."""

import tempfile
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from beancount.core.amount import Amount
from beancount.core.convert import convert_amount
from currency_converter import CurrencyConverter

import pricecore
from benchmarks import ecb
from benchmarks.measure import report, report_speedup, seconds, side_by_side

_FIRST_DAY, _DAYS, _HOLDINGS = date(2012, 1, 1), 4_000, 25
# The peers compute to 28 digits.
_AGREEMENT = Decimal("1e-25")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "prices.db"
        report("Load: import into SQLite, once", f"{seconds(lambda: ecb.load_pricecore(store)):.2f} s")
        peer = ecb.load_currency_converter()
        with pricecore.connect(store) as prices:
            report(
                "Load: lookup of all 42 currencies",
                f"{seconds(lambda: prices.lookup(peer.currencies)):.2f} s",
            )
            report("Load: CurrencyConverter", f"{seconds(ecb.load_currency_converter):.2f} s")
            report(
                "Load: Beancount's price map, from parsed entries", f"{seconds(ecb.load_beancount()):.2f} s"
            )
            _single(prices, peer)
            _many(prices, peer)
            _valuation(prices, peer)


def _single(prices: pricecore.Prices, peer: CurrencyConverter) -> None:
    questions = ecb.random_questions(peer, 100_000, seed=1)
    lookup, price_map = prices.lookup(peer.currencies), ecb.load_beancount()()

    def ours() -> list[Decimal]:
        return [prices.convert(n, source, to, day, lookup=lookup).amount for n, source, to, day in questions]

    def theirs() -> list[Decimal]:
        return [
            convert_amount(Amount(n, source), to, price_map, day, via=("EUR",)).number
            for n, source, to, day in questions
        ]

    first = seconds(ours)
    _check_agreement(ours(), theirs())
    report_speedup(
        "convert with a lookup, 100,000 calls, v. Beancount", *side_by_side(ours, theirs), target=2
    )
    report("  the first pass, which also finds each pair's paths", f"{first:.3f} s")


def _many(prices: pricecore.Prices, peer: CurrencyConverter) -> None:
    questions = ecb.random_questions(peer, 200_000, seed=2)
    lookup = prices.lookup(peer.currencies)

    def ours() -> list[Decimal]:
        return [result.amount for result in prices.convert_many(questions, lookup=lookup)]

    def theirs() -> list[Decimal]:
        return [peer.convert(*question) for question in questions]

    first = seconds(ours)
    _check_agreement(ours(), theirs())
    report_speedup(
        "convert_many, 200,000 items, v. CurrencyConverter", *side_by_side(ours, theirs, rounds=10), target=1
    )
    report("  the first pass, which also finds each pair's paths", f"{first:.3f} s")

    def ours_loading() -> list[Decimal]:
        return [result.amount for result in prices.convert_many(questions)]

    def theirs_loading() -> list[Decimal]:
        loaded = ecb.load_currency_converter()
        return [loaded.convert(*question) for question in questions]

    times = side_by_side(ours_loading, theirs_loading)
    report_speedup("  with no lookup, loading included on both sides", *times, target=0.7)


def _valuation(prices: pricecore.Prices, peer: CurrencyConverter) -> None:
    days = [_FIRST_DAY + timedelta(n) for n in range(_DAYS)]
    quoted = sorted(
        code for code, span in peer.bounds.items() if span.first_date <= days[0] <= days[-1] <= span.last_date
    )
    holdings = {code: Decimal("1234.56") + n for n, code in enumerate(quoted[:_HOLDINGS])}
    lookup = prices.lookup([*holdings, "USD"], days[0], days[-1])

    def ours() -> list[Decimal]:
        return [
            point.total for point in prices.value(holdings, "USD", start=days[0], end=days[-1], lookup=lookup)
        ]

    def theirs() -> list[Decimal]:
        return [sum(peer.convert(n, code, "USD", day) for code, n in holdings.items()) for day in days]

    first = seconds(ours)
    _check_agreement(ours(), theirs())
    work = f"value, {len(holdings)} holdings x {_DAYS:,} days, v. CurrencyConverter"
    report_speedup(work, *side_by_side(ours, theirs, rounds=20), target=4)
    report("  the first pass, which also finds each pair's paths", f"{first:.3f} s")


def _check_agreement(ours: list[Decimal], theirs: list[Decimal]) -> None:
    for our, their in zip(ours, theirs, strict=True):
        if abs(our - their) > abs(their) * _AGREEMENT:
            raise SystemExit(f"The answers differ, so their times mean nothing: {our} against {their}")


if __name__ == "__main__":
    main()
