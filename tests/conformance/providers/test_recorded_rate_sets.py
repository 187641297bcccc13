"""The publishers of rate sets, on their public bodies."""

from datetime import date
from decimal import Decimal

import pytest

from pricecore.providers.outcomes import Found, Unavailable
from tests.support.fake_providers import FakeProviders
from tests.support.fake_providers_base import respond


@pytest.fixture
def published(shared):
    def read(name, file, day, *, status=200, series=None):
        fake, body = FakeProviders(), (shared / "providers/recorded" / name / file).read_bytes()
        fake[name].reply("", lambda call: respond(body, status if call.params.get("id") == series else 404))
        return fake.providers(name).rate_set(name).published(*[date.fromisoformat(day)] * 2)

    return read


@pytest.mark.parametrize(
    ("name", "file", "day", "count", "token", "base", "price"),
    [
        ("nbp", "table_a_range.json", "2026-03-02", 32, "USD", "PLN", "3.6056"),
        ("nbp", "table_a_2002.json", "2002-01-02", 3, "BEF", "PLN", "0.087992"),
        ("boc", "group_daily.json", "2026-03-18", 23, "USD", "CAD", "1.3706"),
        ("cnb", "daily_year_2026.json", "2026-01-02", 30, "AUD", "CZK", "13.797"),
        ("rba", "f11.1-data.csv", "2023-01-03", 18, "AUD", "JPY", "88.48"),
        ("hmrc", "monthly_xml_2026-08.xml", "2026-08-15", None, "GBP", "AED", "4.9091"),
        ("us-treasury", "rates_two_quarters.json", "2026-04-01", None, "USD", "AUD", "1.453"),
    ],
)
def test_a_public_body_gives_its_rates(published, name, file, day, count, token, base, price):
    rates = {(rate.token, rate.base): rate.price for rate in published(name, file, day).value}
    assert (rates[token, base], len(rates)) == (Decimal(price), count or len(rates))


def test_czech_rates_for_a_hundred_or_a_thousand_are_stored_for_one(published):
    rates = {rate.token: rate.price for rate in published("cnb", "daily_year_2026.json", "2026-01-02").value}
    assert (
        Decimal("0.1") < rates["JPY"] < Decimal("0.2"),
        Decimal("0.001") < rates["IDR"] < Decimal("0.002"),
    ) == (True, True)


@pytest.mark.parametrize(
    ("file", "day", "prices"),
    [
        ("fredgraph_DEXUSEU_2025.csv", "2025-01-02", ["1.0261"]),
        ("fredgraph_DEXUSEU_2025.csv", "2025-01-20", []),
        ("fredgraph_DEXUSEU_old_form.csv", "2015-07-02", ["1.1090"]),
        ("fredgraph_DEXUSEU_old_form.csv", "2015-07-03", []),
    ],
)
def test_freds_download_in_both_forms_with_their_holidays(published, file, day, prices):
    found = published("fed", file, day, series="DEXUSEU").value
    assert [(rate.token, rate.base, str(rate.price)) for rate in found] == [
        ("EUR", "USD", each) for each in prices
    ]


@pytest.mark.parametrize(
    ("name", "file", "options"),
    [
        ("fed", "fredgraph_DEXUSEU_2025.csv", {"series": "DEXJPUS"}),
        ("nbp", "error_400_range.txt", {"status": 400}),
        ("nbp", "rate_usd_range.json", {}),
        ("hmrc", "monthly_xml_2026-01.xml", {}),
        ("us-treasury", "doc_error.json", {}),
        ("cnb", "daily_en.txt", {}),
    ],
)
def test_an_error_or_another_document_is_never_taken_for_rates(published, name, file, options):
    assert isinstance(published(name, file, "2025-01-02", **options), Unavailable)


def test_a_reverse_series_is_no_part_of_the_bank_of_canadas_set(published):
    assert published("boc", "series_cadusd.json", "2021-01-04") == Found([])
