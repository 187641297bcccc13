"""Whether what a release answered or stored is contained in what today's code does.

Each function yields one line for each fault. Added members are never a fault, and neither is reworded prose.
"""

import base64
import hashlib
import json
import re
import zlib
from collections import defaultdict

# Members that are written for people.
_PROSE = {"detail", "title", "error", "reason", "message", "warnings", "hint"}
# Job ids, record versions, writers' marks and the ends of some keys are random.
_RANDOM = re.compile(r"(?<![\w.])[0-9a-f]{16}(?!\w)")


def differences(pinned, today, where):
    """Objects may gain members. Lists keep their length and order, and any other value its type and value."""
    if isinstance(pinned, dict) and isinstance(today, dict):
        for name, value in pinned.items():
            if name not in today:
                yield f"{where}.{name} is gone"
            elif not _is_reworded(name, pinned, today):
                yield from differences(value, today[name], f"{where}.{name}")
    elif isinstance(pinned, list) and isinstance(today, list) and len(pinned) == len(today):
        for index, pair in enumerate(zip(pinned, today, strict=True)):
            yield from differences(*pair, f"{where}[{index}]")
    elif type(pinned) is not type(today) or pinned != today:
        yield f"{where} was {_short(pinned)} and is {_short(today)}"


def answer_faults(step, answer, where, *, same_ids):
    """`same_ids` is false for a store that today's code filled, whose jobs have ids of their own."""
    pinned = step.get("answer")
    if not same_ids:
        pinned, answer = _masked(pinned), _masked(answer)
    if step["do"] == "cli_text":
        # A table may gain columns at its end.
        lines = zip(pinned["lines"], answer["lines"], strict=False)
        cut = [old if new.startswith(f"{old},") else new for old, new in lines]
        answer = answer | {"lines": cut + answer["lines"][len(cut) :]}
    if pinned is not None:
        yield from differences(pinned, answer, f"{where} ({_short(step['with'], 70)}) answer")


def item_faults(pinned, today, where):
    """Each pinned item must be written again under its key, with the same attributes, types and bytes.

    An item may gain attributes and JSON members that the release did not know. Only what is random or prose may
    differ, and the output of zlib, which is compared after decompression because it varies between builds.
    """
    known, written = defaultdict(set), defaultdict(list)
    for item in pinned:
        known[item["table"]] |= item.keys()
    for item in map(_masked, today):
        written[_key(item)].append(item)
    for item in map(_masked, pinned):
        place = f"{where} {' '.join(_key(item))}".rstrip()
        rivals = [list(_changes(item, each, known[item["table"]], place)) for each in written[_key(item)]]
        yield from min(rivals, key=len, default=[f"{place} is no longer written"])


def backup_items(lines):
    """A backup's lines as items. The last one counts the others, so it grows when a kind of line is added."""
    documents = [{**line, "entries": "some"} if line["kind"] == "end" else line for line in lines]
    names = ("id", "tokenId", "baseTokenId", "timestamp", "granularity", "sequence")
    return [
        {
            "table": "line",
            "pk": each["kind"],
            "sk": " ".join(str(each[n]) for n in names if n in each),
            "json": each,
        }
        for each in documents
    ]


def _changes(pinned, today, known, where):
    for name in sorted(known & today.keys() - pinned.keys()):
        yield f"{where}.{name} was absent and is {_short(today[name])}"
    faults = list(differences(_opened(pinned), _opened(today), where))
    yield from faults
    if not faults and "data" in pinned:
        yield from _respelt(pinned["data"], today["data"], f"{where}.data")


def _respelt(pinned, today, where):
    """The members that were pinned keep their order, and the text its spacing and escapes."""
    old, new = json.loads(pinned), json.loads(today)
    if _compact(old) == pinned and _compact(new) != today:
        yield f"{where} is no longer compact ASCII JSON"
    if not _in_order(old, new):
        yield f"{where} has its members in another order"


def _in_order(pinned, today):
    if isinstance(pinned, dict):
        kept = [name for name in today if name in pinned]
        return kept == list(pinned) and all(_in_order(pinned[n], today[n]) for n in kept if n not in _PROSE)
    return not isinstance(pinned, list) or all(map(_in_order, pinned, today))


def _opened(item):
    """The item with its JSON parsed, and with a pack or a compressed document unpacked."""
    if not isinstance(item.get("data"), str):
        return item
    data = json.loads(item["data"])
    if "digest" in data and "text" in data:
        data["digest"] = data["digest"] == hashlib.sha256(data["text"].encode()).hexdigest()
    for name in {"rows", "text"} & data.keys():
        data[name] = json.loads(zlib.decompress(base64.b64decode(data[name])))
    return item | {"data": data}


def _is_reworded(name, pinned, today):
    # The median index says why each market has no price.
    if name in ("missing", "unsatisfiable") and isinstance(pinned[name], dict):
        return isinstance(today[name], dict) and pinned[name].keys() == today[name].keys()
    # A price edit's reason is the user's own words.
    if name not in _PROSE or (name == "reason" and "sequence" in pinned):
        return False
    return isinstance(pinned[name], str | list) and type(pinned[name]) is type(today[name])


def _masked(document):
    return json.loads(_RANDOM.sub("<random>", json.dumps(document)))


def _key(item):
    return item["table"], str(item["pk"]), str(item["sk"])


def _compact(document):
    return json.dumps(document, separators=(",", ":"))


def _short(value, most=160):
    text = json.dumps(value)
    return text if len(text) <= most else f"{text[:most]}..."
