"""The examples on the two index pages run, and print what the pages show."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.fake_providers import FakeProviders
from tests.support.stack import ROOT

HEREDOC = re.compile(r"^cat > (\S+) <<'END'\n(.*?)^END\n", re.DOTALL | re.MULTILINE)


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Runs a page's first two examples, and gives the last output. The block between is the first's output."""
    monkeypatch.chdir(tmp_path)

    def run(script):
        for name, text in HEREDOC.findall(script):
            Path(name).write_text(text)
        for line in HEREDOC.sub("", script).splitlines():
            program, *arguments = shlex.split(line, comments=True)
            outcome = cli(*arguments)
            assert (program, outcome.code) == ("pricecore", 0), (line, outcome.err)
        return outcome.out

    def follow(page):
        text = (ROOT / "docs" / page).read_text()
        offline, shown, stored = re.findall(r"^```\w*\n(.*?)^```", text, re.DOTALL | re.MULTILINE)[:3]
        assert run(offline) == shown
        return run(stored)

    return follow


def test_the_dex_index_page(follow):
    assert follow("dex-index.md").startswith("1 WETH = 2,149.57 USD\n")


def test_the_median_index_page(follow, clock, monkeypatch):
    fake = FakeProviders(clock)
    fake.coinbase.price("ETH", "USD", "2500")
    fake.coinbase.price("USDT", "USD", "1")
    fake.okx.price("ETH", "USDT", "2502")
    with fake.serve():
        for name, value in fake.environment("coinbase", "okx").items():
            monkeypatch.setenv(name, value)
        assert follow("median-index.md").startswith("1 ETH = 2,501.00 USD\n")
