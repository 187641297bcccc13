"""A browser, and a server on a small store that has something for each view."""

import os
import shutil
from importlib.util import find_spec

import pytest

from pricecore.cli.demo import explorer_data
from tests.explorer import contents
from tests.explorer.serving import served
from tests.explorer.tabs import Tab
from tests.support.fake_providers import FakeProviders

# Read now, because each test runs with every PRICECORE_ variable cleared.
_REQUIRED = os.environ.get("PRICECORE_REQUIRE_BROWSER") == "1"
_CONTACT_NOTHING = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_PATIENCE_MS = 15_000


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and find_spec("playwright")):
        lack = "playwright is not installed" if chromium else "there is no chromium on PATH"
        (pytest.fail if _REQUIRED else pytest.skip)(f"The browser tests cannot run: {lack}")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_CONTACT_NOTHING)


@pytest.fixture(scope="module")
def explorer(browser, tmp_path_factory):
    store = str(tmp_path_factory.mktemp("explorer") / "prices.db")
    with contents.opened(store) as core:
        explorer_data.populate(core)
        contents.add(core)
    with FakeProviders().serve() as fake:
        fake.kraken.closes("DOT", "USD", {contents.DOT_DAY: "7.25"})
        fake.nbp.closes("USD", "PLN", {contents.DOT_DAY: "3.95"})
        settings = fake.environment("kraken", "ecb", "nbp") | {"PRICECORE_INDEX_MAX_PRICE_AGE": "1h"}
        with served("serve", "--store", store, **settings) as server:
            yield server


@pytest.fixture(scope="module")
def _tab(browser, explorer):
    """One tab serves most tests, since opening one costs more than a test does."""
    # Far from UTC, so that a time shown in the browser's own zone would be noticed.
    context = browser.new_context(
        timezone_id="Pacific/Auckland", permissions=["clipboard-read", "clipboard-write"]
    )
    context.set_default_timeout(_PATIENCE_MS)
    return Tab(context.new_page(), explorer.url)


@pytest.fixture
def tab(_tab):
    """A test fails on any console error, or any request to another host."""
    _tab.reset()
    yield _tab
    assert _tab.complaints == []
