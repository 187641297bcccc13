"""What the backfill queue carries."""

from pricecore.domain.errors import invalid
from pricecore.domain.jobs import Trigger
from pricecore.services.backfill import jobs, nightly
from pricecore.services.backfill.requests import automatic_job
from pricecore.services.core import Core
from pricecore.services.fetching import router
from pricecore.services.fetching.catalogue import tokens_named
from pricecore.services.fetching.run import Run
from pricecore.services.sync import runs as sync
from pricecore.store.queues import Message, Queue


def handle(run: Run, message: Message) -> None:
    if hop := jobs.read_message(message):
        jobs.work(run, *hop)
        return
    match message:
        case {"kind": "new-token", "tokenId": str(token_id)}:
            _welcome(run.core, token_id)
        case {"kind": "nightly-rest", "after": str(after)}:
            nightly.share_out(run, after)
        case {"kind": "upkeep", "tokenIds": list(ids)}:
            nightly.upkeep(run, tokens_named(run.core, ids))
        case _:
            raise invalid("message", message, "is not one that the backfill queue takes")


def _welcome(core: Core, token_id: str) -> None:
    """A token that is new, or has a new provider id, gets its history and a live price."""
    tokens = tokens_named(core, [token_id])
    if not tokens:
        raise invalid("tokenId", token_id, "is not a token")
    token = tokens[0]
    if token.is_included and (identities := router.identities(core, token)):
        if token.last_pricing_attempt_at is None:
            core.queues.send(Queue.SYNC, [sync.request([token.id], core.now())])
        jobs.enqueue(core, [automatic_job(core, Trigger.NEW_TOKEN, [token.id], identities)])
