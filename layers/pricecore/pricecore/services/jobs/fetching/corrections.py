"""Keep another asset's prices out of a token: those fetched under a corrected id, or from a second exchange."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from hashlib import sha256

from pricecore.domain.batching import in_batches
from pricecore.domain.history.changes import ChangeKind
from pricecore.domain.history.versions import Action, standing
from pricecore.domain.prices import Origin, Pair, Price
from pricecore.domain.token_ids import FIAT, TokenId
from pricecore.domain.tokens import IdOrigin, Token
from pricecore.providers.coin_symbols import (
    BY_SYMBOL,
    exchange_key,
    has_only_a_symbol,
    is_undecided,
    spells,
    symbol_is_certain,
)
from pricecore.providers.namespaces import EXCHANGES
from pricecore.providers.outcomes import NotCovered
from pricecore.providers.protocols import PriceProvider
from pricecore.services.core import Core
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.prices import stand_ins
from pricecore.services.prices.gate import OpenChange, revise_keys
from pricecore.store.repositories import directory
from pricecore.store.repositories.changes import KEYS_PER_PART
from pricecore.store.repositories.coverage import forget_coverage
from pricecore.store.repositories.held_prices import list_held
from pricecore.store.repositories.provider_ids import (
    ProviderId,
    ProviderIds,
    get_provider_ids,
    put_provider_ids,
)
from pricecore.store.repositories.tokens import get_tokens, update_token
from pricecore.store.repositories.versions import KeyHistory, Revision, histories_between

# Enrichment gives these a firmer id for the same coin: an asset code for a symbol, a contract for a name.
_IDS_GET_REFINED = frozenset({"kraken", "defillama"})

_CORRECTED = NotCovered("was asked under an id that has since been corrected")


def withdraw_corrected(run: Run, tokens: Sequence[Token], *, force: bool = False) -> None:
    """Withdraw the rows fetched under an id that has since been changed or overruled. Call it before fetching.

    `force` also withdraws the rows of a provider that has stopped covering a token. The record of ids is written
    last, so the next run finishes what a crash has left.
    """
    core = run.core
    tokens = _correctable(tokens)
    stored = get_provider_ids(core.store.records, (token.id for token in tokens))

    def review(token: Token) -> tuple[ProviderIds, list[str]]:
        return _review(core, token, stored.get(token.id, ProviderIds()), force)

    differing = [token for token in tokens if review(token)[0] != stored.get(token.id, ProviderIds())]
    changed = {}
    # The caller's copy may date from before a correction, and must not undo it.
    for token in _as_stored(core, differing):
        changed[token.id], wrong = review(token)
        if wrong:
            _withdraw(run, token.id, wrong)
    if changed:
        put_provider_ids(core.store, changed)


@contextmanager
def storing(
    run: Run, provider: PriceProvider, tokens: Sequence[Token]
) -> Iterator[dict[TokenId, NotCovered]]:
    """Surround the write of what a provider answered about `tokens`, which are as they were when it was asked.

    Yields the tokens whose rows must not be written, each with the reason. If an id is corrected during the write,
    the provider's rows for that token are withdrawn afterwards.
    """
    core, name = run.core, provider.name
    asked = {
        token.id: ProviderId(provider.fingerprint(token) or "", _digests(token))
        for token in _correctable(tokens)
    }
    refused: dict[TokenId, NotCovered] = {}
    for stored in _as_stored(core, _correctable(tokens)):
        token = _with_sole_exchange(core, stored, name)
        identity = provider.fingerprint(_trusted(token))
        if identity is None and token.sole_exchange not in (None, name):
            why = f"{token.symbol} may mean several coins, so {token.sole_exchange} alone prices it"
            refused[token.id] = NotCovered(
                f"was not used: {why} (`pricecore tokens show {token.id}` says more)"
            )
        elif identity is None or _is_wrong(token, name, asked[token.id], identity):
            refused[token.id] = _CORRECTED
    try:
        yield refused
    finally:
        for token in _as_stored(core, [token for token in _correctable(tokens) if token.id not in refused]):
            if _is_wrong(token, name, asked[token.id], provider.fingerprint(_trusted(token))):
                _withdraw(run, token.id, [name])


def _correctable(tokens: Sequence[Token]) -> list[Token]:
    # A currency's id is its code, which cannot be corrected.
    return [token for token in tokens if token.type_id != FIAT]


def _as_stored(core: Core, tokens: Sequence[Token]) -> list[Token]:
    stored = get_tokens(core.store.records, [token.id for token in tokens]) if tokens else {}
    return [stored.get(token.id, token) for token in tokens]


def _trusted(token: Token) -> Token:
    # Being a suspected scam stops a token's fetches, but does not mean that its stored prices are wrong.
    return replace(token, is_scam_probability=0.0)


def _with_sole_exchange(core: Core, token: Token, provider: str) -> Token:
    """The token, tied to one exchange if it needs one: the last that priced it, or else `provider`."""

    def needs_one(token: Token) -> bool:
        return token.sole_exchange is None and is_undecided(token) and bool(exchange_key(token, provider))

    if provider not in EXCHANGES or not needs_one(token):
        return token
    rows = (row for row in _fetched_rows(core, token.id, EXCHANGES) if exchange_key(token, _provider_of(row)))
    last = max(rows, key=lambda row: row.timestamp, default=None)
    exchange = _provider_of(last) if last else provider

    def tied(stored: Token | None) -> Token | None:
        # Of two runs that get here at once, the second finds the first one's choice.
        return replace(stored, sole_exchange=exchange) if stored and needs_one(stored) else None

    return update_token(core.store, token.id, tied) or token


def _review(core: Core, token: Token, before: ProviderIds, force: bool) -> tuple[ProviderIds, list[str]]:
    """The ids to record for a token, and the providers whose stored rows are another asset's."""
    values, trusted = _digests(token), _trusted(token)
    in_use = {each.name: each.fingerprint(trusted) for each in core.providers.price_providers(token.type_id)}

    def is_wrong(name: str, old: ProviderId) -> bool:
        if name not in in_use:
            return _is_overruled(token, name, old)
        return _is_wrong(token, name, old, in_use[name]) or (force and in_use[name] is None)

    wrong = [name for name, old in before.providers.items() if is_wrong(name, old)]
    providers = {name: old for name, old in before.providers.items() if name not in wrong}
    providers |= {name: ProviderId(identity, values) for name, identity in in_use.items() if identity}
    return ProviderIds(providers, before.corrections + bool(wrong)), wrong


def _is_wrong(token: Token, provider: str, old: ProviderId, identity: str | None) -> bool:
    """Whether what a provider gave under `old` is another asset's, now that it would be asked for `identity`."""
    both_by_symbol = all(_is_by_symbol(token, provider, each) for each in (old.identity, identity))
    if old.identity == identity or both_by_symbol:
        return False
    # Enrichment only adds values. One that has changed or gone was edited by someone.
    edited = not old.values <= _digests(token)
    return (
        edited or _is_overruled(token, provider, old) or bool(identity and provider not in _IDS_GET_REFINED)
    )


def _is_overruled(token: Token, provider: str, old: ProviderId) -> bool:
    """Whether an exchange was asked by symbol, and a person has since named a coin that the symbol may not mean."""
    has_spoken = IdOrigin.PERSON in token.id_origins.values() and not has_only_a_symbol(token)
    if not has_spoken or not _is_by_symbol(token, provider, old.identity):
        return False
    key = exchange_key(_trusted(token), provider)
    return not (_is_by_symbol(token, provider, key) if key else symbol_is_certain(token))


def _is_by_symbol(token: Token, provider: str, identity: str | None) -> bool:
    """Whether an exchange's key for a token is its symbol, or a code that only spells it."""
    if provider not in EXCHANGES or identity is None:
        return False
    return identity.startswith(BY_SYMBOL) or spells(identity.partition(":")[2], token.symbol)


def _digests(token: Token) -> frozenset[str]:
    values = ((name, *item) for name, entry in token.provider_metadata.items() for item in entry.items())
    return frozenset(sha256(repr(value).encode()).hexdigest()[:8] for value in values)


def _provider_of(row: Price) -> str:
    return row.source.removesuffix(stand_ins.SUFFIX)


def _fetched_rows(core: Core, token: TokenId, providers: Collection[str]) -> Iterator[Price]:
    for base in directory.bases_of(core.store.records, token):
        rows = core.store.prices.between(Pair(token, base))
        yield from (row for row in rows if row.origin is Origin.PROVIDER and _provider_of(row) in providers)


def _withdraw(run: Run, token: TokenId, providers: Collection[str]) -> None:
    """Withdraw these providers' rows and held prices for a token, and forget which days were fetched."""
    store = run.core.store
    forget_coverage(store, token)
    store.records.delete_many(
        [held.key for held in list_held(store.records, token) if held.row.source in providers]
    )
    reason = f"Its id at {', '.join(sorted(providers))} was corrected, so these priced some other asset"
    with OpenChange(run.core, ChangeKind.WITHDRAWAL, run.author, reason=reason) as change:

        def propose(history: KeyHistory) -> Revision | None:
            # A row that something outranks goes too, or undoing that something would bring it back.
            sources: set[str] = set()
            for each in standing(history.versions):
                if each.row and each.row.origin is Origin.PROVIDER:
                    sources.add(each.row.source)
                elif each.action is Action.REMOVE and each.target:
                    sources.discard(each.target)
            wrong = sorted(each for each in sources if each.removesuffix(stand_ins.SUFFIX) in providers)
            removals = tuple(change.version(Action.REMOVE, target=source) for source in wrong)
            return Revision.of(history, history.versions + removals) if removals else None

        for base in directory.bases_of(store.records, token):
            keys = [each.key for each in histories_between(store, Pair(token, base)) if propose(each)]
            for batch in in_batches(keys, KEYS_PER_PART):
                revisions = revise_keys(change, batch, propose)
                run.metrics[Metric.PRICES_WITHDRAWN] += sum(each.old != each.new for each in revisions)
    # A run under the right id may have counted as fetched some days that have just lost their rows.
    forget_coverage(store, token)
