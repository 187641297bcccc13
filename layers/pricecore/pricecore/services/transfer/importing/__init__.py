"""Importing price files: every row of every file is checked, and only then written. Start at `run`."""

from pricecore.services.transfer.importing.options import ImportOptions
from pricecore.services.transfer.importing.report import ImportReport
from pricecore.services.transfer.importing.run import import_files

__all__ = ["ImportOptions", "ImportReport", "import_files"]
