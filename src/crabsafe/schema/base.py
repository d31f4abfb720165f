"""The base of every config class, and validation with readable errors."""

from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from crabsafe.schema.errors import InputError, suggest


class Strict(BaseModel):
    """A block of config that refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config["extra"] == "forbid":
            faults = [
                f"unknown key '{key}'. {suggest(key, cls.model_fields)}"
                for key in given
                if key not in cls.model_fields
            ]
            if faults:
                raise ValueError(" ".join(faults))
        return given


Config = TypeVar("Config", bound=BaseModel)


def validate(kind: type[Config], given: Any, source: str) -> Config:
    """Check `given` against a config class, reporting every fault under the name `source`."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        faults = dict.fromkeys(_describe(fault) for fault in error.errors())
        raise InputError("\n".join(f"{source}: {fault}" for fault in faults)) from None


def _describe(fault: ErrorDetails) -> str:
    # Tags of unions are written <like this>, and are no part of the user's file.
    path = ".".join(
        str(key + 1) if isinstance(key, int) else key
        for key in fault["loc"]
        if not str(key).startswith("<")
    )
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "missing":
        message = "this key is required. Add it."
    elif fault["type"] == "model_type":
        message = f"expected keys and values, found {fault['input']!r}."
    elif fault["type"] != "value_error":
        message = f"{message}; found {str(fault['input'])[:60]!r}."
    return f"{path}: {message}" if path else message
