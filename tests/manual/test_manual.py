"""The README's commands and the manual's Python run as written, and its links lead somewhere."""

import re
import shlex
import shutil
from datetime import date, timedelta

import pytest

from pricecore.cli import main
from tests.support.fake_providers import FakeProviders
from tests.support.stack import ROOT

README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.fixture
def terminal(cli, tmp_path, monkeypatch):
    """Runs a console block in a scratch folder. Where it shows a command's output, that must match."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(block):
        outputs = []
        for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            program, *arguments = shlex.split(line, comments=True)
            if program == "export":
                monkeypatch.setenv(*arguments[0].split("="))
                continue
            outcome = cli(*arguments)
            assert (program, outcome.code) == ("pricecore", 0), (line, outcome.err)
            assert shown in ("", outcome.out), line
            outputs.append(outcome.out)
        return outputs

    return run


def test_the_examples_on_the_demos_store(terminal, cli, clock, monkeypatch):
    clock.set("2100-01-01")
    store = re.search(r"^export PRICECORE_STORE=(\S+)", README, re.MULTILINE)[1]
    assert f"pricecore demo --store {store}" in (ROOT / "Makefile").read_text()
    assert cli("demo", "--store", store).code == 0
    monkeypatch.setenv("PRICECORE_STORE", store)
    assert len(terminal(blocks(README, "console")[1])) == 2
    exec(blocks((ROOT / "docs/python.md").read_text(), "python")[0], {})


def test_the_examples_on_a_store_of_your_own(terminal, clock, monkeypatch, capsys):
    clock.set("2024-06-05T12:00Z")
    fake = FakeProviders(clock)
    fake.kraken.price("BTC", "EUR", "61000")
    fake.kraken.closes("BTC", "EUR", {"2024-06-03": "60000"})
    fake.ecb.closes("EUR", "USD", {"2024-03-15": "1.125", "2024-06-04": "1.1"})
    fake.ecb.closes("EUR", "JPY", {"2024-04-05": "160", "2024-06-04": "170"})
    with fake.serve():
        for name, value in fake.environment("ecb", "kraken").items():
            monkeypatch.setenv(name, value)
        valued = terminal(blocks(README, "console")[2])[-1]
    assert [line.split(",")[4] for line in valued.splitlines()] == ["value", "400", "237.5"]
    exec(blocks(README, "python")[0], {})
    assert capsys.readouterr().out == "30000.0 direct False\n"


@pytest.fixture
def guide(terminal, fake, clock):
    """Runs a page's first `count` console blocks, or all of them, on an empty store with a year of flat prices."""
    clock.set("2025-01-10T18:00Z")
    fake.use("ecb", "kraken", "nbp")
    days = [date(2023, 12, 18) + timedelta(each) for each in range(390)]
    weekdays = [day for day in days if day.weekday() < 5]
    for code, rate in {"USD": "1.25", "GBP": "0.75", "CHF": "1", "JPY": "160"}.items():
        fake.ecb.closes("EUR", code, dict.fromkeys(weekdays, rate))
    fake.nbp.closes("USD", "PLN", dict.fromkeys(weekdays, "4"))
    for coin, price in {"BTC": "50000", "LINK": "10"}.items():
        fake.kraken.closes(coin, "USD", dict.fromkeys(days, price))
    return lambda page, count=None: terminal("".join(blocks((ROOT / page).read_text(), "console")[:count]))


def column(path, index):
    return [line.split(",")[index] for line in path.read_text().splitlines()[1:]]


def test_the_readmes_first_command_leads_to_a_valued_file_and_its_evidence(guide, tmp_path):
    guide("README.md", 1)
    assert (tmp_path / "valued.xlsx").exists()
    assert "597.50 EUR" in (tmp_path / "evidence.html").read_text()


def test_the_guide_to_a_return(guide, tmp_path):
    guide("docs/tax-return.md")
    assert column(tmp_path / "valued.csv", 4) == ["10000.00", "1600.00", "-4000.00", "4800.00"]
    assert "National Bank of Poland, day-before" in (tmp_path / "evidence.html").read_text()


def test_the_guide_to_a_portfolio(guide, tmp_path):
    then, _, _, now, _ = guide("docs/portfolio.md")
    assert then.split()[-2:] == now.split()[-2:] == ["5,075.00", "full"]
    assert column(tmp_path / "months.csv", 1) == ["5075"] * 12


def test_the_guide_to_a_dataframe(guide, capsys):
    exec(blocks((ROOT / "docs/dataframe.md").read_text(), "python")[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(-360)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings_that_exist(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_every_command_and_page_is_listed():
    listing = (ROOT / "docs/cli.md").read_text()
    assert [name for name in main._modules() if f"`{name}" not in listing] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in README] == []
