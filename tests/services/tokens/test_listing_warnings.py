"""A share that is stored twice, or would be priced as another listing, comes with a warning."""

import pytest


def warnings(cli, share):
    return " ".join(
        cli("tokens", "add", *share.split(), "--type", "public-stock", "--json").json.get("warnings", [])
    )


@pytest.mark.parametrize(
    ("first", "second", "twins"),
    [
        ("VOD --segment LSE", "VOD.L", True),
        ("VOD.L", "VOD --segment XLON", True),
        ("BRK.B --segment NYSE", "BRK-B --segment US", True),
        ("VOD --segment US", "VOD.L", False),
        ("VOD --segment L", "VOD --segment XLON", False),
    ],
)
def test_a_second_spelling_of_one_listing_is_pointed_out(cli, first, second, twins):
    assert warnings(cli, first) == ""
    assert ("the same listing as" in warnings(cli, second)) is twins


@pytest.mark.parametrize(("ticker", "warned"), [("VOD", True), ("VODI.DE", True), ("VOD.L", False)])
def test_a_ticker_of_another_market_is_pointed_out(cli, ticker, warned):
    said = warnings(cli, f"VOD --segment L --provider yahoo.symbol={ticker}")
    assert ("--provider yahoo.symbol=VOD.L`" in said) is warned
