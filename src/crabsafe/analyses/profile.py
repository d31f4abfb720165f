"""Likelihood profiles over parameters and over derived quantities."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.analyses.distributions import Z95, finished, saved_covariance
from crabsafe.analyses.progress import progress
from crabsafe.estimate.derived import Derived
from crabsafe.estimate.extended import Extended
from crabsafe.estimate.fit import Fit, Refitter
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem, natural
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.uncertainty import Profile
from crabsafe.summarise.fits import objective_table
from crabsafe.summarise.quantities import unit_of
from crabsafe.summarise.run import Run

RISE = Z95**2 / 2
"""The rise in the objective that marks a 95% interval."""
_STANDARD_ERRORS, _STIFFNESS, _TOLERANCE = 3.0, 300.0, 1e-4


@dataclass(frozen=True, eq=False)
class Held(Extended):
    """The augmented Lagrangian of ln q(x) = ln target: adds pull c + stiffness c^2 / 2, where c is
    the gap between the two in standard errors."""

    quantity: "OverQuantity"
    target: float
    pull: float

    def gap(self, x: Array) -> tuple[float, Array]:
        value, gradient = self.quantity.derived(x, self.quantity.name)
        value, cv = max(value, 1e-300), self.quantity.cv
        return float(np.log(value / self.target) / cv), gradient / (value * cv)

    def term(self, x: Array) -> tuple[float, Array]:
        c, slope = self.gap(x)
        return self.pull * c + _STIFFNESS * c**2 / 2, (self.pull + _STIFFNESS * c) * slope


class OverQuantity:
    """Refits with a derived quantity held at a value."""

    kind = "quantity"

    def __init__(self, name: str, refit: Refitter, derived: Derived, covariance: Array) -> None:
        self.name, self.refit, self.derived = name, refit, derived
        self.estimate, gradient = derived(refit.base.x, name)
        self.cv = float(np.sqrt(gradient @ covariance @ gradient) / (self.estimate + 1e-300))
        self.unit = unit_of(name.partition("[")[0], refit.base.problem)
        if not self.cv > 1e-9:
            raise InputError(
                f"analyses.profile.over: no estimated parameter moves '{name}' from "
                f"{self.estimate:g}. Remove it, or profile over a parameter that it depends on."
            )

    def values(self, points: int) -> Array:
        return self.estimate * np.exp(
            min(_STANDARD_ERRORS * self.cv, 2) * np.linspace(-1, 1, points)
        )

    def at(self, value: float, near: Fit) -> tuple[Fit, bool]:
        """The refit, and whether it reached the value."""
        pull = -np.log(value / self.estimate) / self.cv
        problem = Held.of(self.refit.base.problem, quantity=self, target=value, pull=pull)
        for _ in range(10):
            near = self.refit(problem, near.x)
            gap, extra = problem.gap(near.x)[0], problem.term(near.x)[0]
            if abs(gap) < _TOLERANCE or not near.converged:
                break
            problem = replace(problem, pull=problem.pull + _STIFFNESS * gap)
        return replace(near, objective=near.objective - extra), abs(gap) < 100 * _TOLERANCE


class OverParameter:
    """Refits with a parameter fixed at a value."""

    def __init__(self, name: str, refit: Refitter, covariance: Array) -> None:
        base, table = refit.base, refit.base.problem.structure.parameters
        self.name, self.refit, self.unit = name, refit, None
        self.place = place = table.name.tolist().index(name)
        self.kind = "estimated" if base.problem.free[place] else "fixed"
        self.estimate, self.row = float(natural(table, base.x)[place]), table.iloc[place]
        self.logged, self.se = self.row.scale == "log", np.sqrt(covariance[place, place])

    def values(self, points: int) -> Array:
        """Three standard errors each way; or half the value each way if it has none."""
        x, bounds = self.refit.base.x[self.place], np.array(self.refit.base.problem.bounds)
        usual = 0.5 if self.logged else abs(x) / 2 or 0.5
        width = _STANDARD_ERRORS * self.se if 0 < self.se < 10 * max(usual, 1) else usual
        low, high = bounds[:, self.place]
        values = np.linspace(max(x - width, min(low, x)), min(x + width, max(high, x)), points)
        return np.exp(values) if self.logged else values

    def at(self, value: float, near: Fit) -> tuple[Fit, bool]:
        problem, x = self.refit.base.problem, near.x.copy()
        x[self.place] = np.log(value) if self.logged else value
        phase = np.where(np.arange(len(x)) == self.place, 0, problem.phase)
        return self.refit(replace(problem, start=x, phase=phase), x), True


def check_profile(problem: Problem, settings: Profile) -> None:
    """Refuse names that the model lacks, and values that it cannot take."""
    table, quantities = problem.structure.parameters.set_index("name"), Derived(problem).places
    for name, values in settings.over.items():
        where = f"analyses.profile.over.{name}"
        if name not in table.index and name not in quantities:
            raise InputError(
                f"{where}: is neither a parameter nor a quantity. "
                f"{suggest(name, [*quantities, *table.index])} A plain number becomes a fixed "
                "parameter when it is written like {value: 0.2}."
            )
        row = table.loc[name] if name in table.index else None
        for value in values or ():
            if value <= 0 and (row is None or row.scale == "log"):
                raise InputError(f"{where}: cannot be {value:g}. Give values above 0.")
            if row is not None and row.phase and not row.lower <= value <= row.upper:
                raise InputError(
                    f"{where}: {value:g} is outside its bounds ({row.lower:g}, {row.upper:g}). "
                    "Change the values or the bounds."
                )


def profile(base: Fit, fit: Run, settings: Profile) -> Run:
    check_profile(base.problem, settings)
    refit, derived, covariance = Refitter(base), Derived(base.problem), saved_covariance(fit)
    parameters, at_fit = set(base.problem.structure.parameters.name), _components(base)
    points, components, intervals = [], [], []
    for name, given in settings.over.items():
        over = (
            OverParameter(name, refit, covariance)
            if name in parameters
            else OverQuantity(name, refit, derived, covariance)
        )
        values = over.values(settings.points) if given is None else np.unique(given)
        if given is not None and len(given) == 2:
            values = np.linspace(values[0], values[-1], settings.points)
        own = []
        for number, (value, result, reached) in enumerate(_walk(over, values), 1):
            labels = {"name": name, "point": number, "value": value}
            own.append(labels | _point(result, reached, base, derived))
            parts = _components(result)
            change = parts.objective - at_fit.objective
            components.append(parts.assign(**labels, change=change).reset_index())
        points.append(pd.DataFrame(own))
        about = {"name": name, "kind": over.kind, "estimate": over.estimate, "unit": over.unit}
        intervals.append(about | _interval(points[-1]))
    tables = {"points": pd.concat(points), "components": pd.concat(components)}
    tables["intervals"] = pd.DataFrame(intervals)
    return finished("profile", tables, _summary(tables["points"], tables["intervals"]), fit)


def _walk(over: OverQuantity | OverParameter, values: Array) -> list[tuple[float, Fit, bool]]:
    """Refit outward from the estimate, each point starting from the last that converged."""
    base, values = over.refit.base, values[~np.isclose(values, over.estimate, 1e-9, 1e-12)]
    found, near = [(over.estimate, base, True)], {True: base, False: base}
    for value in progress(sorted(values, key=lambda v: abs(v - over.estimate)), over.name):
        side = bool(value > over.estimate)
        result, reached = over.at(value, near[side])
        near[side] = result if result.converged else near[side]
        found.append((value, result, reached))
    return sorted(found, key=lambda point: point[0])


def _point(result: Fit, reached: bool, base: Fit, derived: Derived) -> dict[str, Any]:
    return {
        "change": result.objective - base.objective,
        "is_fit": result is base,
        "objective": result.objective,
        "max_gradient": result.max_gradient,
        "converged": result.converged and reached,
    } | derived.advice(result.x)


def _components(fit: Fit) -> pd.DataFrame:
    table = objective_table(fit.problem, fit.problem.outputs(fit.x).scores, fit.laplace)
    return table.set_index(["group", "component"])[["objective"]]


def _interval(points: pd.DataFrame) -> dict[str, float]:
    """The root of the rise is nearly straight in the value, so that is what is interpolated."""
    points = points[points.converged]
    if points.empty:
        return {}
    value, rise = points.value.to_numpy(), np.sqrt(points.change - points.change.min()).to_numpy()
    best = int(rise.argmin())
    found = {"best": value[best]}
    for key, side in (("lower", slice(best, None, -1)), ("upper", slice(best, None))):
        for i in np.flatnonzero(rise[side] ** 2 >= RISE)[:1]:
            found[key] = np.interp(RISE**0.5, rise[side][i - 1 : i + 1], value[side][i - 1 : i + 1])
    return found


def _summary(points: pd.DataFrame, intervals: pd.DataFrame) -> dict[str, Any]:
    refits, fixed = points[~points.is_fit], intervals.name[intervals.kind == "fixed"]
    better = refits.name[(refits.change < -0.01) & ~refits.name.isin(fixed)].unique().tolist()
    failed, doubts = int((~refits.converged).sum()), []
    if failed:
        doubts.append(f"{failed} of {len(refits)} refits did not converge, and are left out.")
    if better:
        doubts.append(f"The profile over {', '.join(better)} found a lower objective than the fit.")
    counts = {"points": len(refits), "converged": len(refits) - failed}
    return {"names": intervals.name.tolist(), **counts, "better": better, "warning": doubts}
