"""`tokens`, `token-types` and `prices set` on the command line."""

import pytest

from pricecore.writes import local_user
from tests.support.fake_providers import FakeProviders

A = "0x" + "ab" * 20


def test_add_works_with_no_providers_and_prints_what_http_would(cli, http):
    flags = ("--type", "crypto", "--chain-id", 1, "--contract", A, "--provider", "coingecko.id=foo", "--json")
    token = cli("tokens", "add", "foo", *flags).json
    assert (token["id"], token["providerMetadata"]["coingecko"]) == ("crypto:FOO", {"id": "foo"})
    assert token == cli("tokens", "show", "FOO", "--json").json == http("GET", "/v1/tokens/FOO").json
    assert cli("tokens", "list", "--added", "--json").json["tokens"] == [token]


def test_show_explains_why_a_token_is_excluded_and_edit_overrules_it(cli):
    cli("tokens", "add", "UЅDС", "--type", "crypto")
    shown = cli("tokens", "show", "UЅDС").out
    assert "excluded: scam probability 0.9" in shown
    assert "Imitates USDC" in shown
    assert f"not a scam, says {local_user()}" in cli("tokens", "edit", "UЅDС", "--scam", "no").out


def test_edit_confirms_and_removes_contracts_and_ids(cli):
    cli(
        "tokens",
        "edit",
        "BTC",
        "--chain-id",
        10,
        "--contract",
        A,
        "--remove-provider",
        "kraken",
        "--inactive",
    )
    token = cli("tokens", "show", "BTC", "--json").json
    assert (token["contracts"], token["blockedNamespaces"], token["isActive"]) == (
        [f"evm-10-{A}"],
        ["kraken"],
        False,
    )
    assert cli("tokens", "edit", "BTC", "--remove-contract", f"evm-10-{A}", "--json").json["contracts"] == []


def test_enrich_exits_1_while_providers_are_down_and_add_does_not(cli, clock, monkeypatch):
    with FakeProviders(clock).serve() as fake:
        for name, value in fake.environment("coingecko").items():
            monkeypatch.setenv(name, value)
        fake.coingecko.coin("foo", "FOO")
        fake.coingecko.fail(429, headers={"Retry-After": "60"})
        added = cli("tokens", "add", "FOO", "--type", "crypto")
        assert (added.code, "coingecko is throttling" in added.err) == (0, True)
        assert cli("tokens", "enrich", "FOO").code == 1
        fake.coingecko.recover()
        assert "coingecko.id=foo" in cli("tokens", "enrich", "FOO").out


def test_a_price_set_by_hand_converts_and_is_in_the_history(cli):
    assert cli("prices", "set", "private-company:acme", "12.5", "USD", "--reason", "Series A").code == 0
    assert cli("convert", 2, "ACME", "USD", "--json").json["amount"] == "25"
    (edit,) = cli("prices", "edits", "ACME", "--json").json["edits"]
    assert (edit["editedByUserId"], edit["reason"], edit["previousPrice"]) == (local_user(), "Series A", None)
    assert "12.5 fiat:USD" in cli("prices", "edits", "ACME").out
    assert "private-company:ACME/fiat:USD 2026-06-15 to 2026-06-15" in cli("tokens", "show", "ACME").out


def test_types_can_be_added_and_listed(cli):
    cli("token-types", "add", "bond", "--name", "Bond")
    assert cli("token-types", "list").out.splitlines()[1].split() == ["bond", "Bond"]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("tokens add X --type crypto --contract 0x12", "--chain-id and --contract together"),
        ("tokens add X --type crypto --provider coingecko", "NAMESPACE.KEY=VALUE"),
        ("tokens add X --type coin", "the types are fiat, crypto"),
        ("tokens edit BTC", "Nothing to change"),
        ("tokens list --cursor e30", "cursor"),
        ("prices set other:X -1 USD", "not positive"),
        ("prices set NOPE 1 USD", "--type private-company"),
        ("prices set crypto:X 1 USD", "cannot be priced by hand"),
    ],
)
def test_a_mistake_exits_2_says_why_and_creates_nothing(cli, arguments, says):
    outcome = cli(*arguments.split())
    assert (outcome.code, says in outcome.err) == (2, True)
    assert cli("tokens", "list", "--added").out == "No tokens match.\n"
