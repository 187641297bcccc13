"""Publishers' own downloads, imported as rate sets."""

from decimal import Decimal

import pytest

RECORDED = "providers/recorded"


@pytest.mark.parametrize(
    ("file", "name", "question", "answer"),
    [
        (f"{RECORDED}/hmrc/monthly_xml_2026-01.xml", "hmrc", "GBP AED --at 2026-01-31", "4.8949"),
        (f"{RECORDED}/hmrc/average_csv_2025-12.csv", "hmrc-yearly", "GBP USD --at 2025-01-01", "1.3156"),
        (f"{RECORDED}/hmrc/spot_csv_2025-12.csv", "hmrc-spot", "GBP USD --at 2025-12-31", "1.3454"),
        (
            f"{RECORDED}/us-treasury/rates_two_quarters.json",
            "us-treasury",
            "USD ILS --at 2026-03-31",
            "3.165",
        ),
        (
            f"{RECORDED}/us-treasury/rates_two_quarters.json",
            "us-treasury",
            "USD ILS --at 2026-05-29",
            "2.807",
        ),
    ],
)
def test_a_download_answers_with_its_own_figure(cli, shared, file, name, question, answer):
    assert cli("import", shared / file, "--rates", name).code == 0
    found = cli("convert", 1, *question.split(), "--rates", name, "--json").json
    assert (found["amount"], found["stale"]) == (answer, False)


@pytest.mark.parametrize(
    ("at", "published", "count"), [("2019-01-15", "1.1418", 20), ("2019-02-15", "1.1349", 18)]
)
def test_the_feds_monthly_averages_are_reproduced(cli, shared, at, published, count):
    assert cli("import", shared / RECORDED / "fed/fredgraph_DEXUSEU_old_form.csv", "--rates", "fed").code == 0
    found = cli(
        "convert", 1, "EUR", "USD", "--at", at, "--rates", "fed", "--rate-rule", "month-average", "--json"
    ).json
    assert (round(Decimal(found["amount"]), 4), found["legs"][0]["rateCount"]) == (Decimal(published), count)
