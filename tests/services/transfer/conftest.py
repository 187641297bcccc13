from tests.files.conftest import closes, load, refusal, save, stored

__all__ = ["closes", "load", "refusal", "save", "stored"]
