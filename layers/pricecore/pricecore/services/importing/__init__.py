"""Import price files: check every row of every file, and only then write."""

from pricecore.services.importing.options import ImportOptions
from pricecore.services.importing.report import ImportReport
from pricecore.services.importing.run import import_files

__all__ = ["ImportOptions", "ImportReport", "import_files"]
