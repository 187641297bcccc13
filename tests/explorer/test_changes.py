"""Changes in the explorer: listing, undoing, correcting a leg, and answers as they were known."""

import re
from datetime import UTC, date, datetime, timedelta

import pytest

from pricecore.domain.history.changes import ChangeKind
from pricecore.services.changes.undo import MOST_KEYS_WHILE_WAITING
from pricecore.services.prices.gate import OpenChange, write_prices
from tests.explorer import contents
from tests.explorer.contents import MARKUP
from tests.explorer.serving import served
from tests.explorer.tabs import expect
from tests.support.rows import row, seed

DAYS = [str(date(2010, 1, 1) + timedelta(days)) for days in range(MOST_KEYS_WHILE_WAITING + 1)]


@pytest.fixture(scope="module")
def explorer(browser, tmp_path_factory):
    store = str(tmp_path_factory.mktemp("changes") / "prices.db")
    with contents.opened(store) as core:
        contents.add(core)
        seed(core, row("ELM/USD", "2", DAYS[0]))
        for day in DAYS[:25]:
            with OpenChange(core, ChangeKind.RECORD, "ann") as change:
                write_prices(core, [row("ELM/EUR", "1", day.replace("2010", "2019"))], change)
        with OpenChange(core, ChangeKind.IMPORT, MARKUP, reason=MARKUP, origin=MARKUP) as change:
            write_prices(core, [row("ELM/USD", "200", day, source=MARKUP) for day in DAYS], change)
    with served("serve", "--store", store) as server:
        yield server


def correct(tab, pair, price):
    """Correct a leg by keyboard, and return what was posted."""
    page = tab.page
    page.get_by_role("button", name=f"See versions or correct: {pair}").press("Enter")
    page.get_by_label(f"Price of 1 {pair}").fill(price)
    page.keyboard.press("Tab")
    page.keyboard.insert_text(MARKUP)
    with page.expect_response("**/v1/prices/correct") as posted:
        page.keyboard.press("Enter")
    return posted.value.request.post_data_json


def test_changes_are_paged_and_routine_ones_wait_to_be_asked_for(tab):
    page = tab.open("changes")
    expect(page.locator("tbody tr")).to_have_count(25)
    page.get_by_role("button", name="Show more").click()
    expect(page.locator("tbody tr").last).to_contain_text("split 4:1")
    page.get_by_label("Show").select_option("Routine ones too")
    page.get_by_role("button", name="Show more").click()
    expect(page.locator("tbody tr").last).to_contain_text("Automatic run")
    expect(page.locator("main img")).to_have_count(0)


def test_a_large_import_says_what_it_did_and_its_undo_is_confirmed_and_followed(tab, explorer):
    page = tab.open("changes?kind=import")
    page.get_by_role("link", name="Import").press("Enter")
    expect(page.locator("dd")).to_contain_text(["1,000 added, 1 changed", MARKUP, "UTC", *[MARKUP] * 3])
    assert tab.lines("tbody tr") == [
        "ELM / USD 2010-01-01, end of day 200 2012-09-27, end of day 200 1,000 added, 1 changed",
        "ELM / USD 2010-01-01, end of day 2 200",
    ]
    page.get_by_role("button", name="Undo this change").focus()
    for key in ("Enter", "Enter", "Enter", "Escape", "Enter", "Shift+Tab"):
        page.keyboard.press(key)
    assert explorer.http.get("/v1/changes?kind=undo").json()["changes"] == []
    with page.expect_response("**/undo") as undone:
        page.keyboard.press("Enter")
    assert undone.value.status == 202
    expect(page.locator(".notice")).to_contain_text("The undo is done")
    assert tab.lines("dd")[0] == "1 changed, 1,000 removed"
    page.go_back()
    expect(page.locator(".notice")).to_contain_text("This change was undone")
    expect(page.get_by_role("button", name="Undo this change")).to_have_count(0)


def test_an_inverted_close_is_corrected_as_stored_by_its_date_and_the_answer_follows(tab):
    page = tab.open("convert?amount=100&from=USD&to=EUR&at=2020-06-01T15:00Z")
    posted = correct(tab, "EUR in USD", "1.6")
    assert (posted["token"], posted["base"], posted["at"]) == ("fiat:EUR", "fiat:USD", "2020-06-01")
    expect(page.locator(".worth")).to_have_text("62.50 EUR")
    expect(page.locator("tbody tr")).to_contain_text(["1.25Replaced", "1.6In force", MARKUP])
    expect(page.locator("main img")).to_have_count(0)


def test_another_row_is_corrected_by_its_instant_and_the_warnings_are_shown(tab):
    page = tab.open("convert?from=USDT&to=USD&at=2020-06-03", refused=[422])
    correct(tab, "USDT in USD", "1,5")
    expect(page.get_by_label("Price of 1")).to_have_attribute("aria-invalid", "true")
    assert correct(tab, "USDT in USD", "0.98")["at"] == "2020-06-03T20:00:00.000Z"
    expect(page.locator(".worth")).to_have_text("0.98 USD")
    tab.open("convert?from=ELM&to=EUR&at=2019-01-01")
    correct(tab, "ELM in EUR", "0")
    expect(page.locator(".notice.warn")).to_contain_text("crypto:ELM has later prices")


def test_a_copied_link_outlasts_a_correction_whatever_the_browsers_clock_says(tab):
    today = datetime.now(UTC).date()
    page = tab.open(f"convert?from=MOSS&to=CHF&at=2020-06-03&knownAt={today}")
    page.evaluate("() => { const real = Date.now; Date.now = () => real() + 864e5; }")
    correct(tab, "MOSS in CHF", "3")
    expect(page.locator(".worth")).to_have_text("3.00 CHF")
    page.get_by_role("button", name="Copy link").click()
    expect(page.get_by_role("button", name="Link copied")).to_be_visible()
    link = page.evaluate("navigator.clipboard.readText()")
    correct(tab, "MOSS in CHF", "4")
    expect(page.locator(".worth")).to_have_text("4.00 CHF")
    tab.open(link.partition("#/")[2])
    assert tab.lines(".worth") == ["3.00 CHF"]
    expect(page.locator(".question .notice")).to_contain_text(re.compile(r"As known at 20\S+Z"))
    page.get_by_role("link", name="as they stand now").click()
    expect(page.locator(".worth")).to_have_text("4.00 CHF")


@pytest.mark.parametrize(
    ("question", "offers"),
    [
        ("from=SHED&to=USD&knownAt=2021-01-01", ["Ask without the options"]),
        ("from=ASH&to=USD&maxDepth=3", []),
    ],
)
def test_no_route_offers_only_what_its_hint_says_would_help(tab, question, offers):
    tab.open(f"convert?{question}&at=2020-06-03", refused=[404])
    assert tab.lines(".remedy .primary") == offers


def test_an_undone_manual_price_reads_as_removed(tab, explorer):
    for price, day in (("5", "2020-01-01"), ("7", "2020-02-01")):
        body = {"price": price, "baseTokenId": "EUR", "at": day}
        edit = explorer.http.post("/v1/tokens/BOAT/price-edits", json=body).json()
    explorer.http.post(f"/v1/changes/{edit['changeId']}/undo")
    tab.open("token?id=BOAT")
    assert tab.lines("tr:has-text('Undo of')")[0].startswith(
        "3 Removed Leaves 5 EUR of 2020-01-01 7 EUR 2020-02-01"
    )
