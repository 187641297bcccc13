"""Pins the checked-out code as a release: `python -m tests.releases.record NAME`.

The stages below run under pytest, in order, because its fixtures supply moto, the fake providers and the block on
other sockets. The last ones refuse a recording that would not notice the loss of a kind of record or message.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.releases import compare, surface
from tests.releases.pins import BACKUP, Release, read_lines, write_lines
from tests.releases.player import of_kind
from tests.releases.scenarios import MESSAGES, SCENARIOS, SETTINGS_NOT_PROBED
from tests.support.template import ROOT

_NAME = "PINNED_RELEASE"


@pytest.fixture
def release():
    return Release(os.environ[_NAME])


def answered(player, steps):
    for step in steps:
        answer = player.play(step)
        if step["do"] == "cli" and step["with"][0] == "import":
            assert answer["exit"] == 0, step
        if only := step.get("only"):
            answer["out"] = {only: answer["out"][only]}
        yield step if answer is None else step | {"answer": answer}


def is_noticed(player, steps):
    return any(any(compare.answer_faults(step, player.play(step), "", same_ids=True)) for step in steps)


def documented_partitions():
    """The first word of each partition in the manual's tables of what is stored."""
    text = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/*.md"))
    rows = "".join(re.findall(r"^\| Partition \|.*\n((?:\|.*\n)+)", text, re.MULTILINE))
    return set(re.findall(r"^\| `([a-z-]+)", rows, re.MULTILINE))


def test_record_the_surface(release):
    release.write("surface.json", {name: part() for name, part in surface.PARTS.items()})
    release.write("scenarios.json", {name: each.store for name, each in SCENARIOS.items()})


@pytest.mark.parametrize("name", [name for name, each in SCENARIOS.items() if each.writes])
def test_record_a_store(player, release, name):
    player.open(SCENARIOS[name].store)
    write_lines(release.folder / name / "writes.jsonl", answered(player, SCENARIOS[name].writes()))
    player.store.save(release.folder / name)
    if Path(BACKUP).exists():
        shutil.copyfile(BACKUP, release.folder / BACKUP)


@pytest.mark.parametrize("name", SCENARIOS)
def test_record_the_answers(player, release, name):
    player.open(SCENARIOS[name].store)
    player.load(release, name)
    steps = SCENARIOS[name].questions(player.store)
    write_lines(release.folder / name / "questions.jsonl", answered(player, steps))


def test_every_documented_kind_of_record_is_stored(player, release):
    stored = {line["item"]["pk"]["S"] for line in read_lines(release.folder / "dynamodb/items.jsonl")}
    for name in ("sqlite", "demo"):
        player.open("file", name)
        player.load(release, name)
        stored |= {item["pk"] for item in player.store.items()}
    assert not documented_partitions() - {partition.partition("#")[0] for partition in stored}


# Only DynamoDB has packs, and `dynamodb` asks for rows that only a pack holds.
@pytest.mark.parametrize("partition", sorted(documented_partitions() - {"pack"}))
def test_some_answer_changes_if_a_kind_of_record_is_lost(player, release, partition):
    name = "demo" if partition in ("store", "demo-loaded") else "sqlite"
    player.open("file")
    player.load(release, name)
    player.store.run("DELETE FROM records WHERE pk = ?1 OR pk LIKE ?1 || '#%'", partition)
    steps = (step for step in read_lines(release.folder / name / "questions.jsonl") if step["do"] != "keys")
    assert is_noticed(player, steps)


@pytest.mark.parametrize("name", ["sqlite", "dynamodb"])
@pytest.mark.parametrize(("queue", "kind"), MESSAGES)
def test_some_answer_changes_if_a_kind_of_message_is_lost(player, release, name, queue, kind):
    player.open(SCENARIOS[name].store)
    player.load(release, name)
    assert player.store.take(of_kind(queue, kind))
    assert is_noticed(player, read_lines(release.folder / name / "questions.jsonl"))


def test_every_documented_setting_is_probed(release):
    first_column = re.findall(r"^\|([^|]*)", (ROOT / "docs/settings.md").read_text("utf-8"), re.MULTILINE)
    documented = set(re.findall(r"`(.+?)`", "".join(first_column))) - SETTINGS_NOT_PROBED
    steps = read_lines(release.folder / "settings/questions.jsonl")
    probed = " ".join(name for step in steps for name in step.get("env", ()))
    assert not [name for name in documented if not re.search(name.replace("<NAME>", "[A-Z]+"), probed)]


def main(arguments):
    if len(arguments) != 1 or not re.fullmatch(r"\w[\w.-]*", arguments[0]):
        sys.exit("Usage: python -m tests.releases.record NAME")
    folder = Release(arguments[0]).folder
    if folder.exists():
        sys.exit(f"{folder} exists, and a release is pinned only once.")
    os.environ[_NAME] = arguments[0]
    if code := pytest.main([__file__, "--quiet"]):
        print(f"The recording is not sound. Delete {folder} before you try again.", file=sys.stderr)
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
