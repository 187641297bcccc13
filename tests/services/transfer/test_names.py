"""Which token a name in a price file becomes."""

import pytest

from pricecore.store.repositories.tokens import stored_tokens

ADDRESS = "evm-1-0x" + "ab" * 20
TETHER = "evm-1-0xdac17f958d2ee523a2206206994597c13d831ec7"


def table(pairs):
    rows = (f"{pair.replace('/', ',')},2024-06-0{day},5" for day, pair in enumerate(pairs, 1))
    return "\n".join(["token,base,timestamp,price", *rows])


@pytest.mark.parametrize(
    ("pairs", "kind", "expected"),
    [
        ("X/Y Y/USD", "crypto", "crypto:X/crypto:Y crypto:Y/fiat:USD"),
        ("X/Y crypto:Y/USD other:X/USD", None, "crypto:Y/fiat:USD other:X/crypto:Y other:X/fiat:USD"),
        (
            "A/USD public-stock:A:US/EUR",
            "public-stock",
            "public-stock:A:US/fiat:EUR public-stock:A:US/fiat:USD",
        ),
        (f"A/USD crypto:A:{ADDRESS}/USD", "crypto", f"crypto:A/fiat:USD crypto:A:{ADDRESS}/fiat:USD"),
        ("GBP/USD RON/USD EUR/USD", "crypto", "crypto:RON/fiat:USD fiat:EUR/fiat:USD fiat:GBP/fiat:USD"),
        ("GBP/USD BP/GBP", "public-stock", "fiat:GBP/fiat:USD public-stock:BP/fiat:GBP"),
        ("JPY/USD NOK/USD", "public-stock", "public-stock:JPY/fiat:USD public-stock:NOK/fiat:USD"),
    ],
)
def test_a_name_means_the_same_on_any_row_and_in_a_second_import(load, stored, pairs, kind, expected):
    flags = ("--type", kind) if kind else ()
    load(table(pairs.split()), *flags)
    assert [row.split()[0] for row in stored()] == expected.split()
    assert load(table(pairs.split()), *flags).json["unchanged"] == len(pairs.split())


def test_a_symbol_that_fits_two_of_the_files_own_ids_is_asked_about(refusal):
    pairs = ["A/USD", "public-stock:A:US/USD", "public-stock:A:L/USD"]
    assert "line 2: 'A' may be public-stock:A:L or" in refusal(table(pairs), "--type", "public-stock")


def test_type_creates_no_base_that_the_file_does_not_price(refusal):
    assert "Unknown base 'Y'" in refusal(table(["X/Y"]), "--type", "crypto")


def test_a_journal_may_price_in_a_commodity_that_it_brings(load):
    journal = "2024-06-03 price OPTION 2 HOOL\n2024-06-03 price HOOL 5 USD\n"
    assert load(journal, "--type", "other").json["newTokens"] == ["other:HOOL", "other:OPTION"]


@pytest.mark.parametrize("flags", [(), ("--dry-run",)])
@pytest.mark.parametrize(
    ("token", "message"),
    [
        (f"crypto:FAKE:{TETHER}", "is crypto:USDT"),
        (f"crypto:B:{ADDRESS}", f"is crypto:A:{ADDRESS}"),
        ("fiat:USD:X", "a currency has no market"),
    ],
)
def test_an_id_that_cannot_be_created_is_a_bad_row_in_a_dry_run_too(refusal, core, flags, token, message):
    detail = refusal(table([f"crypto:A:{ADDRESS}/USD", f"{token}/EUR"]), *flags)
    assert ("line 3" in detail, message in detail, list(stored_tokens(core.store.records))) == (
        True,
        True,
        [],
    )


def test_a_flag_that_agrees_with_the_file_is_not_called_unused(load):
    assert load("Date,USD,JPY,\n2024-06-03,1.1,150,\n", "--token", "EUR").err == ""
