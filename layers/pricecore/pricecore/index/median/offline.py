"""Parse the inputs for running the median index offline: exchange quotes, and a previous index."""

from collections.abc import Mapping

from pricecore.domain.decimals import parse_decimal
from pricecore.domain.errors import invalid, quoted
from pricecore.domain.json_input import members
from pricecore.index.median.rounds import ExchangeQuotes, Index


def read_quotes(document: object, exchanges: Mapping[str, str | None]) -> ExchangeQuotes:
    """Parse `{"<provider>": {"<off-chain ticker>": "<price>"}}`. The quotes carry no times, so all are current.

    `exchanges` gives pricecore's name for each of the map's providers. Quotes may be under either name.
    """
    prices = {
        provider: {
            ticker: (parse_decimal(price, f"The quote for {quoted(ticker)} on {quoted(provider)},"), 0)
            for ticker, price in members(tickers, f"The entry for {quoted(provider)} in the quotes").items()
        }
        for provider, tickers in members(document, "The quotes file").items()
    }
    by_map_name = {name: prices[ours] for name, ours in exchanges.items() if ours in prices}
    return ExchangeQuotes(0, by_map_name | prices)


def read_index(document: object) -> Index:
    """Parse a previous index, given as `{"BTC/USD": "<price>"}`."""
    index = {}
    for name, price in members(document, "The previous index").items():
        field = f"The previous price of {quoted(name)},"
        index[name] = parse_decimal(price, field)
        if index[name] <= 0:
            raise invalid(field, price, "is not positive")
    return index
