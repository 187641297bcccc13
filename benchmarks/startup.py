"""Whole processes, start to exit: `python -m benchmarks.startup`."""

import os
import tempfile
import time
from pathlib import Path

from benchmarks import ecb
from benchmarks.measure import python_process, report, report_speedup, side_by_side

_ROUNDS = 15

_LIBRARIES_ALONE = """
import pynamodb.models
from aws_lambda_powertools.event_handler import APIGatewayHttpResolver
APIGatewayHttpResolver(enable_validation=True)
"""
# What the function puts off until its first request counts too. This one is refused before any store call.
_OUR_FUNCTION = """
import app
from pricecore.domain.assets.builtin import builtin_tokens
builtin_tokens()
context = {"http": {"method": "GET", "path": "/v1/convert"}, "stage": "$default"}
assert app.handler({"rawPath": "/v1/convert", "requestContext": context}, None)["statusCode"] == 422
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Both sides run from bytecode, as an installed package does.
        os.environ.update(PYTHONPYCACHEPREFIX=folder, PYTHONDONTWRITEBYTECODE="")
        _command_line(Path(folder) / "prices.db")
        _cold_start()


def _command_line(store: Path) -> None:
    ecb.load_pricecore(store)
    ours = python_process(
        "-m", "pricecore", "convert", "100", "USD", "JPY", "--at", "2024-06-03", "--store", str(store)
    )
    theirs = python_process("-m", "currency_converter", "100", "USD", "--to", "JPY", "--date", "2024-06-03")
    times = side_by_side(ours, theirs, _ROUNDS, time.perf_counter)
    report_speedup("pricecore convert v. python -m currency_converter", *times, target=1)


def _cold_start() -> None:
    ours, theirs = python_process("-c", _OUR_FUNCTION), python_process("-c", _LIBRARIES_ALONE)
    our_time, their_time = side_by_side(ours, theirs, _ROUNDS, time.perf_counter)
    figure = f"{our_time / their_time:.2f}x ({our_time:.3f} s against {their_time:.3f} s)"
    report(
        "Cold start of functions/convert v. its libraries", figure, "<= 1.25x", our_time <= 1.25 * their_time
    )


if __name__ == "__main__":
    main()
