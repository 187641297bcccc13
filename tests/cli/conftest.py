from tests.services.tokens.conftest import add, fake, queued

__all__ = ["add", "fake", "queued"]
