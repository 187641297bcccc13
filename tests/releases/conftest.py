"""The fixtures of the pinned-release tests and of their recorder."""

import pytest

from tests.releases.player import Player
from tests.services.jobs.conftest import fake

__all__ = ["fake"]


@pytest.fixture
def player(request, cli, clock, fake, monkeypatch, tmp_path):
    """Plays steps in an empty folder, on a clock and providers that the steps control."""
    monkeypatch.chdir(tmp_path)
    return Player(cli, clock, fake, monkeypatch, request.getfixturevalue)
