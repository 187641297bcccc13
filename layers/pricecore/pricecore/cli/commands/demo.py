"""`pricecore demo`."""

import shlex
from typing import Any

import click
from platformdirs import user_cache_path

from pricecore.cli.console import Console, with_console
from pricecore.cli.conversion_text import describe
from pricecore.cli.demo import contents
from pricecore.domain.errors import NoRoute
from pricecore.services.convert import Question
from pricecore.services.core import Core
from pricecore.store.tokens import get_tokens

_TOUR = (
    ("The ECB quotes everything in euros, so the route goes through one.", "100 USD JPY 2024-06-03"),
    ("A Sunday takes Friday's rate.", "2500 GBP CHF 2024-06-02"),
    ("The ECB stopped quoting the rouble in 2022. The answer says so.", "100 RUB USD 2024-06-03"),
    ("No price is never zero.", "100 BRL USD 2005-01-03"),
    ("Made-up coin prices, real ECB rates: four legs, and no peg assumed.", "0.5 BTC GBP 2024-06-03"),
    ("A made-up London share, priced in its own currency.", "1000 EXAMPLE USD 2024-06-03"),
)


@click.command("demo")
@with_console
def command(console: Console) -> None:
    """Load the ECB's history into a store of its own, and show some conversions.

    It ignores PRICECORE_STORE, and refuses a --store that holds other prices.
    """
    location = console.store or str(user_cache_path("pricecore", appauthor=False) / "demo.db")
    core = console.open(location)
    contents.claim(core)
    console.note("Loading the ECB's reference rates since 1999...")
    rates = contents.load_ecb_history(core)
    contents.add_examples(core)

    documents = []
    lines = [f"{rates:,} real ECB rates, and a few prices whose source is '{contents.MADE_UP}'."]
    for remark, question in _TOUR:
        amount, source, target, day = question.split()
        document, answer = _ask(core, amount, source, target, day)
        documents.append(document)
        lines += ["", f"# {remark}", f"$ pricecore convert {amount} {source} {target} --at {day}", *answer]
    lines += ["", f"Ask your own with: --store {shlex.quote(location)}"]
    console.answer({"store": location, "rates": rates, "conversions": documents}, lines)


def _ask(core: Core, amount: str, source: str, target: str, day: str) -> tuple[dict[str, Any], list[str]]:
    question = Question(core, amount, source, target, day, {})
    try:
        conversion = question.require_answer()
    except NoRoute as error:
        return error.to_json(), str(error).splitlines()
    token = get_tokens(core.store.records, [question.target])[question.target]
    return conversion.to_json(), describe(question.amount, conversion, token)
