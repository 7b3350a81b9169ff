"""The keys of a config in words, for `mse list` and for the manual."""

import math
import re
import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from mse_cli.config.document import setting
from mse_cli.config.spec import SpecError
from mse_cli.core import plugins
from mse_cli.core.components import find_class
from mse_cli.errors import InputError, harmless, unknown
from mse_cli.experiment.catalogue import KINDS, Schema, components, definitions, referred
from mse_cli.experiment.schema import Config
from mse_cli.procedures._r.rule import RRule
from mse_cli.report.document import Definition, Document, Section

_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_KINDS_OF_VALUE = {"integer": "whole number", "string": "text", "boolean": "true or false"}


def overview(width: int) -> str:
    """One line for each type."""
    known, lines = components(), []
    indent = max(len(name) for _, name in known) + 4
    for kind, own in groupby(known.items(), lambda item: item[0][0]):
        lines.append(f"{kind.capitalize()}s")
        for (_, name), component in own:
            words = textwrap.shorten(
                (component.__doc__ or "").split("\n\n")[0],
                max(width - indent, 20),
                placeholder=" ...",
            )
            lines.append(harmless(f"  {name}".ljust(indent) + words))
    return "\n".join(
        [*lines, "", "`mse list NAME` gives the keys of one, and `mse list all` of everything."]
    )


def reference(topic: str | None = None, *, installed: bool = True) -> Document:
    """All the keys, or those of `config`, of a kind, of one type or of a user's class."""
    known = components(installed=installed)
    classes: dict[str, Any] = {"The config": Config} if topic in (None, "config") else {}
    for (kind, name), component in known.items():
        if topic in (None, kind, f"{kind}s", name):
            if topic != name:
                classes[f"Every {kind}"] = KINDS[kind]
            classes[f"{kind.capitalize()} {name}"] = component
    if topic and plugins.names_r_file(topic):
        classes[topic] = RRule
    elif topic and plugins.names_file(topic):
        classes[topic] = _users_class(topic)
    if not classes:
        topics = ["config", *(f"{kind}s" for kind in KINDS), *(name for _, name in known)]
        raise InputError(unknown("topic", str(topic), topics))
    names, parts = definitions(list(classes.values()))
    sections, mentioned = [], list(names)
    for (title, own), name in zip(classes.items(), names, strict=True):
        base = classes.get(f"Every {getattr(own, 'kind', '')}", own)
        # What a type shares with all of its kind is said once.
        shared = parts[names[list(classes.values()).index(base)]] if base is not own else {}
        sections.append(_section(title, parts[name], shared.get("properties", {}), mentioned))
    for name in (name for name in mentioned if name not in names):  # it grows on the way
        sections.append(_section(f"Block {_short(name)}", parts[name], {}, mentioned))
    introduction = "A key without a default or the word required may be left out."
    return Document("Config reference", [introduction], sections)


def _users_class(name: str) -> Any:
    try:
        found = plugins.class_in_file(name := plugins.absolute(name))
        return find_class(KINDS.get(getattr(found, "kind", ""), KINDS["procedure"]), name)
    except SpecError as error:
        raise InputError(*(problem.message for problem in error.problems)) from None


def _section(title: str, schema: Schema, shared: Schema, mentioned: list[str]) -> Section:
    keys = [
        Definition(key, _summary(key, value, schema, mentioned), value.get("description", ""))
        for key, value in schema.get("properties", {}).items()
        if value != shared.get(key) and not (key == "type" and value.get("default") == "")
    ]
    notes = [" ".join(part.split()) for part in schema.get("description", "").split("\n\n") if part]
    return Section(title, None, notes, definitions=keys)


def _summary(key: str, value: Schema, owner: Schema, mentioned: list[str]) -> str:
    words = " or ".join(dict.fromkeys(_forms(value, mentioned))) or "anything"
    if key in owner.get("required", ()):
        return f"{words}; required"
    default = value.get("default")
    return words if default in (None, "", [], {}) else f"{words}; default {setting(default)}"


def _forms(schema: Any, mentioned: list[str], outer: Schema | None = None) -> Iterator[str]:
    """`outer` holds the limits that are set around a choice of forms."""
    if not isinstance(schema, dict):
        return
    bounds = {key: x for key, x in ((outer or {}) | schema).items() if key in _BOUNDS}
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        for choice in choices:
            yield from _forms(choice, mentioned, bounds)
    elif "$ref" in schema:
        if referred(schema) not in mentioned:
            mentioned.append(referred(schema))
        yield f"block {_short(referred(schema))}"
    elif "enum" in schema or "const" in schema:
        yield from schema.get("enum") or [schema["const"]]
    elif (kind := schema.get("type", "null")) in ("array", "object"):
        inner = schema.get("items") or schema.get("additionalProperties")
        entries = " or ".join(dict.fromkeys(_forms(inner, mentioned)))
        container = (
            "mapping" if kind == "object" else "pair" if schema.get("maxItems") == 2 else "list"
        )
        yield f"{container} of ({entries})" if entries else container
    elif kind != "null":
        if "minimum" in bounds and bounds["minimum"] > bounds.get("exclusiveMinimum", -math.inf):
            bounds.pop("exclusiveMinimum", None)
        limits = ", ".join(f"{_BOUNDS[key]} {bounds[key]:g}" for key in _BOUNDS if key in bounds)
        yield f"{_KINDS_OF_VALUE.get(kind, kind)} {limits}".strip()


def _short(name: str) -> str:
    """Classes of one name are told apart by their modules."""
    *modules, own = name.split("__")
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join([*modules[2:3], own])).lower()
