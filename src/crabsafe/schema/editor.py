"""JSON Schemas with which an editor completes and checks the YAML, shorthands included."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from crabsafe.schema.curves import FORMS, Curve

Schema = dict[str, Any]
_SCALARS = [{"type": "number"}, {"type": "string"}]


def _either(*choices: Schema) -> Schema:
    flat = [one for c in choices for one in (c["anyOf"] if set(c) == {"anyOf"} else [c])]
    return {"anyOf": [one for i, one in enumerate(flat) if one not in flat[:i]]}


def _one_or_list(listed: Schema, *more: Schema) -> Schema:
    item = _either(*more, listed["items"]) if more else listed["items"]
    return _either(item, listed | {"items": item})


_SHORTHANDS: dict[str, Callable[[Schema], Schema]] = {
    "as_list": _one_or_list,
    "rules": lambda listed: _one_or_list(listed, *_SCALARS),
    "_flat": lambda keys: _either(*_SCALARS, {"type": "array"}, keys),
    "_curve": lambda keys: _either({"type": "string"}, keys),
    "_event": lambda keys: _either({"enum": ["mating", "molt", "move", "recruit"]}, keys),
    "_switch": lambda keys: _either({"type": "boolean"}, keys),
}
"""By the name of a validator that expands a shorthand, what it makes the config accept."""


class _Generator(GenerateJsonSchema):
    def function_before_schema(self, schema: Any) -> Schema:
        widen = _SHORTHANDS.get(schema["function"]["function"].__name__)
        if widen is None:
            return super().function_before_schema(schema)
        return widen(self.generate_inner(schema["schema"]))

    def tagged_union_schema(self, schema: Any) -> Schema:
        return _either(*(self.generate_inner(choice) for choice in schema["choices"].values()))

    def str_schema(self, schema: Any) -> Schema:
        # A name may be written as a bare number, such as area 1 or model 24.0.
        own = super().str_schema(schema)
        return own | {"type": ["string", "number"]} if own == {"type": "string"} else own

    def model_schema(self, schema: Any) -> Schema:
        own, kind = super().model_schema(schema), schema["cls"]
        if issubclass(kind, Curve):
            names = [name for form in FORMS for name in (*form.required, *form.optional)]
            own["patternProperties"] = {
                f"^({'|'.join(dict.fromkeys(names))})$": own["additionalProperties"]
            }
            own["additionalProperties"] = False
            own["properties"]["curve"]["examples"] = list(dict.fromkeys(f.curve for f in FORMS))
        if hasattr(kind, "_from_list"):
            own["type"] = ["object", "array"]
        return own

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value


def editor_schema(kind: type[BaseModel]) -> Schema:
    schema = kind.model_json_schema(schema_generator=_Generator)
    schema["$defs"] = dict(sorted(schema.get("$defs", {}).items()))
    return {"$schema": _Generator.schema_dialect, **schema}
