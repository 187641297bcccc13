"""The adapter for Jupiter, which identifies the token behind a Solana mint."""

from pricecore.domain.token_ids import CRYPTO
from pricecore.providers import reply_fields
from pricecore.providers.adapter import Adapter
from pricecore.providers.identity import Identity, IdentityQuery, Match
from pricecore.providers.outcomes import NoData, NotCovered, ProviderFailure, returns_outcome
from pricecore.providers.transport.upstream import RateLimit, Upstream


class Jupiter(Adapter):
    UPSTREAM = Upstream(
        "jupiter",
        "https://api.jup.ag",
        RateLimit(25, burst=5),
        keyed_rate_limit=RateLimit(50, burst=10),
        key_header="x-api-key",
    )
    namespace = "solana"
    identity_types = frozenset({CRYPTO})

    @returns_outcome
    def identify(self, query: IdentityQuery) -> Identity:
        mint = next((each for each in query.contracts if each.chain_id is None), None)
        if mint is None or query.type_id != CRYPTO:
            raise ProviderFailure(NotCovered("needs a Solana mint"))
        # This is a search, and a token can be named after another's mint.
        matches = reply_fields.rows(self.http.json("/tokens/v2/search", {"query": mint.address}))
        token = next((each for each in matches if each["id"] == mint.address), None)
        if token is None:
            raise ProviderFailure(NoData("does not list it"))
        flagged = bool((token.get("audit") or {}).get("isSus"))
        return Identity(
            *mint.namespace,
            Match.CONTRACT,
            symbol=reply_fields.text(token.get("symbol")),
            name=reply_fields.text(token.get("name")),
            decimals=reply_fields.places(token.get("decimals")),
            icon_url=reply_fields.icon(token.get("icon")),
            contracts=(mint,),
            verified=token.get("isVerified") is True and not flagged,
            warnings=("Jupiter flags it as suspicious",) if flagged else (),
        )
