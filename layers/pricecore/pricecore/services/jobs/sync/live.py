"""Fetch current prices. Each token takes the first provider that has one."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pricecore.domain.assets.builtin import DEFAULT_HUBS
from pricecore.domain.batching import in_batches
from pricecore.domain.days import Days
from pricecore.domain.history.changes import ChangeKind
from pricecore.domain.instants import Millis
from pricecore.domain.jobs import FetchResult
from pricecore.domain.prices import Granularity, Pair, Price
from pricecore.domain.token_ids import TokenId
from pricecore.domain.tokens import Token
from pricecore.providers.adapter import SHARE_FROZEN_AFTER
from pricecore.providers.outcomes import Failure, Found, NoData, NotCovered, Outcome, Unavailable
from pricecore.providers.protocols import PriceProvider
from pricecore.services.jobs.fetching import allowance, failure_cache, router
from pricecore.services.jobs.fetching.corrections import storing, withdraw_corrected
from pricecore.services.jobs.fetching.screening import WITHDRAWN, store_screened
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.prices.gate import OpenChange
from pricecore.store.repositories import directory
from pricecore.store.repositories.held_prices import HeldPrice
from pricecore.store.repositories.misses import CURRENT, Miss, get_misses

# Tokens are asked for in slices. Between two, the run checks its time and whether the provider is resting.
_CALLS_PER_SLICE = 5


@dataclass(frozen=True, slots=True)
class SyncResult:
    token: TokenId
    result: FetchResult
    prices: Sequence[Price] = ()
    held: Sequence[HeldPrice] = ()
    detail: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "tokenId": self.token,
            "result": self.result.value,
            "prices": [row.to_json() for row in self.prices],
            "held": [held.to_json() for held in self.held],
            "detail": self.detail,
        }


@dataclass(slots=True)
class _Progress:
    """What one token has got so far. It is `settled` once a provider has given prices of which none was held."""

    prices: list[Price] = field(default_factory=list)
    held: list[HeldPrice] = field(default_factory=list)
    failures: dict[str, Failure] = field(default_factory=dict)
    asked: bool = False
    settled: bool = False
    is_withdrawn: bool = False


class LiveSync:
    """One sync of some tokens' current prices.

    Once a provider has no data for an `incidental` token, it gets no call of its own and is not reported.
    A sync is `scheduled` unless a person named its tokens.
    """

    def __init__(
        self,
        run: Run,
        tokens: Sequence[Token],
        *,
        force: bool = False,
        scheduled: bool = True,
        incidental: frozenset[TokenId] = frozenset(),
        attempt_resolution: Millis = 0,
    ) -> None:
        self._run = run
        self._tokens = tokens
        self._force, self._scheduled = force, scheduled
        self._incidental = incidental
        self._attempt_resolution = attempt_resolution
        self._progress: dict[TokenId, _Progress] = defaultdict(_Progress)
        self._deferred: set[TokenId] = set()
        self._misses = {} if force else get_misses(run.core.store.records, (t.id for t in tokens), CURRENT)

    def sync(self) -> list[SyncResult]:
        """Fetch and store the prices, and return each token's result: `pending` if there was no time for it."""
        run = self._run
        withdraw_corrected(run, self._tokens)
        with run.making(OpenChange(run.core, ChangeKind.SYNC, run.author)):
            return self._sync()

    def _sync(self) -> list[SyncResult]:
        core = self._run.core
        # A provider with an allowance goes last, so that it is spent only on tokens that no other prices.
        for provider in sorted(core.providers.price_providers(), key=self._has_allowance):
            size = 1 if self._has_allowance(provider) else provider.batch_size * _CALLS_PER_SLICE
            waiting = [token for token in self._tokens if self._should_ask(provider, token)]
            for index, tokens in enumerate(in_batches(waiting, size)):
                # The first slice is always asked, so that every hop gets further than the last.
                if index and self._run.out_of_time():
                    self._deferred.update(token.id for token in tokens)
                elif not self._force and allowance.has_answered_today(core, provider, tokens[0]):
                    self._reuse_answer(provider, tokens[0])
                else:
                    self._ask(provider, tokens)
        reported = [token for token in self._tokens if not self._is_absent_incidental(token)]
        asked = [token for token in reported if self._progress[token.id].asked]
        router.record_attempts(core, asked, self._attempt_resolution)
        failure_cache.report(self._run, [miss for token in asked if (miss := self._miss(token))])
        results = [self._result(token) for token in reported]
        self._run.metrics[Metric.TOKENS_PRICED] += sum(each.result is FetchResult.PRICED for each in results)
        return results

    def _should_ask(self, provider: PriceProvider, token: Token) -> bool:
        progress = self._progress[token.id]
        if progress.settled or token.id in self._deferred:
            return False
        if not token.is_included or not provider.covers(token):
            return False
        if token.id in self._incidental and (
            provider not in self._run.core.providers.covering(token, unused=True)
            or (provider.batch_size == 1 and self._has_no_data(token))
        ):
            return False
        miss = self._misses.get(token.id)
        if miss and miss.applies_to(provider.name, provider.fingerprint(token)):
            progress.failures[provider.name] = router.CACHED_MISS
            return False
        return True

    def _has_allowance(self, provider: PriceProvider) -> bool:
        return self._run.core.providers.allowance(provider.name) is not None

    def _reuse_answer(self, provider: PriceProvider, token: Token) -> None:
        """Take the stored close as the answer of a provider that has already given its one price of the day."""
        core, progress = self._run.core, self._progress[token.id]
        pairs = (Pair(token.id, base) for base in directory.bases_of(core.store.records, token.id))
        rows = (core.store.prices.latest(pair, core.now(), Granularity.DAILY) for pair in pairs)
        if recent := [row for row in rows if row and core.now() - row.timestamp <= SHARE_FROZEN_AFTER]:
            progress.prices += recent
            progress.settled = True
        else:
            progress.failures[provider.name] = router.CACHED_MISS

    def _ask(self, provider: PriceProvider, tokens: Sequence[Token]) -> None:
        asked_at = self._run.core.now()
        answers: dict[TokenId, Outcome[tuple[Price, ...]]] = {}

        def call() -> Outcome[object]:
            answers.update(provider.current(tokens, DEFAULT_HUBS))
            return _overall_outcome(answers)

        overall = allowance.ask(
            self._run, provider, tokens[0], call, scheduled=self._scheduled, up_to_now=True
        )
        found: dict[TokenId, tuple[Price, ...]] = {}
        for token in tokens:
            progress, answer = self._progress[token.id], answers.get(token.id)
            progress.asked |= answer is not None
            if isinstance(answer, Found):
                found[token.id] = answer.value
            elif failure := answer or (None if isinstance(overall, Found) else overall):
                progress.failures[provider.name] = failure
        with storing(self._run, provider, [token for token in tokens if token.id in found]) as refused:
            for token_id, reason in refused.items():
                self._progress[token_id].failures[provider.name] = reason
                del found[token_id]
            self._store(found, asked_at)

    def _store(self, found: Mapping[TokenId, Sequence[Price]], asked_at: Millis) -> None:
        screened = store_screened(self._run, (row for rows in found.values() for row in rows), asked_at)
        held = {each.row: each for each in screened.held}
        for token, rows in found.items():
            progress = self._progress[token]
            progress.prices += (row for row in rows if row not in held and row not in screened.withdrawn)
            progress.is_withdrawn = not progress.prices and any(row in screened.withdrawn for row in rows)
            progress.held = [each for each in progress.held if each not in screened.confirmed]
            progress.held += (held[row] for row in rows if row in held)
            progress.settled = not any(row in held for row in rows)

    def _has_no_data(self, token: Token) -> bool:
        return any(isinstance(each, NoData) for each in self._progress[token.id].failures.values())

    def _is_absent_incidental(self, token: Token) -> bool:
        return token.id in self._incidental and self._result(token).result is FetchResult.NO_DATA

    def _miss(self, token: Token) -> Miss | None:
        """The miss to record for a token left without a price. With one, asking again costs less than a record."""
        core, progress = self._run.core, self._progress[token.id]
        lacking = {name for name, each in progress.failures.items() if isinstance(each, NoData)}
        # Renewing a cached miss along with a new one would keep it for ever.
        lacking -= {name for name, each in progress.failures.items() if each is router.CACHED_MISS}
        if progress.prices or progress.held or not lacking:
            return None
        identities = router.identities(core, token)
        return Miss(token.id, CURRENT, core.now(), {name: identities[name] for name in sorted(lacking)})

    def _result(self, token: Token) -> SyncResult:
        core, progress = self._run.core, self._progress[token.id]
        if progress.prices or progress.held:
            result = FetchResult.PRICED if progress.prices else FetchResult.HELD
            return SyncResult(token.id, result, progress.prices, progress.held)
        if progress.is_withdrawn:
            return SyncResult(token.id, FetchResult.NO_DATA, detail=WITHDRAWN)
        if token.id in self._deferred:
            return SyncResult(token.id, FetchResult.PENDING)
        if not token.is_included:
            return SyncResult(token.id, FetchResult.NOT_COVERED, detail="it is inactive or a suspected scam")
        detail: str | None = router.explain(progress.failures) or router.why_uncovered(core, token)
        result, today = router.overall_result(progress.failures), Days.of([core.now()])
        if token.id not in self._incidental:
            detail = router.with_advice(core, token, today, result, detail)
        return SyncResult(token.id, result, detail=detail)


def _overall_outcome(answers: Mapping[TokenId, Outcome[tuple[Price, ...]]]) -> Outcome[object]:
    """One outcome for a slice of tokens, for the provider's health. A lone failure among answers is ignored."""
    failures = [each for each in answers.values() if isinstance(each, Unavailable)]
    answered = any(isinstance(each, Found | NoData) for each in answers.values())
    if failures:
        worst = max(failures, key=lambda each: (each.rest_provider, each.retry_after or 0))
        if worst.retry_after or not answered:
            return worst
    return Found(None) if answered else NotCovered("covers none of them")
