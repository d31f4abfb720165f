"""The penalties of the options file, with their weights in the last phase."""

import math
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from crabsafe.convert.tcsam02.curves import free_values
from crabsafe.convert.tcsam02.parameters import Draft, is_devs, plain
from crabsafe.convert.tcsam02.population import maturation_by_bin
from crabsafe.convert.tcsam02.records import Entry, Weights, refuse
from crabsafe.schema.years import format_years

Item = TypeVar("Item")


def add_penalties(draft: Draft) -> None:
    """Call it late: a fixed vector that no process uses is kept only if its penalty is not 0."""
    _deviations(draft)
    _recruitment(draft)
    _maturation(draft)
    _smoothness(draft)


def _squares(draft: Draft, name: str, of: str, weight: float, **more: float) -> None:
    keys = {"name": name, "of": of, "dist": "squares", "weight": plain(weight)}
    draft.penalties.append(keys | more)


def _matters(draft: Draft, entry: Entry) -> bool:
    return entry in draft.written or entry.estimated or bool(entry.values.any())


def _deviations(draft: Draft) -> None:
    last = draft.info.last_phase
    weight, first_phase = draft.options.sum_penalty
    early, final = _capture_weight(draft, 1), _capture_weight(draft, last)
    for listed in draft.info.lists.values():
        for entry in (entry for entry in listed if is_devs(entry) and _matters(draft, entry)):
            name, devs = draft.name(entry), draft.whole(entry)
            if weight and first_phase <= last:
                _squares(draft, f"{name} sums to 0", f"sum({devs})", weight)
            if entry.list == "pDevsLnC" and (early or final):
                more = {} if early == final else {"early_weight": early / 2}
                _squares(draft, f"{name} stays small", devs, final / 2, **more)


def _capture_weight(draft: Draft, phase: int) -> float:
    cv, falls, ends = draft.options.capture_penalty
    weight = 1 / math.log1p(cv**2) if cv > 1e-100 else 0.0
    return weight if phase < falls else weight * max(0, ends - phase) / max(1, ends - falls)


def _recruitment(draft: Draft) -> None:
    """weight (d^2/(2v) + ln(v)/2) in each of a row's years, which is a normal without its 2 pi."""
    for row in draft.info.rows["recruitment"]:
        weight, devs = row.extras["weight"], row.uses.get("pDevsLnR")
        years = [
            y for y in row.years if devs and y in (devs.index or ()) and y in draft.config.years
        ]
        if weight and devs and years:
            name, cv = f"recruitment from {min(years)}", draft.whole(row.need("pRCV"))
            of = f"{draft.whole(devs)}[{format_years(years)}]"
            draft.penalties.append(
                {"name": name, "group": "deviations", "of": of, "mean": 0}
                | {"sd": f"sqrt(log(1 + {cv} ** 2))", "weight": plain(weight)}
            )
            draft.add_constant("deviations", name, -weight * len(years) * math.log(2 * math.pi) / 2)


def _weighted(
    draft: Draft, items: list[Item], given: Weights, what: str
) -> Iterator[tuple[Item, float]]:
    if len(given.weights) < len(items):
        refuse(
            f"{draft.options.path}, {what}",
            f"there are {len(given.weights)} weights, and {len(items)} are needed. Add the others.",
        )
    return ((item, weight) for item, weight in zip(items, given.weights, strict=False) if weight)


def _maturation(draft: Draft) -> None:
    def targets(given: Weights, on_curve: bool) -> list[tuple[str, float]]:
        what = "terminal molt penalties"
        if on_curve:
            rows = _weighted(draft, draft.info.rows["molt_to_maturity"], given, what)
            return [(maturation_by_bin(draft, row), weight) for row, weight in rows]
        entries = _weighted(draft, draft.info.lists["pvLgtPrM2M"], given, what)
        return [(draft.name(entry), weight) for entry, weight in entries if len(entry.values) > 2]

    smooth, rising = draft.options.maturation_smoothness, draft.options.maturation_increase
    for name, weight in targets(smooth, smooth.option == 1):
        _squares(draft, f"{name} are smooth", f"diff({name}, 2)", weight / 2)
    for name, weight in targets(rising, rising.option >= 2):
        of = f"0.01 * max(0, 1 - diff({name}) / 0.01) ** 9"
        of = f"exp(-10 * diff({name}))" if rising.option % 2 else of
        keys = {"name": f"{name} rise", "of": of, "dist": "value", "weight": plain(weight)}
        draft.penalties.append(keys)


def _smoothness(draft: Draft) -> None:
    lists, options = draft.info.lists, draft.options
    for key, given in (("pDevsM", options.m_smoothness), ("pvNPSel", options.curve_smoothness)):
        for entry, weight in _weighted(draft, lists.get(key, []), given, f"smoothness of {key}"):
            rows = [row for row in draft.info.rows["selectivities"] if entry in row.uses.values()]
            rough = entry in draft.written or entry.estimated or np.diff(entry.values, 2).any()
            if len(entry.values) < 3 or (given.option == 1 and not rows):
                continue
            if rough or (given.option == 1 and np.ptp(entry.values)):
                values = free_values(draft, rows[-1]) if given.option else draft.whole(entry)
                _squares(draft, f"{draft.name(entry)} is smooth", f"diff({values}, 2)", weight / 2)
