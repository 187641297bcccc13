"""Warn when a share may be priced as another listing than was meant, or is stored under two spellings."""

from collections.abc import Iterator

from pricecore.domain.assets.venues import US, VENUES, listing_of, usual_key
from pricecore.domain.token_ids import PUBLIC_STOCK, TokenKey
from pricecore.domain.tokens import Token
from pricecore.providers.namespaces import provider_id
from pricecore.store.protocols import RecordReader
from pricecore.store.repositories.tokens import find_id, get_token


def listing_warnings(records: RecordReader, token: Token) -> Iterator[str]:
    """Yield a warning for each ticker that is not of the share's own market, and for each twin of the share."""
    if token.type_id != PUBLIC_STOCK or not token.is_active:
        return
    own = listing_of(token.symbol, token.market_segment, None)
    if own.segment is None or own.segment not in VENUES:
        return
    for name in ("yahoo", "finnhub"):
        given = provider_id(token.provider_metadata, name, "symbol")
        if given and listing_of(token.symbol, own.segment, given).segment != own.segment:
            yield (
                f"{token.id}'s {name}.symbol {given} is not a ticker of the market {own.segment}, so it gets another "
                "listing's prices, and a receipt can stand for several shares. Unless you mean that, run "
                f"`pricecore tokens edit {token.id} --provider {name}.symbol="
                f"{listing_of(token.symbol, own.segment, None, '-' if name == 'yahoo' else '.').ticker}`."
            )
    found = {find_id(records, key) for key in _spellings(token, own.segment)} - {token.id}
    for twin in sorted(filter(None, found)):
        if (other := get_token(records, twin)) and other.is_active:
            yield (
                f"{token.id} looks like the same listing as {twin}, and the two do not share prices. "
                f"If it is, use that one and run `pricecore tokens edit {token.id} --inactive`."
            )


def _spellings(token: Token, segment: str) -> set[TokenKey]:
    """The keys that name one listing: with its market as a suffix, a segment or both, and BRK.B as BRK-B."""
    stem = token.symbol.removesuffix(f".{segment}")
    keys = set()
    for symbol in {stem, stem.replace(".", "-"), stem.replace("-", ".")}:
        keys.add(TokenKey(PUBLIC_STOCK, symbol, segment))
        if segment != US:
            keys |= {TokenKey(PUBLIC_STOCK, f"{symbol}.{segment}", each) for each in (segment, None)}
    return keys - {usual_key(token.key)}
