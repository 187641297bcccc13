"""Fill the gaps in one token's daily closes. What one provider lacks is asked of the next."""

from collections.abc import Sequence
from functools import partial

from pricecore.domain.days import Days
from pricecore.domain.instants import DAY, Millis
from pricecore.domain.prices import Origin
from pricecore.domain.token_ids import TokenId
from pricecore.domain.tokens import Token
from pricecore.providers.outcomes import Failure, Found, NoData, Outcome, Span, Unavailable
from pricecore.providers.protocols import History, PriceProvider
from pricecore.services.jobs.fetching import allowance, failure_cache, router
from pricecore.services.jobs.fetching.catalogue import ever_priced
from pricecore.services.jobs.fetching.corrections import storing
from pricecore.services.jobs.fetching.screening import store_screened
from pricecore.services.jobs.run import Run
from pricecore.services.prices.gate.ratios import write_reported_splits
from pricecore.store.repositories.coverage import ProviderCoverage, add_coverage, get_coverage
from pricecore.store.repositories.misses import Miss, history_misses, history_request_key

# Today and the two days before it never count as covered: their closes may come late or be revised.
_SETTLES_AFTER = 3 * DAY
# Weekends are five days apart, and one request for all of them beats one for each.
_BRIDGED_DAYS = 6
_MOST_REQUESTS = 8

_KNOWN_EMPTY = NoData("had no closes for those days when last asked (--force asks again)")


class GapFiller:
    """Fetches one token's missing closes, in `base` or, if that is None, in the hubs. Call `fill`, then `finish`.

    Prices are written before coverage, so a crash can cause a repeated request but never a gap. A token that
    is `incidental` was not asked for by name, and is not put in cooldown. Nobody is waiting for a `scheduled` fetch.
    """

    def __init__(
        self,
        run: Run,
        token: Token,
        base: TokenId | None,
        providers: Sequence[PriceProvider],
        *,
        force: bool,
        incidental: bool,
        scheduled: bool,
    ) -> None:
        self._run, self._token, self._base = run, token, base
        self._force, self._incidental, self._scheduled = force, incidental, scheduled
        self._providers = providers
        records = run.core.store.records
        self._identities = {
            each.name: each.fingerprint(token) for each in run.core.providers.price_providers()
        }
        self._covered = {} if force else get_coverage(records, token.id, base, self._identities)
        self._misses = [] if force else history_misses(records, token.id, base)
        self._settled = Days.between(0, run.core.now() - _SETTLES_AFTER)
        self._no_data: dict[str, Days] = {}
        self._attempted = self._advanced = False
        self.priced = Days.union(part.priced for part in self._covered.values())
        self.lacked = Days.union(part.empty for part in self._covered.values())
        self.failures: dict[str, Failure] = {}
        self.interrupted = False

    def fill(self, wanted: Days) -> None:
        """Ask each provider in turn for the wanted days that still have no close."""
        now = self._run.core.now()
        for provider in self._providers:
            gaps = wanted - self.priced
            # A market's close may be in today, but that alone is not worth another provider's call.
            if not gaps or (gaps != wanted and gaps == Days.of([now])):
                return
            # A forced job starts a token afresh in each hop, so it must finish it in one.
            if self._advanced and not self._force and self._run.out_of_time():
                self.interrupted = True
                return
            offered = self._run.core.providers.history_days(provider, self._token)
            self._ask(provider, self._days_to_ask(provider.name, gaps & offered))

    def finish(self) -> None:
        """Record which providers had no data: as coverage, or as a miss, which expires, where data may yet come."""
        if not self._no_data:
            return
        core, token = self._run.core, self._token
        lacking = {name: days - self.priced for name, days in self._no_data.items()}
        known = self._incidental or bool(ever_priced(core, [token.id]))
        if known:
            self._record_coverage({name: (Days(), days) for name, days in lacking.items()})
            lacking = {name: days - self._settled for name, days in lacking.items()}
        if days := Days.union(lacking.values()):
            identities = router.identities(core, token)
            failures = [self.failures.get(name) for name in identities]
            unanimous = all(isinstance(each, NoData) and each is not _KNOWN_EMPTY for each in failures)
            # A provider that claims no day as empty, as when it only doubts its prices, may have them tomorrow.
            unanimous = unanimous and all(self._no_data.values())
            never_priced = unanimous and not known and self._base is None
            question = history_request_key(self._base, days)
            failure_cache.report(
                self._run, [Miss(token.id, question, core.now(), identities, lacking, never_priced)]
            )

    def _days_to_ask(self, name: str, gaps: Days) -> Days:
        """`gaps` without the days that this provider is already known to lack."""
        empty = self._covered[name].empty if name in self._covered else Days()
        misses = (miss for miss in self._misses if miss.applies_to(name, self._identities[name]))
        missed = Days.union(miss.days.get(name, Days()) for miss in misses)
        self.lacked |= missed
        if gaps & (missed | empty):
            self.failures.setdefault(name, router.CACHED_MISS if gaps & missed else _KNOWN_EMPTY)
        return gaps - empty - missed

    def _ask(self, provider: PriceProvider, gaps: Days) -> None:
        core, name = self._run.core, provider.name
        bases = router.bases_for(self._token.id, self._base)
        for span in _request_spans(gaps, 1 if core.providers.allowance(name) else _MOST_REQUESTS):
            asked_at, days = core.now(), gaps & Days.between(*span)
            call = partial(self._call, provider, bases, span)
            outcome = allowance.ask(
                self._run, provider, self._token, call, scheduled=self._scheduled, up_to_now=asked_at in days
            )
            if isinstance(outcome, Found):
                with storing(self._run, provider, [self._token]) as refused:
                    if refused:
                        self.failures[name] = refused[self._token.id]
                        return
                    self.failures.pop(name, None)
                    self._store(name, outcome.value, days, asked_at)
                continue
            self.failures[name] = outcome
            if isinstance(outcome, Unavailable):
                return
            if isinstance(outcome, NoData):
                days &= Days.between(*(outcome.span or span))
                self._no_data[name] = self._no_data.get(name, Days()) | days
                self.lacked |= days
            else:
                self._record_coverage({name: (Days(), days)})

    def _call(self, provider: PriceProvider, bases: Sequence[TokenId], span: Span) -> Outcome[History]:
        if not self._attempted:
            router.record_attempts(self._run.core, [self._token])
            self._attempted = True
        return provider.daily(self._token, bases, span)

    def _store(self, name: str, history: History, days: Days, asked_at: Millis) -> None:
        write_reported_splits(self._run.change, self._token.id, history.splits, Origin.PROVIDER)
        screened = store_screened(self._run, history.prices, asked_at, lambda row: row.timestamp in days)
        # A day that a person has withdrawn is settled too: no other provider is asked to fill it.
        priced = Days.of(row.timestamp for row in (*screened.accepted, *screened.withdrawn))
        empty = (days & Days.between(*history.span)) - priced
        self.priced |= priced
        self.lacked |= empty
        self._record_coverage({name: (priced, empty)})

    def _record_coverage(self, by_provider: dict[str, tuple[Days, Days]]) -> None:
        """Record, by provider, the days that it priced and the days that it lacks. Recent days are left out."""
        parts = {
            name: ProviderCoverage(
                self._identities[name] or "", priced & self._settled, empty & self._settled
            )
            for name, (priced, empty) in by_provider.items()
            if (priced | empty) & self._settled
        }
        if parts:
            add_coverage(self._run.core.store, self._token.id, self._base, self._identities, parts)
            self._advanced = True


def _request_spans(gaps: Days, most: int) -> list[Span]:
    """The ranges in which to ask for these days: one for each stretch, or one for all if there are over `most`."""
    runs = gaps.runs(_BRIDGED_DAYS)
    return [Span(*run) for run in runs] if len(runs) <= most else [Span(runs[0][0], runs[-1][1])]
