"""Everything that a config can hold, as JSON Schema made from the classes that validate it."""

from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import models_json_schema

from mse_cli.core import plugins
from mse_cli.core.assessment import Assessment
from mse_cli.core.components import Component, find_class, type_names
from mse_cli.core.model import Model
from mse_cli.core.procedure import Procedure
from mse_cli.core.statistic import Statistic
from mse_cli.experiment.schema import Config

KINDS: dict[str, type[Component]] = {
    base.kind: base for base in (Model, Procedure, Assessment, Statistic)
}
Schema = dict[str, Any]
# pydantic leaves these names on a limit that follows a validator.
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def components(*, installed: bool = True) -> dict[tuple[str, str], type[Component]]:
    """By kind and `type`."""
    return {
        (kind, name): find_class(base, name)
        for kind, base in KINDS.items()
        for name in [*type_names(base), *(plugins.installed(kind) if installed else ())]
    }


def definitions(classes: list[Any]) -> tuple[list[str], dict[str, Schema]]:
    """Each class's name among the definitions, and the definitions of them and of their parts."""
    places, whole = models_json_schema([(each, "validation") for each in classes])
    for schema in _all_within(whole["$defs"]):
        for old in _BOUNDS.keys() & schema.keys():
            schema[_BOUNDS[old]] = schema.pop(old)
    return [referred(places[each, "validation"]) for each in classes], whole["$defs"]


def referred(schema: Schema) -> str:
    return schema["$ref"].rpartition("/")[2]


def _all_within(schemas: dict[str, Schema] | list[Schema]) -> Iterator[Schema]:
    for schema in list(schemas.values() if isinstance(schemas, dict) else schemas):
        if isinstance(schema, dict):
            for key in ("properties", "anyOf", "oneOf"):
                yield from _all_within(schema.get(key, []))
            yield from _all_within(
                [schema.get("items", False), schema.get("additionalProperties", False)]
            )
            yield schema


def json_schema() -> Schema:
    """For editors. A file may extend another, so any key may be absent or null."""
    known = components()
    (root, *names), parts = definitions([Config, *known.values()])
    for schema in _all_within(parts):
        schema.pop("required", None)
        schema.pop("minProperties", None)
        if "oneOf" in schema:
            schema["anyOf"] = schema.pop("oneOf")
        for key, value in schema.get("properties", {}).items():
            schema["properties"][key] = _or_null(value)
        if isinstance(schema.get("additionalProperties"), dict):
            schema["additionalProperties"] = _or_null(schema["additionalProperties"])

    def one_of(kind: str) -> Schema:
        own = {key[1]: name for key, name in zip(known, names, strict=True) if key[0] == kind}
        return {
            "type": ["object", "null"],
            "properties": {
                "type": {"anyOf": [{"enum": list(own)}, {"pattern": r"\.(py|R|r):[\w.]+$"}]}
            },
            "allOf": [
                {
                    "if": {
                        "type": "object",
                        "properties": {"type": {"const": written}},
                        "required": ["type"],
                    },
                    "then": {"$ref": f"#/$defs/{name}"},
                }
                for written, name in own.items()
            ],
        }

    config = parts.pop(root)
    keys = config["properties"]
    keys["extends"] = {"type": "string", "description": "A file to start from, relative to this."}
    keys["model"] = {"description": keys["model"]["description"], **one_of("model")}
    for kind in ("procedure", "statistic"):
        named = {"type": ["object", "null"], "additionalProperties": one_of(kind)}
        keys[f"{kind}s"] = {"description": keys[f"{kind}s"]["description"], **named}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **config, "$defs": parts}


def _or_null(schema: Schema) -> Schema:
    notes: Schema = {key: schema.pop(key) for key in ("description", "default") if key in schema}
    schema.pop("title", None)
    return {**notes, "anyOf": [schema, {"type": "null"}]}
