"""The nightly run. It only shares out work, so the catalogue's size cannot make it time out."""

from collections.abc import Sequence

from pricecore.domain.batching import in_batches
from pricecore.domain.jobs import Trigger
from pricecore.domain.token_ids import TokenId
from pricecore.domain.tokens import Token
from pricecore.services import daily_closes, stale_pairs
from pricecore.services.backfill import jobs
from pricecore.services.backfill.requests import automatic_job
from pricecore.services.fetching.catalogue import scheduled
from pricecore.services.fetching.run import Run
from pricecore.store import directory, schedule_runs
from pricecore.store.queues import Queue
from pricecore.store.tokens import list_tokens

_PAGE = 500
# A job's record is rewritten as it goes, so small jobs keep those writes small.
_TOKENS_PER_JOB = 50


def start(run: Run) -> None:
    share_out(run, after=None)
    schedule_runs.note_run(run.core.store, schedule_runs.NIGHTLY, run.core.now())


def share_out(run: Run, after: TokenId | None) -> None:
    """Each continuation starts further down the catalogue, so the chain of them ends."""
    core = run.core
    for page in in_batches(list_tokens(core.store.records, after=after), _PAGE):
        batches = in_batches((token.id for token in scheduled(core, page)), _TOKENS_PER_JOB)
        jobs.enqueue(core, [automatic_job(core, Trigger.NIGHTLY, batch) for batch in batches])
        quotes = directory.quotes_of(core.store.records, (token.id for token in page))
        _send_upkeep(run, [token for token, entry in quotes.items() if entry])
        if len(page) == _PAGE and run.out_of_time():
            core.queues.send(Queue.BACKFILL, [{"kind": "nightly-rest", "after": page[-1].id}])
            return


def upkeep(run: Run, tokens: Sequence[Token]) -> None:
    """The night's work that needs no provider."""
    for index, token in enumerate(tokens):
        if index and run.out_of_time():
            _send_upkeep(run, [each.id for each in tokens[index:]])
            return
        quotes = directory.bases_of(run.core.store.records, token.id)
        daily_closes.close_days(run, token.id, quotes)
        if token.is_included:
            stale_pairs.flag_stale(run.core, token.id, quotes)


def _send_upkeep(run: Run, tokens: Sequence[TokenId]) -> None:
    if tokens:
        run.core.queues.send(Queue.BACKFILL, [{"kind": "upkeep", "tokenIds": list(tokens)}])
