"""The public surface of the checked-out code as JSON, and what a pinned one has that it lacks.

Each part maps a name to its *slots*: a command to its flags, a body to its fields, a function to its parameters.
A slot is a dictionary. Its `required`, `choices` and `types` have rules of their own, and the rest must not change.
"""

import hashlib
import inspect
import json
import re
from unittest.mock import patch

import click

import pricecore
from pricecore.cli.main import main
from tests.releases.compare import differences
from tests.support.doors import HttpReply, http_event, invoke
from tests.support.template import ROOT, Deployment, template

# These hold or take objects that the API does not name, so no program can depend on them.
_INTERNAL_ATTRIBUTES = {"row"}
_MADE_ONLY_BY_PRICECORE = {"Conversion", "Leg", "PriceLookup", "ValuationPoint"}
# Values that each parameter's pattern and bounds must go on accepting, beside its default.
_SAMPLES = ["", "none", "ecb,kraken, yahoo", "2d", "365d", "https://issuer.example/a", "a,b", "a@b.example"]
_SAMPLES += ["rate(5 minutes)", "cron(0 3 * * ? *)", "ethereum:0x1", "1", "168", "10000"]


def faults(part, pinned, today):
    """What a program that was written against `pinned` would miss."""
    for name, slots in pinned.items():
        # A body is pinned once, under a name that starts with `#`, and the routes that have it name it.
        if name.startswith("#"):
            continue
        if name not in today:
            yield f"{part}: {name} is gone"
        else:
            old, new = (
                each[each[name]] if isinstance(slots, str) else each[name] for each in (pinned, today)
            )
            yield from _slot_faults(f"{part}: {name}", old, new, is_output=" answers " in name)


def public_names(value):
    inherited = dir(Exception) if isinstance(value, Exception) or _is_error(value) else ()
    hidden = {*inherited, *_INTERNAL_ATTRIBUTES}
    return [name for name in dir(value) if not name.startswith("_") and name not in hidden]


def _is_error(value):
    return isinstance(value, type) and issubclass(value, Exception)


def _slot_faults(where, pinned, today, *, is_output):
    for name, old in pinned.items():
        if (new := today.get(name)) is None:
            yield f"{where}: {name} is gone"
            continue
        was, now = old.get("required", False), new.get("required", False)
        if was != now and now != is_output:
            yield f"{where}: {name} is {'now required' if now else 'no longer always there'}"
        if "choices" in new and "choices" not in old and not is_output:
            yield f"{where}: {name} now takes only {new['choices']}"
        if lost := [each for each in old.get("choices", ()) if each not in new.get("choices", [each])]:
            yield f"{where}: {name} has lost {lost}"
        given, taken = (set(each.get("types", ())) for each in ((new, old) if is_output else (old, new)))
        if not given <= taken and "any" not in taken:
            yield f"{where}: {name} was {old['types']} and is {new['types']}"
        rest = {key: value for key, value in old.items() if key not in ("required", "choices", "types")}
        yield from differences(rest, new, f"{where}: {name}")
    for name, new in today.items():
        # A new object may require its own fields.
        parent = name.rpartition(".")[0]
        if name not in pinned and new.get("required") and not is_output and (not parent or parent in pinned):
            yield f"{where}: {name} is new and required"


def _slot(**facts):
    return {name: value for name, value in facts.items() if value is not None and value is not False}


# The command line


def commands():
    with patch.object(click.Command, "main", autospec=True, return_value=0) as started:
        main([])
    group = started.call_args.args[0]
    return dict(_commands(click.Context(group, info_name="pricecore", **group.context_settings)))


def _commands(context):
    command, slots = context.command, {}
    parameters = command.get_params(context)
    for position, each in enumerate(each for each in parameters if isinstance(each, click.Argument)):
        slots[f"argument {position + 1}"] = _flag(each, many=each.nargs == -1)
    for each in (each for each in parameters if isinstance(each, click.Option)):
        takes = 0 if each.is_flag or each.count else each.nargs
        slots |= dict.fromkeys(
            (*each.opts, *each.secondary_opts), _flag(each, values=takes, many=each.multiple)
        )
    yield " ".join(_names(context)), slots
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from _commands(click.Context(command.get_command(context, name), context, name))


def _names(context):
    return [*(_names(context.parent) if context.parent else ()), context.info_name]


def _flag(parameter, **facts):
    choices = parameter.type.to_info_dict().get("choices")
    return _slot(required=parameter.required, choices=choices and list(map(str, choices)), **facts)


# HTTP


def routes():
    """From `/openapi.json`, with every reference resolved, so that a schema's name does not matter."""
    document = HttpReply.of(invoke("catalog", http_event("GET", "/openapi.json"))).json
    found = {}

    def add_bodies(name, content):
        for media, body in content.items():
            fields = _fields(document, body.get("schema", {}), "body")
            digest = "#" + hashlib.sha256(json.dumps(fields).encode()).hexdigest()[:8]
            found.update({f"{name} {media}": digest, digest: fields})

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            request = operation.get("requestBody", {})
            found[route] = {"body": _slot(required=request.get("required"))} if request else {}
            for each in operation.get("parameters", ()):
                name = f"{each['in']} {each['name']}"
                found[route] |= _fields(document, each["schema"], name, each.get("required"))
            add_bodies(f"{route} takes", request.get("content", {}))
            for status, response in operation["responses"].items():
                add_bodies(f"{route} answers {status}", response.get("content", {}))
    return found


def _fields(document, schema, name, required=False, inside=()):
    """A slot for a schema and for everything in it, named as in `body.items.[].amount`."""
    forms = list(_forms(document, schema))
    values = [form.get("enum", [form["const"]] if "const" in form else None) for form in forms]
    closed = all(each or form.get("type") == "null" for each, form in zip(values, forms, strict=True))
    slots = {
        name: _slot(
            types=sorted({form.get("type", "any") for form in forms}),
            choices=[value for each in values for value in each or ()] if closed and any(values) else None,
            required=required,
        )
        | ({"default": schema["default"]} if schema.get("default") is not None else {})
    }
    for form in (form for form in forms if form not in inside):
        parts = {"[]": form.get("items"), "*": form.get("additionalProperties"), **form.get("properties", {})}
        for key, part in parts.items():
            if isinstance(part, dict):
                needed = key in form.get("required", ())
                slots |= _fields(document, part, f"{name}.{key}", needed, (*inside, form))
    return slots


def _forms(document, schema):
    if "$ref" in schema:
        yield from _forms(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    elif options := schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf"):
        for option in options:
            yield from _forms(document, option)
    else:
        yield schema


# Python


def python():
    """The attributes of results, and the options that calls take as keywords, are pinned by asking questions."""
    found = {}
    for name in pricecore.__all__:
        value = getattr(pricecore, name)
        if not isinstance(value, type):
            found[f"{name}()"] = _parameters(value) if callable(value) else {}
            continue
        bases = [base.__name__ for base in value.__mro__[1:] if _is_public(base)]
        special = [each for each in ("__enter__", "__exit__") if hasattr(value, each)]
        found[name] = {each: {} for each in (*public_names(value), *special, *(f"is a {b}" for b in bases))}
        if _is_error(value):
            found[name]["code"] = {"value": value.code}
        if name not in _MADE_ONLY_BY_PRICECORE:
            found[f"{name}()"] = _parameters(value)
        for member in public_names(value):
            if inspect.isroutine(method := getattr(value, member)):
                found[f"{name}.{member}()"] = _parameters(method)
    return found


def _is_public(base):
    return base.__module__ == "builtins" or base.__name__ in pricecore.__all__


def _parameters(function):
    slots = {}
    given = (each for each in inspect.signature(function).parameters.values() if each.name != "self")
    for position, each in enumerate(given):
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            slots[each.name] = _slot(
                position=None if each.kind is each.KEYWORD_ONLY else position,
                by_name=each.kind is not each.POSITIONAL_ONLY,
                required=each.default is each.empty,
                default=None if each.default is each.empty else repr(each.default),
            )
    return slots


# The stack


def stack():
    """With the parameters and outputs go the tables and queues: CloudFormation replaces one that is renamed."""
    deployment, document = Deployment(), template()
    shape = (
        "TableName",
        "KeySchema",
        "AttributeDefinitions",
        "TimeToLiveSpecification",
        "LocalSecondaryIndexes",
    )
    tables, queues = (deployment.of_type(kind) for kind in ("AWS::DynamoDB::Table", "AWS::SQS::Queue"))
    outputs = document["Outputs"].items()
    return {
        "parameters": {name: _parameter(each) for name, each in document["Parameters"].items()},
        "outputs": {name: {"value": deployment.resolve(each["Value"])} for name, each in outputs},
        "routes": {" ".join(route): {} for route in deployment.routes()},
        "tables": {name: {key: each[key] for key in shape if key in each} for name, each in tables.items()},
        "queues": {name: {"QueueName": each["QueueName"]} for name, each in queues.items()},
    }


def _parameter(declared):
    def accepts(text):
        if declared["Type"] != "Number":
            return re.fullmatch(declared.get("AllowedPattern", ".*"), text)
        return text.isdigit() and declared.get("MinValue", 0) <= int(text) <= declared.get(
            "MaxValue", int(text)
        )

    listed = declared.get("AllowedValues")
    return _slot(
        type=declared["Type"],
        default=declared.get("Default"),
        required="Default" not in declared,
        choices=listed,
        accepts=None if listed else {text: True for text in _SAMPLES if accepts(text)},
    )


def samples():
    return {"events": {path.stem: {} for path in sorted(ROOT.glob("events/*.json"))}}


PARTS = {"commands": commands, "routes": routes, "python": python, "stack": stack, "samples": samples}
