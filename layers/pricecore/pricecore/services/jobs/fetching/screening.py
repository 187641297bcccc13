"""Pass a provider's rows through the write gate, and count what became of them."""

from collections.abc import Callable, Iterable

from pricecore.domain.instants import Millis
from pricecore.domain.prices import Price
from pricecore.services.jobs.run import Metric, Run
from pricecore.services.prices.gate import write_fetched
from pricecore.services.prices.screening import Screened

WITHDRAWN = "its price was withdrawn; `pricecore changes list` says by whom"


def store_screened(
    run: Run, rows: Iterable[Price], asked_at: Millis, wanted: Callable[[Price], bool] = lambda _: True
) -> Screened:
    """Write the plausible rows and hold the others. The arguments are those of `write_fetched`."""
    screened, report = write_fetched(run.change, rows, asked_at, wanted)
    run.metrics[Metric.PRICES_WRITTEN] += report.added + report.changed
    run.metrics[Metric.PRICES_HELD] += len(screened.held)
    # To its caller, a price that a person has rejected is still one that was not stored.
    screened.held += screened.rejected
    return screened
