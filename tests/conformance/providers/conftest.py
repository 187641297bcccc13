import pytest

from tests.support.fake_providers_base import millis
from tests.support.fake_providers_cases import Bench


@pytest.fixture
def replay(shared):
    """`replay("kraken", now, {"Ticker": "ticker_all.json"})`: a bench whose paths answer with public bodies."""

    def bench_for(name, now, files, status=200):
        bench = Bench(millis(now))
        for path, file in files.items():
            bench[name].reply(path, (shared / "providers/recorded" / name / file).read_bytes(), status)
        return bench

    return bench_for
