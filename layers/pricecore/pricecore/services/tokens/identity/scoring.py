"""Score a token for scams, against what the store knows of its symbol."""

from dataclasses import replace
from itertools import islice

from pricecore.domain import scam
from pricecore.domain.assets.coins import IMITATED_SYMBOLS
from pricecore.domain.token_ids import CRYPTO, is_contract_segment
from pricecore.domain.tokens import Token
from pricecore.services.tokens.identity.well_known import KNOWN_SYMBOLS
from pricecore.store.protocols import RecordReader
from pricecore.store.repositories.tokens import with_symbol

# Anyone can mint lookalikes without end. The token with the plain id always comes first.
_MOST_NAMESAKES = 200


def scored(records: RecordReader, token: Token) -> Token:
    """The token with its scam reasons recomputed, and its scam probability too unless an admin has set that."""
    reasons = [reason for reason in token.scam_reasons if reason.code == scam.PROVIDER_WARNING]
    # A coin that is vouched for at its address is real, whatever it is called.
    if token.type_id == CRYPTO and not (token.contracts and token.is_verified):
        reasons += scam.signs_in_text(token.symbol, token.name, IMITATED_SYMBOLS)
    if has_unconfirmed_address(token) and _symbol_is_known(records, token):
        reasons.append(scam.unconfirmed_address(token.symbol))
    probability = token.is_scam_probability if token.scam_verdict_by else scam.probability(reasons)
    return replace(token, scam_reasons=tuple(reasons), is_scam_probability=probability)


def coins_with_symbol(records: RecordReader, symbol: str) -> list[Token]:
    namesakes = islice(with_symbol(records, symbol), _MOST_NAMESAKES)
    return [token for token in namesakes if token.type_id == CRYPTO]


def may_be_a_lookalike(token: Token) -> bool:
    """Whether a token's symbol cannot be trusted: it is a suspected scam, or its id names a contract."""
    return token.is_suspected_scam or is_contract_segment(token.market_segment)


def has_unconfirmed_address(token: Token) -> bool:
    return bool(token.contracts) and not token.is_verified


def _symbol_is_known(records: RecordReader, token: Token) -> bool:
    if token.symbol in KNOWN_SYMBOLS:
        return True
    namesakes = coins_with_symbol(records, token.symbol)
    return any(other.is_verified and other.id != token.id for other in namesakes)
