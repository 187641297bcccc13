"""docs/settings.md lists the settings that the code reads, and no others."""

import ast
import re

from pricecore.store.queues import Queue
from tests.support.stack import ROOT

SOURCES = [*(ROOT / "layers/pricecore/pricecore").rglob("*.py"), *(ROOT / "functions").rglob("*.py")]
ONLY_FOR_TESTS = {"PRICECORE_REQUIRE_BROWSER"}


def settings_in(source):
    """Those named in full, those read from a `Settings`, and those that each provider has."""
    yield from re.findall(r"PRICECORE_[A-Z][A-Z0-9_]*", source)
    constants = dict(re.findall(r'^(\w+)(?:: \w+)? = "(\w+)"', source, re.MULTILINE))
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Call(func=ast.Attribute(value=owner, attr=method), args=[first, *_]):
                name = first.value if isinstance(first, ast.Constant) else constants.get(ast.unparse(first))
                if name and method == "setting":
                    yield f"PRICECORE_<NAME>_{name}"
                elif name and ast.unparse(owner).endswith("settings"):
                    yield f"PRICECORE_{name}"


def test_the_table_has_exactly_the_settings_that_the_code_reads():
    read = {name for path in SOURCES for name in settings_in(path.read_text())}
    read |= {f"PRICECORE_{queue.url_setting}" for queue in Queue}
    first_column = re.findall(r"^\|([^|]*)", (ROOT / "docs/settings.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"`(.+?)`", "".join(first_column))) == read | ONLY_FOR_TESTS
