"""What the background functions share: a run that ends in time, and its metrics."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from aws_lambda_powertools.metrics import EphemeralMetrics, MetricUnit
from aws_lambda_powertools.utilities.typing import LambdaContext

from pricecore.api.runtime import lambda_core
from pricecore.domain.instants import Millis
from pricecore.services.fetching.run import Run
from pricecore.services.status import status


@contextmanager
def lambda_run(context: LambdaContext, reserve: Millis = 0) -> Iterator[Run]:
    """The run is out of time once less than `reserve` is left. Its counts become metrics, even if it fails."""
    run = Run(lambda_core(), out_of_time=lambda: context.get_remaining_time_in_millis() < reserve)
    try:
        yield run
    finally:
        _emit(run, {name.value: count for name, count in run.tally.items() if count})


def emit_status(run: Run) -> None:
    """The counts of `GET /v1/status`, zeros included."""
    report: Mapping[str, Any] = status(run.core)
    down = [each for each in report["providers"] if each["state"] not in ("ok", "unasked")]
    _emit(
        run,
        {
            "ProvidersDown": len(down),
            "StalePairs": report["stalePairs"]["count"],
            "Cooldowns": report["cooldowns"]["count"],
            "HeldPrices": report["heldPrices"]["count"],
            "ActiveJobs": report["jobs"]["active"]["count"],
            "FailedJobs": report["jobs"]["failed"]["count"],
            "DeadMessages": report["deadMessages"]["count"],
        },
    )


def _emit(run: Run, counts: Mapping[str, int]) -> None:
    if counts:
        metrics = EphemeralMetrics(namespace="pricecore", service="pricecore")
        # Two stacks in one account would otherwise add up.
        metrics.add_dimension("stack", run.core.store.stack or "local")
        for name, count in counts.items():
            metrics.add_metric(name, MetricUnit.Count, count)
        metrics.flush_metrics()
