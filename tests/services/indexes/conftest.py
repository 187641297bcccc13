from tests.index.conftest import dollar, fake, offline, saved

__all__ = ["dollar", "fake", "offline", "saved"]
