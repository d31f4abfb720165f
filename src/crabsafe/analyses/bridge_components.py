"""The objective's components from step to step of a bridge, and whether they can be compared."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crabsafe.schema.bridged import ALL_COMPONENTS, MARKED_CHANGE
from crabsafe.schema.results import RESULTS

_TOTALS = ("observations", ["year", "observed", "cv"])
_TAGS = ("tags", ["release", "years_at_liberty", "count"])
_DATA = {
    **dict.fromkeys(["catch", "indices", "mortality"], _TOTALS),
    "compositions": ("compositions", ["year", "size", "observed", "sample_size"]),
    "growth": ("increments", ["size", "observed"]),
    "maturity": ("maturity", ["year", "size", "observed", "sample_size"]),
    **dict.fromkeys(["tags", "recaptures"], _TAGS),
}
"""For each group of the objective, the table of a run and the columns that hold its data."""
# Saved output is rounded, and GMACS's to four decimals.
_ROUNDING = 1e-6
_GMACS_ROUNDING = 1e-4
_SAME_TERM = 1e-3
UNREPORTED = "not reported by both steps"

Key = tuple[str, str]


class Step(NamedTuple):
    """A run, or as much of one as another program saved."""

    label: str
    kind: str
    source: str
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    likelihoods: dict[str, Any] = {}
    """By series, whatever defines its likelihood, if that is known."""

    def table(self, name: str) -> pd.DataFrame:
        """A table in the layout of a fit, blank where the step has less."""
        return self.tables.get(name, pd.DataFrame()).reindex(
            columns=RESULTS["fit"][name][0].split()
        )


def _numbered(group: str, component: str) -> bool:
    """Whether a component is known only as, say, `catch 2`."""
    return bool(re.fullmatch(rf"{re.escape(group)} \d+", component))


def _same_data(a: Step, b: Step, group: str, series: str, other: str | None = None) -> bool | None:
    """Whether two steps fit the same numbers in a series; None if either did not save them."""
    table, columns = _DATA[group]
    sides = [a.table(table), b.table(table)]
    sides = [
        rows[rows["series"] == name]
        for rows, name in zip(sides, (series, other or series), strict=True)
    ]
    if not all(map(len, sides)):
        return None
    if all(rows["fitted"].notna().all() for rows in sides):
        sides = [rows[rows["fitted"].astype(bool)] for rows in sides]
    if table == "observations":
        sides = [rows[rows["observed"] > 0] for rows in sides]
    shared = [key for key in columns if all(rows[key].notna().any() for rows in sides)]
    x, y = (rows[shared].astype(float).sort_values(shared).to_numpy() for rows in sides)
    slack = _GMACS_ROUNDING if "gmacs" in (a.kind, b.kind) else 0.0
    return x.shape == y.shape and np.allclose(x, y, _ROUNDING, slack, equal_nan=True)


def with_matched_series(steps: list[Step]) -> list[Step]:
    """Give each numbered series the name of its twin in the nearest step that has one."""
    places = np.arange(len(steps))
    nearest = np.argsort(abs(places - places[:, None]), kind="stable")
    terms = [_Terms(step) for step in steps]
    return [_renamed(terms[place], [terms[i] for i in nearest[place]]) for place in places]


def _twins(a: "_Terms", key: Key, b: "_Terms", other: Key) -> bool:
    """Whether two series have the same data or, if that was not saved, the same objective."""
    if key[0] != other[0] or key[0] not in _DATA or _numbered(*other):
        return False
    same = _same_data(a.step, b.step, key[0], key[1], other[1])
    return abs(a.values[key] - b.values[other]) < _SAME_TERM if same is None else same


def _renamed(own: "_Terms", others: list["_Terms"]) -> Step:
    names: dict[str, str] = {}
    for key in (key for key in own.weights if _numbered(*key)):
        free = ((b, other) for b in others for other in b.weights if other[1] not in names.values())
        if twin := next((other[1] for b, other in free if _twins(own, key, b, other)), None):
            names[key[1]] = twin
    change = {"series": names, "component": names}
    tables = {name: t.replace(change) if names else t for name, t in own.step.tables.items()}
    return own.step._replace(tables=tables)


class _Terms:
    """A step's components, with the total of each group and of all."""

    def __init__(self, step: Step) -> None:
        self.step = step
        rows = step.table("objective")
        grouped = rows.groupby(["group", "component"], sort=False)
        self.weights: dict[Key, float] = grouped["weight"].first().to_dict()
        self.values: dict[Key, float] = grouped["objective"].sum().to_dict()
        self.unnamed = {
            g for g, name in self.values if name == ALL_COMPONENTS or _numbered(g, name)
        }
        """The groups whose components cannot all be told apart by name."""
        for group, total in rows.groupby("group", sort=False)["objective"].sum().items():
            self.values[str(group), ALL_COMPONENTS] = total
        if len(rows):
            self.values[ALL_COMPONENTS, ALL_COMPONENTS] = rows["objective"].sum()


def _reason(a: _Terms, b: _Terms, key: Key) -> str:
    """Why a component cannot be compared between two steps; nothing if it can."""
    group, name = key
    if not a.values or not b.values:
        return UNREPORTED
    if not a.values.get(key) and not b.values.get(key):
        return ""
    if key not in a.values or key not in b.values:
        if group in a.unnamed | b.unnamed:
            return UNREPORTED
        return "added" if key in b.values else "removed"
    if abs(a.weights[key] - b.weights[key]) > _ROUNDING * abs(a.weights[key]):
        return "the weights differ"
    forms = [terms.step.likelihoods.get(name) for terms in (a, b)]
    if group in _DATA and None not in forms and forms[0] != forms[1]:
        return "the likelihoods or sample weights differ"
    if group in _DATA and _same_data(a.step, b.step, group, name) is False:
        return "the data differ"
    return ""


def _reasons(a: _Terms, b: _Terms, keys: list[Key]) -> dict[Key, str]:
    found = {key: _reason(a, b, key) for key in keys if key[1] != ALL_COMPONENTS}
    differing = {group for (group, _), why in found.items() if why not in ("", UNREPORTED)}
    for group, name in (key for key in keys if key[1] == ALL_COMPONENTS):
        differs = group in differing or (differing and group == ALL_COMPONENTS)
        found[group, name] = "some of its terms are not comparable" if differs else ""
    return found if a.values and b.values else dict.fromkeys(keys, UNREPORTED)


def components(steps: list[Step]) -> list[pd.DataFrame]:
    """For each step, a row for every component that counts in any step."""
    terms = [_Terms(step) for step in steps]
    keys = list(dict.fromkeys(key for own in terms for key, value in own.values.items() if value))
    present = dict.fromkeys(group for group, _ in keys)
    groups = sorted(present, key=lambda group: (group not in _DATA, group == ALL_COMPONENTS))
    keys = [key for group in groups for key in keys if key[0] == group and key[1] != ALL_COMPONENTS]
    keys += [(group, ALL_COMPONENTS) for group in groups]
    keys.sort(key=lambda key: groups.index(key[0]))
    return [_changes(a, b, keys) for a, b in zip([None, *terms], terms, strict=False)]


def _changes(before: _Terms | None, after: _Terms, keys: list[Key]) -> pd.DataFrame:
    def values(terms: _Terms) -> list[float]:
        # A group that a step does not have adds nothing to its objective.
        absent = [0.0 if terms.values and name == ALL_COMPONENTS else np.nan for _, name in keys]
        return [terms.values.get(key, blank) for key, blank in zip(keys, absent, strict=True)]

    rows = pd.DataFrame(keys, columns=["group", "component"])
    rows["weight"] = [after.weights.get(key, np.nan) for key in keys]
    rows["objective"] = values(after)
    rows["change"] = rows["objective"] - values(before) if before else np.nan
    reasons = _reasons(before, after, keys) if before else {}
    rows["reason"] = [reasons.get(key, "") for key in keys]
    return rows.assign(marked=rows["change"].abs() > MARKED_CHANGE, comparable=rows["reason"] == "")
