"""Reading an assessment folder's YAML. It imports no numerical library, so it is quick."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from crabsafe.files.text import read_text
from crabsafe.schema.assessment import Assessment
from crabsafe.schema.base import validate
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.model import Model

MAX_YAML_BYTES = 8 * 2**20
MAX_YAML_VALUES = 1_000_000


def read_yaml(path: Path) -> dict[str, Any]:
    """A YAML file of keys and values, with every key as text."""
    try:
        loaded = YAML(typ="safe").load(read_text(path, MAX_YAML_BYTES))
        budget = [MAX_YAML_VALUES]
        loaded = _text_keys(loaded, budget)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{path}{line}: not valid YAML ({problem}). Indent with spaces, give each key once, "
            "and put quotes round text that holds ': ' or '#'."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: is nested or repeated too deeply. Remove its aliases.") from None
    if not isinstance(loaded, dict):
        raise InputError(f"{path}: holds no keys. Write lines like 'title: My stock'.")
    return loaded


def _text_keys(item: Any, budget: list[int]) -> Any:
    budget[0] -= 1
    if budget[0] < 0:
        raise RecursionError
    if isinstance(item, dict):
        return {str(key): _text_keys(value, budget) for key, value in item.items()}
    return [_text_keys(value, budget) for value in item] if isinstance(item, list) else item


def merge(base: Any, change: Any, where: str) -> Any:
    """`base` with a model's changes: keys merge, `null` removes, and lists are replaced."""
    if not isinstance(change, dict):
        return change
    if isinstance(base, list) and all(isinstance(item, dict | str) for item in base):
        return _merge_items(base, change, where)
    # Another kind of curve or distribution has other arguments, so it starts afresh.
    fresh = not isinstance(base, dict) or any(
        key in change and change[key] != base.get(key) for key in ("curve", "dist", "method")
    )
    merged = {} if fresh else dict(base)
    for key, value in change.items():
        if value is not None:
            merged[key] = merge(merged.get(key), value, f"{where}.{key}")
        elif merged.pop(key, None) is None:
            merged[key] = None
    return merged


def _merge_items(base: list[Any], change: dict[str, Any], where: str) -> list[Any]:
    places = {str(i + 1): i for i in range(len(base))}
    for i, item in enumerate(base):
        if isinstance(item, dict) and (name := item.get("name", item.get("season"))):
            places.setdefault(str(name), i)
    merged = list(base)
    for key, value in change.items():
        if key not in places:
            raise InputError(
                f"{where}: is a list with no item '{key}'. {suggest(key, places)} "
                "To replace it, write a list."
            )
        merged[places[key]] = merge(merged[places[key]], value, f"{where}.{key}")
    return [item for item in merged if item is not None]


@dataclass
class Folder:
    """An assessment folder."""

    path: Path

    @property
    def name(self) -> str:
        return self.path.resolve().name

    @property
    def file(self) -> Path:
        return self.path / "assessment.yaml"

    @cached_property
    def assessment(self) -> Assessment:
        if not self.file.is_file():
            raise InputError(f"{self.path}: has no assessment.yaml. Name an assessment folder.")
        return validate(Assessment, read_yaml(self.file), str(self.file))

    @cached_property
    def _files(self) -> dict[Path, dict[str, Any]]:
        return {}

    def lineage(self, name: str) -> list[str]:
        """The model, then those that it extends."""
        models, line = self.assessment.models, [name]
        while True:
            if line[-1] not in models:
                raise InputError(f"{self.file}: no model '{line[-1]}'. {suggest(line[-1], models)}")
            entry = models[line[-1]] or {}
            if "extends" not in entry:
                return line
            if "file" in entry or str(entry["extends"]) in line:
                raise InputError(
                    f"{self.file}: models.{line[-1]}: give either 'file', or 'extends' with a "
                    "model that does not lead back to this one."
                )
            line.append(str(entry["extends"]))

    def model_file(self, name: str) -> Path:
        root = self.assessment.models[self.lineage(name)[-1]] or {}
        return self.path / str(root.get("file", "model.yaml"))

    def model_keys(self, name: str) -> dict[str, Any]:
        """A model's config with every `extends` applied, before validation."""
        file = self.model_file(name)
        if file not in self._files:
            self._files[file] = read_yaml(file)
        keys = self._files[file]
        for step in reversed(self.lineage(name)):
            entry = self.assessment.models[step] or {}
            change = {key: value for key, value in entry.items() if key not in ("extends", "file")}
            keys = merge(keys, change, f"{self.file}: models.{step}")
        return keys

    def source(self, name: str) -> str:
        """Where a model is written, for error messages."""
        entries = [self.assessment.models[step] or {} for step in self.lineage(name)]
        if any(set(entry) - {"extends", "file", "description"} for entry in entries):
            return f"model '{name}' ({self.model_file(name)} as changed in {self.file.name})"
        return str(self.model_file(name))

    def model(self, name: str | None = None) -> Model:
        """A checked model; the preferred one by default."""
        name = name or self.assessment.preferred_model
        return validate(Model, self.model_keys(name), self.source(name))
