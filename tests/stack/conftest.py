from tests.jobs.conftest import fake

__all__ = ["fake"]
