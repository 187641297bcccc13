"""The adapter for Etherscan: an EVM contract's own symbol, name and decimals. Being self-reported, never `verified`."""

from dataclasses import replace

from pricecore.domain.instants import HOUR, SECOND
from pricecore.domain.token_ids import CRYPTO
from pricecore.providers import reply_fields
from pricecore.providers.adapter import Adapter
from pricecore.providers.identity import Contract, Identity, IdentityQuery, Match
from pricecore.providers.outcomes import (
    Failure,
    NoData,
    NotCovered,
    ProviderFailure,
    Unavailable,
    returns_outcome,
)
from pricecore.providers.transport.http import BAD_KEY, THROTTLED
from pricecore.providers.transport.upstream import RateLimit, Upstream, UpstreamReply

_NAME, _SYMBOL, _DECIMALS = "0x06fdde03", "0x95d89b41", "0x313ce567"
_WORD = 32
# How nodes say that a contract has no such function.
_REVERTS = ("revert", "invalid opcode", "invalid jump")

_BRIEFLY_THROTTLED = replace(THROTTLED, retry_after=SECOND)
_OUTSIDE_PLAN = Unavailable("does not offer this chain on the plan", rest_provider=False, needs_setup=True)
# Errors have no codes, only texts. These are never passed on, since one may echo the key.
_ERRORS: dict[str, Failure] = {
    "too many invalid api key": BAD_KEY,
    "invalid api key": BAD_KEY,
    "max daily": Unavailable("has spent the day's allowance", retry_after=HOUR),
    "per sec": _BRIEFLY_THROTTLED,
    "rate limit": _BRIEFLY_THROTTLED,
    "access is not supported": _OUTSIDE_PLAN,
    "api pro endpoint": _OUTSIDE_PLAN,
    "temporarily unavailable": replace(THROTTLED, reason="has paused free access"),
    "unsupported chainid": NotCovered("does not know that chain"),
}


def _explain(reply: UpstreamReply) -> Failure | None:
    if reply.status != 200 or reply.member("status") != "0":
        return None
    message = str(reply.member("result")).lower()
    known = (failure for phrase, failure in _ERRORS.items() if phrase in message)
    return next(known, Unavailable("reported an error", rest_provider=False))


class Etherscan(Adapter):
    UPSTREAM = Upstream(
        "etherscan",
        "https://api.etherscan.io",
        RateLimit(170),
        key_parameter="apikey",
        key_required=True,
        explain=_explain,
    )
    namespace = "etherscan"
    identity_types = frozenset({CRYPTO})

    @returns_outcome
    def identify(self, query: IdentityQuery) -> Identity:
        contract = next((each for each in query.contracts if each.chain_id is not None), None)
        if contract is None or query.type_id != CRYPTO:
            raise ProviderFailure(NotCovered("needs an EVM contract"))
        symbol = _abi_text(self._call(contract, _SYMBOL))
        decimals = self._call(contract, _DECIMALS)
        if not (symbol or decimals):
            raise ProviderFailure(NoData("finds no token at that address"))
        return Identity(
            *contract.namespace,
            Match.CONTRACT,
            symbol=symbol,
            name=_abi_text(self._call(contract, _NAME)),
            decimals=reply_fields.places(int.from_bytes(decimals)) if len(decimals) == _WORD else None,
            contracts=(contract,),
        )

    def _call(self, contract: Contract, selector: str) -> bytes:
        """Call a contract's function by its selector. The result is empty if there is no such function."""
        call = {"module": "proxy", "action": "eth_call", "to": contract.address, "data": selector}
        reply = self.http.json("/v2/api", {"chainid": str(contract.chain_id), **call, "tag": "latest"})
        if "error" in reply and any(word in str(reply["error"]).lower() for word in _REVERTS):
            return b""
        if not reply["result"].startswith("0x"):
            raise ValueError("not the result of a call")
        return bytes.fromhex(reply["result"][2:])


def _abi_text(data: bytes) -> str | None:
    """Decode an ABI string (offset, length, bytes), or the single padded word that a few old tokens return."""
    if len(data) > _WORD:
        start = int.from_bytes(data[:_WORD]) + _WORD
        data = data[start : start + int.from_bytes(data[start - _WORD : start])]
    return reply_fields.text(data.rstrip(b"\0").decode(errors="replace"))
