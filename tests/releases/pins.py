"""The files that pin a release. They are in a folder beside this one, named after the release.

surface.json        commands, routes, Python names, the template, and the sample events' names
backup.jsonl        a backup of the `sqlite` scenario's store
scenarios.json      the kind of store that each scenario runs on
<scenario>/
    writes.jsonl    the steps that filled a store, each with the release's answer
    store.sqlite    that store, as a file;
    items.jsonl     or as DynamoDB items,
    messages.jsonl  with the messages that waited in SQS
    questions.jsonl the steps that were then run on it, each with the release's answer
corrections.json    optional, and the only file that is ever edited: see `Release.unexcused`
"""

import json
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
BACKUP = "backup.jsonl"


def read_lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def write_lines(path, documents):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(each, separators=(",", ":")) + "\n" for each in documents), "utf-8")


@dataclass(frozen=True)
class Release:
    name: str

    @property
    def folder(self):
        return HERE / self.name

    def read(self, name):
        return json.loads((self.folder / name).read_text("utf-8"))

    def write(self, name, document):
        self.folder.mkdir(exist_ok=True)
        (self.folder / name).write_text(json.dumps(document, indent=1) + "\n", "utf-8")

    def unexcused(self, faults):
        """The faults that are not deliberate.

        Where a release gave a wrong answer and today's code gives the right one, `corrections.json` maps the
        start of the fault, as the test prints it, to the reason why the release was wrong.
        """
        corrected = self.read("corrections.json") if (self.folder / "corrections.json").exists() else {}
        return [fault for fault in faults if not fault.startswith(tuple(corrected))]


def releases():
    return [Release(path.parent.name) for path in sorted(HERE.glob("*/scenarios.json"))]
