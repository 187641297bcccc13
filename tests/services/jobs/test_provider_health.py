"""A failing provider is rested in the store, for every process that shares it."""

import pytest

from pricecore.domain.instants import HOUR, MINUTE, SECOND
from pricecore.providers.outcomes import Found, Unavailable
from pricecore.services.core import Core
from pricecore.services.provider_health import ask, record, resting

DOWN = Unavailable("answered HTTP 503")


@pytest.mark.both_stores
def test_a_throttled_provider_is_not_asked_by_another_process(core, location, clock):
    ask(core, "kraken", lambda: Unavailable("is throttling requests", retry_after=HOUR))
    other = Core.open(location)
    assert ask(other, "kraken", lambda: Found(1)) == Unavailable("is throttling requests", HOUR)
    assert ask(other, "okx", lambda: Found(1)) == Found(1)
    clock.advance("1h")
    assert ask(other, "kraken", lambda: Found(1)) == Found(1)
    other.close()


def test_rests_double_up_to_a_quarter_of_an_hour_and_an_answer_resets_them(core, clock):
    waits = []
    for outcome in [DOWN] * 7 + [Found(1), DOWN]:
        record(core, "kraken", outcome)
        rest = resting(core, "kraken")
        waits.append(rest.retry_after // SECOND if rest else 0)
        clock.now += 15 * MINUTE
    assert waits == [30, 60, 120, 240, 480, 900, 900, 0, 30]


def test_calls_in_flight_neither_lengthen_a_rest_nor_end_it(core):
    for outcome in (DOWN, DOWN, Found(1)):
        record(core, "kraken", outcome)
    assert resting(core, "kraken").retry_after == 30 * SECOND


def test_a_fault_in_one_request_rests_nobody(core):
    record(core, "kraken", Unavailable("answered HTTP 400", rest_provider=False))
    assert resting(core, "kraken") is None
