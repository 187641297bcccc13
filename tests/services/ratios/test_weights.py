"""Metals by the gram and the kilogram."""

import pytest

import pricecore
from tests.support.rows import row, seed


def test_grams_and_kilograms_are_units_of_the_troy_ounce(core, ask, cli, location, tmp_path):
    seed(core, row("XAU/USD", 2340, "2024-06-03"))
    assert (
        ask(100, "XAU-g", "USD", "2024-06-03")["cents"]
        == ask("0.1", "xau-KG", "USD", "2024-06-03")["cents"]
        == "7523.27"
    )
    assert ask("31.1034768", "fiat:XAG-g", "XAG", "2024-06-03")["amount"] == "1"
    with pricecore.connect(location) as prices:
        assert prices.convert_many([("31.1034768", "XAU-g", "USD", "2024-06-03")])[0].amount == 2340
    (tmp_path / "held.csv").write_text("date,asset,amount\n2024-06-03,XAU-g,100\n")
    assert ",7523.27" in cli("convert-file", tmp_path / "held.csv", "--to", "USD").out
    assert "7,523.27" in cli("value", tmp_path / "held.csv", "--in", "USD", "--at", "2024-06-03").out


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("date,price\n2024-06-03,100", "--token XAU-g --base USD"),
        ("date,price\n2024-06-03,100000", "--token XAU-kg --base USD"),
        ("date,price\n2024-06-03,1000", "--token XAU-g --base USD --per 10"),
        ("date,price\n2024-06-03,0.01", "--token XAU-g --base USD --invert"),
        ("date,USD per gram\n2024-06-03,100", "--token XAU-g --base USD"),
        ("date,USD per kg\n2024-06-03,100000", "--token XAU-g --base USD"),
        ("date,token,base,price\n2024-06-03,XAU-g,USD,100", ""),
        ("date,pair,price\n2024-06-03,XAU-g/USD,100", ""),
    ],
)
def test_a_price_by_weight_is_imported_as_the_ounces(do, ask, tmp_path, text, flags):
    (tmp_path / "gold.csv").write_text(f"{text}\n")
    do("import", tmp_path / "gold.csv", *flags.split())
    assert ask(1, "XAU", "USD", "2024-06-03")["cents"] == "3110.35"
