"""The reply schemas of `/v1/trades` and `/v1/dex/*`."""

from typing import Literal

from pydantic import Field

from pricecore.api.replies import Schema
from pricecore.api.schemas import DecimalText, InstantText


class RefusedTrade(Schema):
    position: int = Field(description="Counted from 1.")
    reason: str


class TradeReceipt(Schema):
    accepted: int
    duplicates: int
    filtered: int = Field(description="Zero amounts, dust and failed transactions.")
    refused_count: int
    refused: list[RefusedTrade]


class DexAsset(Schema):
    symbol: str
    network: str
    address: str


class DexQuoteToken(DexAsset):
    price_usd: DecimalText


class DexVolume(Schema):
    base: DecimalText
    usd: DecimalText


class DexPairVolume(DexVolume):
    quote: DecimalText


class DexRanking(Schema):
    position: int
    weight: DecimalText


class DexPool(Schema):
    pool: str
    protocol: str
    quote_token: DexQuoteToken
    price_usd: DecimalText
    volume: DexPairVolume
    ranking: DexRanking = Field(description="Among all the token's pools.")
    trades: int
    last_trade_at: InstantText


class DexCandle(Schema):
    """A pair's open, high, low and close over one interval, in the quote token."""

    start: InstantText
    end: InstantText
    complete: bool
    open: DecimalText
    high: DecimalText
    low: DecimalText
    close: DecimalText
    volume: DexPairVolume
    trades: int


class DexPair(Schema):
    token: DexAsset
    quote_token: DexQuoteToken
    price_usd: DecimalText
    volume: DexPairVolume
    ranking: DexRanking = Field(description="Among the token's pairs.")
    pools: list[DexPool]
    candles: list[DexCandle]


class DexTrade(Schema):
    time: InstantText
    block: int
    transaction: str | None
    pool: str
    protocol: str
    token: DexAsset
    quote_token: DexQuoteToken
    price: DecimalText = Field(description="In the quote token.")
    price_usd: DecimalText = Field(description="At the quote token's price at `at`.")
    volume: DexPairVolume
    ranking: DexRanking = Field(description="Its pool's, among all the token's pools.")


class DexRepresentation(DexAsset):
    price_usd: DecimalText
    volume: DexVolume
    ranking: DexRanking = Field(description="Among its currency's tokens.")


class DexToken(DexRepresentation):
    currency: str | None
    pools: list[DexPool]


class DexCurrency(Schema):
    id: str
    symbol: str
    price_usd: DecimalText
    volume: DexVolume
    source: Literal["trades", "spot"]
    effective_at: InstantText
    tokens: list[DexRepresentation]


class DexLeftOut(DexAsset):
    pool: str
    reason: str


class DexGap(Schema):
    start: InstantText
    end: InstantText


class DexFeed(Schema):
    network: str
    pool: str
    read_at: InstantText | None
    error: str | None
    missed: list[DexGap]


class DexPage(Schema):
    at: InstantText
    next_cursor: str | None
    left_out: list[DexLeftOut]
    feeds: list[DexFeed]


class DexTradePage(DexPage):
    trades: list[DexTrade]


class DexPairPage(DexPage):
    pairs: list[DexPair]


class DexTokenPage(DexPage):
    tokens: list[DexToken]


class DexCurrencyPage(DexPage):
    currencies: list[DexCurrency]
