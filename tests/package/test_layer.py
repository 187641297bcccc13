"""What the built layer holds."""

import subprocess
from importlib.metadata import distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.package.built import LAYER, python

LAMBDA = {"python_version": "3.13", "python_full_version": "3.13.0", "sys_platform": "linux", "extra": ""}
LARGEST_UNZIPPED = 250 * 1024**2
# The flags in a bytecode file's header that say not to compare it with its source.
UNCHECKED_HASH = b"\x01\x00\x00\x00"
IMPORT_ALL = """
import importlib, pkgutil, sys
sys.path.insert(0, sys.argv[1])
import pricecore
for module in pkgutil.walk_packages(pricecore.__path__, "pricecore."):
    try:
        importlib.import_module(module.name)
    except ImportError as error:
        print(module.name, error.name)
"""


def installed():
    return {canonicalize_name(each.name): each for each in distributions(path=[str(LAYER)])}


def test_the_pins_satisfy_each_other():
    found = installed()
    needs = [Requirement(text) for each in found.values() for text in each.requires or ()]
    needs = [need for need in needs if need.marker is None or need.marker.evaluate(LAMBDA)]
    versions = {name: each.version for name, each in found.items()}
    assert len(needs) > 10
    assert [str(n) for n in needs if versions.get(canonicalize_name(n.name), "0") not in n.specifier] == []
    assert {canonicalize_name(need.name) for need in needs} <= found.keys()


def test_the_command_line_stays_out_and_the_rest_fits():
    assert not (LAYER / "pricecore/cli").exists()
    assert not (LAYER / "pricecore/explorer").exists()
    assert (
        installed().keys().isdisjoint({"click", "currencyconverter", "openpyxl", "platformdirs", "waitress"})
    )
    assert sum(path.stat().st_size for path in LAYER.rglob("*")) < LARGEST_UNZIPPED


def test_every_module_imports_even_those_that_no_sample_event_reaches():
    failures = subprocess.check_output([*python(), "-c", IMPORT_ALL, LAYER], text=True)
    # Only the command line reads workbooks, and only the Python API takes frames.
    assert failures.splitlines() == [
        "pricecore.files.parsing.workbook openpyxl",
        "pricecore.services.conversion.frames.columns narwhals",
        "pricecore.services.conversion.frames.converting narwhals",
    ]


def test_compiled_code_is_for_lambdas_python_and_processor():
    assert {path.name.partition(".")[2] for path in LAYER.rglob("*.so")} == {
        "cpython-313-x86_64-linux-gnu.so"
    }


def test_every_module_has_bytecode_that_survives_a_zip_and_names_no_folder_of_the_builders():
    for source in LAYER.rglob("*.py"):
        bytecode = (source.parent / "__pycache__" / f"{source.stem}.cpython-313.pyc").read_bytes()
        assert bytecode[4:8] == UNCHECKED_HASH and bytes(LAYER) not in bytecode
