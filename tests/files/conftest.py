"""Write a file, import it through the command line, and see what was stored."""

import pytest

from pricecore.domain.decimals import plain
from pricecore.domain.instants import iso
from pricecore.services.transfer.exporting import Export


@pytest.fixture
def save(tmp_path):
    def write(content, name="prices.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(cli, save):
    """`load(text, "--base", "USD")`: the outcome of importing it with --json."""
    return lambda content, *flags, name="prices.csv": cli("import", save(content, name), *flags, "--json")


@pytest.fixture
def stored(core):
    """Every row, as `crypto:BTC/fiat:USD 2024-06-03T23:59:59.999Z daily 100 source`."""
    return lambda: [
        f"{row.pair} {iso(row.timestamp)} {row.granularity} {plain(row.price)} {row.source}"
        for row in Export(core).rows()
    ]


@pytest.fixture
def closes(stored):
    """Each row's price by its timestamp."""
    return lambda: {row.split()[1]: row.split()[3] for row in stored()}


@pytest.fixture
def refusal(load, stored):
    """The message of an import that must exit 2 and write nothing."""

    def run(*arguments, **keywords):
        before = stored()
        outcome = load(*arguments, **keywords)
        assert (outcome.code, stored()) == (2, before), outcome.out
        return outcome.json["detail"]

    return run
