"""Requests generated from /openapi.json get no 5xx, and only replies that it describes."""

import subprocess
import sys
from pathlib import Path

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"

# Random names would only ever be unknown tokens, so some of the time these real values are used instead.
CONFIGURATION = """
[dictionaries.tokens]
values = ["BTC", "EUR", "usd", "ACME", "private-company:ACME", "crypto:SOL", "GBp"]
[dictionaries.numbers]
values = ["1", "-0.5", "0", "1e59"]
[dictionaries.times]
values = ["2024-06-01", "2024-06-03T10:00:00Z", "1000-01-01", "9998-12-31"]
[parameters]
"""
NAMES = {"tokens": "id from to token base", "numbers": "amount", "times": "at start end"}


def test_schemathesis_finds_no_server_error_and_no_mismatch(stocked, tmp_path):
    bindings = [
        f'"{name}" = {{ dictionary = "{dictionary}", probability = 0.8 }}'
        for dictionary, names in NAMES.items()
        for name in names.split()
    ]
    job = stocked.post("/v1/backfills", json={"token": "BTC", "start": "2024-06-01"}).json()["id"]
    known_job = f'[[operations]]\ninclude-path-regex = "^/v1/backfills/"\nparameters = {{ id = "{job}" }}'
    (tmp_path / "schemathesis.toml").write_text("\n".join([CONFIGURATION, *bindings, known_job]))
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        str(stocked.base_url.join("/openapi.json")),
    ]
    options = ["--checks", CHECKS, "--max-examples", "100", "--seed", "1", "--no-color"]
    run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True, check=False)
    print(run.stdout, run.stderr)
    assert run.returncode == 0
