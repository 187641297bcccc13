"""Frankfurter fills in the currencies, days and metals that the ECB lacks, and nothing else."""

from itertools import permutations

import pytest

from tests.services.jobs.harness import days, stamped
from tests.support.doors import invoke, sample_event


@pytest.fixture(autouse=True)
def _in_use(fake):
    fake.use("ecb", "frankfurter")


def asked(fake):
    return {f"{call.params['base']}/{call.params['quotes']}" for call in fake.frankfurter.calls}


@pytest.mark.parametrize(
    ("pair", "rate", "question", "amount"),
    [
        ("XAU/USD", "2341.56", "1 XAU USD", "2341.56"),
        ("XAG/USD", "30.125", "2 XAG USD", "60.25"),
        ("KWD/USD", "3.2617", "1 KWD USD", "3.2617"),
        ("USD/AED", "3.6725", "3.6725 AED USD", "1"),
        ("USD/VND", "25432", "25432 VND USD", "1"),
        ("USD/BHD", "0.376", "0.376 BHD USD", "1"),
    ],
)
def test_a_rate_is_asked_for_the_way_round_that_keeps_its_digits(cli, fake, pair, rate, question, amount):
    fake.frankfurter.closes(*pair.split("/"), {"2024-06-03": rate})
    assert cli("backfill", question.split()[1], "--start", "2024-06-03", "--end", "2024-06-03").code == 0
    answer = cli("convert", *question.split(), "--at", "2024-06-03", "--json").json
    assert (answer["amount"], answer["legs"][0]["source"], asked(fake)) == (
        amount,
        "frankfurter:blend",
        {pair},
    )
    assert answer["effectiveAt"] == "2024-06-03T23:59:59.999Z"


def test_the_rouble_is_the_ecbs_until_its_last_rate_and_a_blend_afterwards(cli, core, fake):
    fake.ecb.closes("EUR", "RUB", {"2022-02-25": "92.5", "2022-03-01": "117.2"})
    fake.frankfurter.closes("EUR", "RUB", days("2022-02-25", *range(110, 117)))
    cli("backfill", "RUB", "--start", "2022-02-25", "--end", "2022-03-03")
    assert [row[1:] for row in stamped(core, "EUR/RUB")] == [
        ("92.5", "ecb"),
        ("117.2", "ecb"),
        ("115", "frankfurter:blend"),
        ("116", "frankfurter:blend"),
    ]


def test_no_answer_among_the_ecbs_currencies_changes_on_a_working_day_a_weekend_or_a_holiday(
    cli, http, fake, clock
):
    clock.set("2024-04-03T18:00:00Z")
    codes = {"USD": "1.08", "GBP": "0.85", "ISK": "150"}
    for code, rate in codes.items():
        fake.ecb.closes("EUR", code, dict.fromkeys(("2024-03-28", "2024-04-02", "2024-04-03"), rate))
        fake.frankfurter.closes("EUR", code, {"2018-01-31": 7} | days("2024-03-28", *[7] * 7))
    fake.frankfurter.closes("USD", "AED", days("2024-03-28", *["3.6725"] * 7))
    fake.frankfurter.closes("XAU", "USD", days("2024-03-28", *[2200] * 7))
    items = [
        {"amount": 1, "from": source, "to": target, "at": at}
        for source, target in permutations(["EUR", *codes], 2)
        for at in (*days("2024-03-28", *range(6)), "2024-04-02T09:00:00Z", "2024-04-03T18:00:00Z")
    ]

    def answers():
        options = (
            {},
            {"routing": "strict"},
            {"preferGranularity": "daily"},
            {"preferGranularity": "intraday"},
        )
        return [http("POST", "/v1/convert", body={"items": items, **each}).json for each in options]

    fake.use("ecb")
    cli("backfill", *codes, "--start", "2024-03-28")
    before = answers()
    fake.use("frankfurter", "ecb")
    cli("backfill", "EUR", *codes, "AED", "XAU", "--start", "2018-01-01", "--force")
    cli("sync")
    assert asked(fake) == {"EUR/ISK", "USD/AED", "XAU/USD"}
    assert answers() == before
    assert all("amount" in result for reply in before for result in reply["results"])


def test_an_outage_of_the_ecb_is_not_filled_with_a_blend(cli, fake):
    fake.ecb.fail(503)
    for command in (["sync"], ["backfill", "GBP", "ISK", "--start", "2026-06-01"]):
        assert cli(*command).code == 1
    assert asked(fake) == set()


def test_schedules_fetch_only_the_currencies_in_use(cli, core, fake, bus):
    fake.ecb.price("EUR", "USD", "1.1")
    fake.frankfurter.closes("USD", "AED", {"2026-06-01": "3.67", "2026-06-15": "3.68", "2026-06-16": "3.69"})
    cli("sync")
    invoke("backfill", sample_event("backfill-nightly"))
    bus.drain()
    assert asked(fake) == set()
    cli("backfill", "AED", "--start", "2026-06-01")
    fake.frankfurter.calls.clear()
    cli("sync")
    assert asked(fake) == {"USD/AED"}
    assert stamped(core, "USD/AED") == [
        ("2026-06-01T23:59:59.999Z", "3.67", "frankfurter:blend"),
        ("2026-06-15T12:00:00.000Z", "3.68", "frankfurter:blend"),
    ]


def test_a_code_that_frankfurter_does_not_know_has_no_data(cli):
    assert "fiat:AED: no data: frankfurter does not list it" in cli("sync", "AED").err
