"""Refits from scattered starting values, and the minima that they find."""

import logging

import numpy as np
import pandas as pd

from crabsafe.analyses.progress import progress
from crabsafe.estimate.fit import Fit, Refitter, evaluate, finish
from crabsafe.model.grid import Array
from crabsafe.model.problem import natural
from crabsafe.schema.analyses import Jitter
from crabsafe.schema.results import HEADLINE
from crabsafe.summarise.fits import objective_table
from crabsafe.summarise.quantities import headline
from crabsafe.summarise.run import Run, laid_out, summarise

log = logging.getLogger(__name__)
SAME_MINIMUM = 0.01
MINIMA_DESCRIBED, PARAMETERS_NAMED = 10, 5


def scattered(base: Fit, factor: float, rng: np.random.Generator) -> Array:
    """The estimates, each moved uniformly within a window `factor` times its range wide.

    What crosses a bound is reflected in it. The range of a deviation or a logarithm counts as at
    most 10. That of another parameter without both bounds is twice its size, or at least 2.
    """
    problem, table = base.problem, base.problem.structure.parameters
    lower, upper = problem.bounds
    width = np.where(np.isfinite(upper - lower), upper - lower, 2 * np.maximum(np.abs(base.x), 1))
    relative = (table.scale == "log") | (table.kind == "deviation")
    width = np.where(relative, np.minimum(upper - lower, 10.0), width)
    moves = problem.free & table.jitter.to_numpy(bool)
    shift = factor * width * rng.uniform(-0.5, 0.5, len(table)) * moves
    for vector in table.vector[table.centred & moves].unique():
        own = moves & (table.vector == vector).to_numpy()
        shift[own] -= shift[own].sum() / (own.sum() + 1)
    x = base.x + shift
    x = np.where(x < lower, 2 * lower - x, np.where(x > upper, 2 * upper - x, x))
    return np.where(moves, x, base.x)


def jitter_batch(base: Fit, settings: Jitter, numbers: range) -> Run:
    """Some of the runs. Each depends only on the seed and its own number."""
    refit, rows, estimates = Refitter(base), [], []
    for number in progress(numbers, f"jitters {numbers[0]}-{numbers[-1]}"):
        start = scattered(base, settings.factor, np.random.default_rng([settings.seed, number]))
        row = {"run": number, "converged": False, "failed": True, "evaluations": 0}
        try:
            fit = refit(base.problem, _finite(base, start))
            row |= headline(fit) | {
                "failed": not np.isfinite(fit.objective),
                "evaluations": fit.evaluations,
            }
            estimates.append(pd.DataFrame({"run": number, "estimate": fit.x}))
        except (ArithmeticError, ValueError) as error:
            log.warning("jitter %d failed: %s", number, error)
        rows.append(row)
    tables = laid_out("jitter", {"runs": pd.DataFrame(rows)})
    tables["estimates"] = pd.concat([pd.DataFrame({"run": [], "estimate": []}), *estimates])
    return Run(tables, {"runs": len(rows)}, base.problem.structure.units)


def _finite(base: Fit, start: Array) -> Array:
    """The start, drawn towards the estimates if the objective cannot be computed there."""
    for _ in range(10):
        value, gradient = base.problem(start)
        if np.isfinite(value) and np.isfinite(gradient[base.problem.free]).all():
            break
        start = (start + base.x) / 2
    return start


def number_minima(objectives: pd.Series) -> pd.Series:
    """1 for the runs within 0.01 of the lowest, 2 for those within 0.01 of the next, and so on."""
    numbers, floor, count = {}, -np.inf, 0
    for run, objective in objectives.sort_values(kind="stable").items():
        if objective > floor + SAME_MINIMUM:
            floor, count = objective, count + 1
        numbers[run] = count
    return pd.Series(numbers, dtype="Int64")


def jitter(base: Fit, fitted: Run, settings: Jitter, batches: list[Run]) -> tuple[Run, Run | None]:
    """The table of minima, and the full results of the best run if it beats the fit."""
    runs, estimates = (pd.concat([b.tables[key] for b in batches]) for key in ("runs", "estimates"))
    runs = runs.sort_values("run").set_index("run")
    # The fit is run 0 here, so that its own minimum is listed even if no run finds it again.
    everything = pd.concat([pd.DataFrame([headline(base)]), runs[runs.converged]])
    everything = everything.assign(minimum=number_minima(everything.objective))
    runs = runs.assign(
        minimum=everything.minimum,
        better=runs.converged & (runs.objective < base.objective - SAME_MINIMUM),
    )
    lowest = everything.sort_values("objective", kind="stable").drop_duplicates("minimum")
    minima = lowest[["minimum", "objective", *HEADLINE]].assign(
        runs=lowest.minimum.map(runs.minimum.value_counts()).fillna(0).astype(int),
        change=lowest.objective - base.objective,
        is_fit=lowest.minimum == everything.minimum[0],
    )
    points = {
        minimum: estimates.estimate[estimates.run == run].to_numpy() if run else base.x
        for run, minimum in lowest.minimum.head(MINIMA_DESCRIBED).items()
    }
    better = bool(runs.better.any())
    best = summarise(finish(base.problem, points[1]), fitted.summary["model"]) if better else None
    tables = {
        "runs": runs.reset_index(),
        "minima": minima,
        **_describe(base, best or fitted, points),
    }
    summary = {
        "runs": len(runs),
        "converged": int(runs.converged.sum()),
        "failed": int(runs.failed.sum()),
        "at_best": int((runs.minimum == 1).sum()),
        "better": int(runs.better.sum()),
        "minima": len(minima),
        "best_objective": minima.objective.iloc[0],
        "adopted": better and settings.adopt_best,
    }
    if better:
        log.warning(
            "%d runs beat the fit, by up to %.3f", summary["better"], -minima.change.iloc[0]
        )
    return Run(laid_out("jitter", tables), summary, fitted.units), best


def _describe(base: Fit, best: Run, points: dict[int, Array]) -> dict[str, pd.DataFrame]:
    """Each minimum's components, and the parameters that set it apart from the lowest."""
    problem, components, separating = base.problem, [], []
    table, parameters = problem.structure.parameters, best.tables["parameters"]
    # A twentieth of the range stands in for a standard error that is larger, or missing on a bound.
    cap = (table.upper - table.lower) / 20
    scale = parameters.se.clip(upper=cap).fillna(cap.where(parameters.on_bound))
    for minimum, x in points.items():
        scores, laplace = problem.outputs(x).scores, evaluate(problem, x).laplace
        components.append(objective_table(problem, scores, laplace).assign(minimum=minimum))
        own = table[["name"]].assign(
            minimum=minimum, value=natural(table, x), best_value=natural(table, points[1])
        )
        own["distance"] = (own.value - own.best_value).abs() / scale
        separating.append(own[own.distance > 0.1].nlargest(PARAMETERS_NAMED, "distance"))
    return {"components": pd.concat(components), "separating": pd.concat(separating)}
