from decimal import Decimal

import pytest

from tests.services.changes.conftest import do, fake, load, worth

__all__ = ["do", "fake", "load", "worth"]


@pytest.fixture
def ask(cli):
    """`ask(100, "DEM", "EUR", "2001-06-01")`: the answer's JSON, with `cents` for its rounded amount."""

    def run(amount, source, target, at, *flags):
        answer = cli("convert", amount, source, target, "--at", at, "--json", *flags).json
        return answer | {"cents": f"{Decimal(answer['amount']):.2f}"} if "amount" in answer else answer

    return run


@pytest.fixture
def link(do):
    """`link("AED", "USD", "peg", "2020-01-01", "--ratio", "3.6725:1")` returns the change's id."""

    def run(token, base, kind, since, *flags):
        return do("links", "add", token, base, "--kind", kind, "--from", since, *flags)["changeId"]

    return run
