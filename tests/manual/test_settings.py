"""docs/settings.md lists the settings that the code reads, and no others."""

import inspect
import re

from pricecore.domain.settings import Settings
from pricecore.store.queues.protocol import Queue
from tests.support.stack import ROOT

ONLY_FOR_TESTS = {"PRICECORE_REQUIRE_BROWSER"}


class Recording(dict):
    def get(self, name, default):
        return self.setdefault(name, default)


def test_the_table_has_exactly_the_settings_that_the_code_reads():
    read = Recording()
    settings = Settings(read)
    for name in [name for name in vars(Settings) if not name.startswith("_")]:
        if inspect.ismethod(setting := getattr(settings, name)):
            for owner in Queue if name == "queue_url" else ["<name>"]:
                setting(owner)
    first_column = re.findall(r"^\|([^|]*)", (ROOT / "docs/settings.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"`(.+?)`", "".join(first_column))) == read.keys() | ONLY_FOR_TESTS


def test_nothing_but_settings_reads_the_environment():
    sources = [*(ROOT / "layers/pricecore/pricecore").rglob("*.py"), *(ROOT / "functions").rglob("*.py")]
    elsewhere = re.compile(r"(?<!Settings\()os\.environ|getenv|envvar=|\.environment\b")
    assert [path.name for path in sources if elsewhere.search(path.read_text())] == ["settings.py"]
