from itertools import count

import pytest

from tests.services.jobs.conftest import fake

__all__ = ["fake"]


@pytest.fixture
def load(cli, clock, tmp_path):
    """`load("BTC,USD,2024-06-03,70", ...)` imports these rows a minute later, and returns the change's id."""
    numbers = count()

    def run(*rows, flags=()):
        clock.advance("1m")
        path = tmp_path / f"prices-{next(numbers)}.csv"
        path.write_text("\n".join(["token,base,timestamp,price,granularity,source", *rows, ""]))
        outcome = cli("import", path, "--json", *flags)
        assert outcome.code == 0, outcome.out
        return outcome.json["changeId"]

    return run


@pytest.fixture
def do(cli, clock):
    """Runs a command that must succeed, a minute later, and returns its JSON."""

    def run(*arguments):
        clock.advance("1m")
        outcome = cli(*arguments, "--json")
        assert outcome.code == 0, outcome.out
        return outcome.json

    return run


@pytest.fixture
def worth(cli):
    """`worth("BTC", "2024-06-03")`: one unit in dollars, or the error's code."""

    def ask(token, at, *flags, to="USD"):
        answer = cli("convert", 1, token, to, "--at", at, "--json", *flags).json
        return answer.get("code") or answer["amount"]

    return ask


@pytest.fixture
def listed(cli):
    return lambda *names: [each["price"] for each in cli("prices", "list", *names, "--json").json["prices"]]
