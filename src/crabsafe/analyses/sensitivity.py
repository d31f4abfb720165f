"""What moves the advice, by implicit differentiation at the optimum.

The estimates x solve grad f(x, e) = 0, where e is a weight, an observation or a fixed parameter.
So a quantity q changes by dq/de = (partial q / partial e) - v . (partial grad f / partial e), with
v = H^-1 grad q. The last product is the change in partial f / partial e along v, so two
evaluations beside the optimum give it for every e at once.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crabsafe.analyses.distributions import finished, saved_covariance
from crabsafe.analyses.progress import progress
from crabsafe.estimate.derived import Derived
from crabsafe.estimate.fit import Fit, Refitter
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem, natural, scaled
from crabsafe.schema.uncertainty import Sensitivity
from crabsafe.summarise.run import Run

CHECK_STEP = 0.01
_ALONG, _LEVEL = 1e-3, 1e-4
"""Steps of the differences: along v in standard errors, and in the level of a series."""


class Lever(NamedTuple):
    """Something that might have been otherwise. `rows` marks its terms, or its parameter."""

    kind: str
    name: str
    year: int | None
    rows: Array
    value: float = 1.0


def _terms(problem: Problem) -> pd.DataFrame:
    """Every term of the objective: those of each dataset in turn, then the priors."""
    structure, frames = problem.structure, []
    for name, dataset in structure.datasets.items():
        rows = dataset.rows[["series", "year"]]
        frames.append(rows.assign(dataset=name, weight=problem.data[name]["weight"]))
    priors = {"series": structure.prior_rows.component, "weight": problem.prior_weights}
    return pd.concat([*frames, pd.DataFrame(priors).assign(dataset="priors")], ignore_index=True)


def _levers(problem: Problem, x: Array, terms: pd.DataFrame) -> list[Lever]:
    fitted, table = terms[terms.weight > 0], problem.structure.parameters
    data, found = fitted[fitted.dataset != "priors"], []
    known = [fleet.known_catch for fleet in problem.structure.model.fleets.values()]
    for kind, rows, keys in (
        ("series", data, ["series"]),
        ("year", data, ["year"]),
        ("series_year", data, ["series", "year"]),
        ("level", data[(data.dataset == "totals") & ~data.series.isin(known)], ["series"]),
        ("prior", fitted[fitted.dataset == "priors"], ["series"]),
    ):
        for labels, own in rows.groupby(keys, sort=kind == "year"):
            label: dict[str, Any] = dict(zip(keys, labels, strict=True))
            found.append(
                Lever(kind, label.get("series", "all"), label.get("year"), own.index.to_numpy())
            )
    values = natural(table, x)
    for i in np.flatnonzero(~problem.free):
        found.append(Lever("parameter", table.name[i], None, np.array([i]), values[i]))
    return found


def _pulled(problem: Problem, x: Array, terms: pd.DataFrame, lever: Lever, step: float) -> Problem:
    """The problem, starting from x, with a lever's value raised by `step`."""
    if lever.kind == "parameter":
        table, x = problem.structure.parameters, x.copy()
        x[lever.rows] = scaled(table.iloc[lever.rows], np.array([lever.value + step]))
        return replace(problem, start=x)
    factor = np.ones(len(terms))
    factor[lever.rows] += step
    key = "observed" if lever.kind == "level" else "weight"
    for name in terms.dataset.iloc[lever.rows].unique():
        own = factor[terms.dataset == name]
        if name == "priors":
            problem = replace(problem, prior_weights=problem.prior_weights * own)
        else:
            problem = problem.with_data(name, **{key: problem.data[name][key] * own})
    return replace(problem, start=x)


def _derivatives(
    base: Fit, terms: pd.DataFrame, levers: list[Lever], gradient: Array, covariance: Array
) -> Array:
    """dq/d(value) for each lever, given the gradient of q."""
    problem, v = base.problem, covariance @ gradient
    # The step is short in standard errors, and also for a parameter that has a huge one.
    step = _ALONG / max(np.sqrt(abs(v @ gradient)), np.abs(v).max(), 1e-300)

    def along(function: Callable[[Array], Array]) -> Array:
        return (function(base.x + step * v) - function(base.x - step * v)) / (2 * step)

    def weighted_terms(x: Array) -> Array:
        scores = problem.outputs(x).scores
        nll = [scores.datasets[name]["nll"] for name in problem.structure.datasets]
        return (
            np.where(terms.weight > 0, np.concatenate([*nll, scores.priors]), 0)
            * terms.weight.to_numpy()
        )

    by_term, by_parameter = -along(weighted_terms), gradient - along(lambda x: problem(x)[1])
    table = problem.structure.parameters
    by_parameter = by_parameter / np.where(table.scale == "log", natural(table, base.x), 1.0)

    def derivative(lever: Lever) -> float:
        if lever.kind != "level":
            return float((by_parameter if lever.kind == "parameter" else by_term)[lever.rows].sum())
        up, down = (_pulled(problem, base.x, terms, lever, s)(base.x)[1] for s in (_LEVEL, -_LEVEL))
        return float(-v @ (up - down) / (2 * _LEVEL))

    return np.array([derivative(lever) for lever in levers])


def sensitivity(base: Fit, fit: Run, settings: Sensitivity) -> Run:
    derived, terms = Derived(base.problem), _terms(base.problem)
    levers, covariance, frames = _levers(base.problem, base.x, terms), saved_covariance(fit), []
    labels = pd.DataFrame(levers).drop(columns="rows").astype({"year": "Int64"})
    for name in dict.fromkeys(settings.quantities):
        value, gradient = derived(base.x, name)
        slopes = _derivatives(base, terms, levers, gradient, covariance)
        relative = slopes / value if value else np.nan
        own = labels.assign(quantity=name, derivative=slopes, relative=relative)
        frames.append(own.assign(elasticity=own.relative * own.value))
    effects = pd.concat(frames)
    order = frames[0].elasticity.abs().sort_values(ascending=False, kind="stable").index
    chosen = (
        frames[0]
        .loc[order]
        .query("elasticity.abs() > 1e-8")
        .groupby("kind")
        .head(settings.refits)
        .index.sort_values()
    )
    refit, checks = Refitter(base), []
    for i in progress(chosen.tolist(), "refits that check the effects"):
        checks.append(_check(effects.loc[[i]], levers[i], terms, refit, derived))
    tables = {"effects": effects, "checks": pd.concat(checks) if checks else pd.DataFrame()}
    return finished("sensitivity", tables, _summary(tables["checks"], fit, settings), fit)


def _check(
    rows: pd.DataFrame, lever: Lever, terms: pd.DataFrame, refit: Refitter, derived: Derived
) -> pd.DataFrame:
    """A lever's effects beside half the gap between refits with a step more and a step less."""
    base, step = refit.base, CHECK_STEP * (lever.value or 1.0)
    fits = [refit(_pulled(base.problem, base.x, terms, lever, s)) for s in (step, -step)]
    up, down, before = (rows.quantity.map(derived.values(own.x)) for own in (*fits, base))
    return rows.assign(
        step=step,
        predicted_percent=100 * step * rows.relative,
        refitted_percent=100 * (up - down) / (2 * before),
        converged=all(own.converged for own in fits),
    )


def _summary(checks: pd.DataFrame, fit: Run, settings: Sensitivity) -> dict[str, Any]:
    """A check's error is measured against the largest refitted change of its kind and quantity."""
    worst, doubts = np.nan, []
    if len(checks):
        good = checks[checks.converged].reset_index(drop=True)
        largest = good.refitted_percent.abs().groupby([good.kind, good.quantity]).transform("max")
        errors = (good.predicted_percent - good.refitted_percent).abs() / largest.clip(lower=1e-3)
        worst = errors.max()
        if failed := (~checks.converged).groupby(level=0).any().sum():
            doubts.append(f"{failed} of the refits that check these effects did not converge.")
    if worst > 0.1:
        doubts.append(
            f"Real refits differ from these effects by up to {worst:.0%}. The fit may lie near a "
            "bound or a bend of the control rule."
        )
    return {
        "quantities": settings.quantities,
        "checks": checks.index.nunique(),
        "max_check_error": worst,
        "converged": fit.summary["converged"],
        "warning": doubts,
    }
