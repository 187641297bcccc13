from tests.services.jobs.conftest import fake

__all__ = ["fake"]
