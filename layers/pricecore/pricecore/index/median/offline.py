"""The two inputs of an offline round: quotes, and a previous index."""

from collections.abc import Mapping

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import invalid, quoted
from pricecore.domain.json_input import members
from pricecore.index.median.rounds import ExchangeQuotes, Index


def read_quotes(document: object, exchanges: Mapping[str, str | None]) -> ExchangeQuotes:
    """`{"<provider>": {"<off-chain ticker>": "<price>"}}`. They carry no times, so all are current.

    `exchanges` gives our name for each of the map's providers. Its quotes may be under either.
    """
    prices = {
        provider: {
            ticker: (parse_decimal(price, f"The quote for {quoted(ticker)} on {quoted(provider)},"), 0)
            for ticker, price in members(tickers, f"The entry for {quoted(provider)} in the quotes").items()
        }
        for provider, tickers in members(document, "The quotes file").items()
    }
    return ExchangeQuotes(
        0, {name: prices[ours] for name, ours in exchanges.items() if ours in prices} | prices
    )


def read_index(document: object) -> Index:
    """`{"BTC/USD": "<price>"}`."""
    index = {}
    for name, price in members(document, "The previous index").items():
        field = f"The previous price of {quoted(name)},"
        index[name] = parse_decimal(price, field)
        if index[name] <= 0:
            raise invalid(field, price, "is not positive")
    return index
