"""Looking into the models' resolved configs."""

import json
from collections.abc import Iterator
from typing import Any

from crabsafe.report.markup import plain
from crabsafe.report.results import Results, Run
from crabsafe.schema.base import Strict

_SERIES_IN = {"compositions": "compositions", "increments": "growth", "maturity": "maturity"}


def walk(item: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Strict]]:
    """Every block of a config, with the keys that lead to it."""
    if isinstance(item, Strict):
        yield path, item
    if isinstance(item, list):
        for child in item:
            yield from walk(child, path)
    elif isinstance(item, Strict | dict):
        for key, child in dict(item).items():
            yield from walk(child, (*path, key))


def flat_keys(item: Any, path: str = "") -> dict[str, Any]:
    """A config's values by their dotted keys."""
    item = _keyed(item)
    if not isinstance(item, dict):
        return {path[1:]: item}
    found: dict[str, Any] = {}
    for key, child in item.items():
        found |= flat_keys(child, f"{path}.{key}")
    return found


def _changes(new: Any, old: Any, path: str) -> Iterator[tuple[str, tuple[Any, Any]]]:
    new, old = _keyed(new), _keyed(old)
    if isinstance(new, dict) and isinstance(old, dict):
        for key in old | new:
            yield from _changes(new.get(key), old.get(key), f"{path}.{key}")
    elif isinstance(new, dict) and old is None:
        yield from ((key, (value, None)) for key, value in flat_keys(new, path).items())
    elif new != old:
        yield path[1:], (new, old)


def _keyed(item: Any) -> Any:
    """A list of blocks by their places, from 1. One block stands for a list of one."""
    if isinstance(item, list) and any(isinstance(child, dict) for child in item):
        return {str(i + 1): child for i, child in enumerate(item)} if item[1:] else item[0]
    return item


def changed_keys(results: Results, name: str) -> dict[str, tuple[Any, Any]]:
    """Where a model differs from the preferred one: its value, and that model's."""
    changes = _changes(results.configs[name], results.configs[results.preferred.name], "")
    return {key: pair for key, pair in changes if key != "description"}


def brief(value: Any) -> str:
    """A config's value, short enough for a table's cell."""
    if isinstance(value, list):
        text = ", ".join(map(brief, value)) or "none"
    elif isinstance(value, dict):
        text = ", ".join(f"{key} {brief(child)}" for key, child in value.items())
    elif isinstance(value, float):
        text = plain(value, 5)
    else:
        text = value if isinstance(value, str) else json.dumps(value)
    return "not set" if value is None else text if len(text) <= 60 else f"{text[:57]}…"


def scorings(results: Results, run: Run) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each series that a model predicts: its table, its name and its options."""
    given = results.models[run.name].observations
    for name in ("observations", "tags", *_SERIES_IN):
        rows = run.table(name).reindex(columns=["table", "series"]).drop_duplicates()
        for table, series in rows.to_numpy():
            table = _SERIES_IN.get(name, table)
            yield table, series, dict(getattr(given, table)) | given.series.get(series, {})
