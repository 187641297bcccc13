"""Ask all identity providers in parallel which asset a token is. One that is slow or down does not fail the rest."""

import logging
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from threading import Thread

from pricecore.domain.instants import SECOND, Millis
from pricecore.domain.token_ids import MANUAL_TYPES
from pricecore.domain.tokens import ListedCoin
from pricecore.providers.identity import Identity, IdentityQuery, Match, SharedSymbol
from pricecore.providers.outcomes import Found, Outcome, Unavailable
from pricecore.providers.protocols import IdentityProvider
from pricecore.services import provider_health
from pricecore.services.core import Core
from pricecore.services.tokens.identity import well_known

_TOO_SLOW = Unavailable("timed out")

_logger = logging.getLogger("pricecore.identity")


@dataclass(frozen=True, slots=True)
class IdentityResults:
    """The providers' answers to one identity query.

    `asked` are the providers in use for the type, and `pending` those that could not answer. `symbol_coins` are
    the coins that are listed under the symbol, if a provider looked.
    """

    identities: tuple[Identity, ...] = ()
    asked: tuple[str, ...] = ()
    pending: dict[str, Unavailable] = field(default_factory=dict)
    symbol_coins: tuple[ListedCoin, ...] = ()

    @property
    def verified_contracts(self) -> set[str]:
        """The contracts that a provider's curated listing confirms, by more than a matching symbol."""
        return {
            contract.segment
            for identity in self.identities
            if identity.verified and identity.matched_by is not Match.SYMBOL
            for contract in identity.contracts
        }

    @property
    def retry_after(self) -> Millis | None:
        """How long the pending providers ask us to wait, or None if waiting would not help."""
        waits = [each.retry_after or 0 for each in self.pending.values() if not each.needs_setup]
        return max(waits, default=None)


class IdentityLookup:
    """Asks the identity providers, skipping those that are resting unless `force` is set.

    Answers are cached, so that a write which loses a race is retried without asking again.
    """

    def __init__(self, core: Core, timeout: Millis | None = None, *, force: bool = False) -> None:
        self._core = core
        self._force = force
        self._timeout = timeout or core.settings.identity_timeout
        self._answered: list[tuple[IdentityQuery, IdentityResults]] = []

    def ask(self, query: IdentityQuery) -> IdentityResults:
        if query.type_id in MANUAL_TYPES:
            return IdentityResults()
        results = next((answer for asked, answer in self._answered if asked == query), None)
        if results is None:
            results = self._ask_providers(query)
            self._answered.append((query, results))
        return results

    def _ask_providers(self, query: IdentityQuery) -> IdentityResults:
        outcomes = self._outcomes(query)
        found = tuple(outcome.value for outcome in outcomes.values() if isinstance(outcome, Found))
        listings = [each.symbol_coins for each in found]
        listings += (each.coins for each in outcomes.values() if isinstance(each, SharedSymbol))
        listed = tuple(coin for listing in listings for coin in listing)
        pending = {name: each for name, each in outcomes.items() if isinstance(each, Unavailable)}
        takes_coin_ids = "coingecko" not in pending and outcomes.keys() & {"coingecko", "defillama"}
        if takes_coin_ids and (major := well_known.major_coin(query, listed)):
            found, listed = (major, *(each for each in found if each.namespace != major.namespace)), ()
        return IdentityResults(
            found + well_known.identities_of(query.contracts), tuple(outcomes), pending, listed
        )

    def _outcomes(self, query: IdentityQuery) -> dict[str, Outcome[Identity]]:
        core = self._core
        providers = core.providers.identity_providers(query.type_id)
        rests = {
            each.name: None if self._force else provider_health.resting(core, each.name) for each in providers
        }
        calls = {each.name: _ask_in_thread(each, query) for each in providers if not rests[each.name]}
        done, _ = wait(calls.values(), self._timeout / SECOND)
        answers = {name: call.result() if call in done else _TOO_SLOW for name, call in calls.items()}
        for name, answer in answers.items():
            # A rest stops price syncs too, so a failed lookup starts one only if it was told to wait.
            if not isinstance(answer, Unavailable) or answer.retry_after:
                provider_health.record(core, name, answer)
        return {name: rest or answers[name] for name, rest in rests.items()}


def _ask_in_thread(provider: IdentityProvider, query: IdentityQuery) -> Future[Outcome[Identity]]:
    call: Future[Outcome[Identity]] = Future()

    def run() -> None:
        try:
            call.set_result(provider.identify(query))
        except Exception as error:
            # Only the type is logged, since an error's text may hold an API key.
            _logger.error("%s raised %s", provider.name, type(error).__name__)
            call.set_result(Unavailable(f"failed ({type(error).__name__})"))

    # A pool's threads are joined at exit, which would keep a command waiting for a provider it gave up on.
    Thread(target=run, name="pricecore-identity", daemon=True).start()
    return call
