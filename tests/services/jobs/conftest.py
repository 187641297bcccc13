"""Fake providers behind every core, and queues that a test delivers by hand."""

from functools import partial

import pytest

from pricecore.providers import registry
from pricecore.services.core import Core
from tests.services.jobs.harness import Bus
from tests.support.fake_providers import FakeProviders


@pytest.fixture
def fake(clock, monkeypatch):
    """`fake.use("kraken", "ecb")` puts providers in use, for cores that have not yet asked any."""
    fake = FakeProviders(clock)
    wired = partial(registry.Providers, transport=fake.transport, sleep=fake.sleep)
    monkeypatch.setattr(registry, "Providers", wired)

    def use(*names):
        for name, value in fake.environment(*names).items():
            monkeypatch.setenv(name, value)

    fake.use = use
    return fake


@pytest.fixture
def bus(clock, monkeypatch):
    """Takes the place of SQS for every core."""
    bus = Bus(clock)
    monkeypatch.setattr(Core, "queues", bus)
    return bus
