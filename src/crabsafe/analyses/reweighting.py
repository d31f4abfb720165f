"""Iterative reweighting of composition sample sizes, by Francis or by McAllister and Ianelli."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from crabsafe.estimate.fit import Fit, Refitter, finish
from crabsafe.model.observations.compositions import Compositions
from crabsafe.model.problem import Problem, multipliers
from crabsafe.schema.analyses import Reweighting
from crabsafe.summarise import residuals
from crabsafe.summarise.fits import compositions_table
from crabsafe.summarise.quantities import headline
from crabsafe.summarise.run import Run, laid_out

log = logging.getLogger(__name__)
METHODS = ("francis", "mcallister_ianelli")


def with_multipliers(problem: Problem, by_series: dict[str, float]) -> Problem:
    for name, dataset in problem.structure.datasets.items():
        if isinstance(dataset, Compositions):
            given = dataset.rows.series.map(by_series).to_numpy(float)
            kept = problem.data[name]["multiplier"]
            problem = problem.with_data(name, multiplier=np.where(np.isnan(given), kept, given))
    return problem


def factors(fit: Fit, method: str) -> dict[str, float]:
    """What the method would multiply each series' present sample sizes by.

    A series that estimates its own spread is left out, as is one with too few years.
    """
    structure = fit.problem.structure
    bins = compositions_table(fit.problem, fit.problem.outputs(fit.x).scores)
    found = {}
    for dataset in structure.datasets.values():
        if isinstance(dataset, Compositions):
            for series in dataset.rows.series[
                dataset.weighted_by_sample_size(fit.problem.free)
            ].unique():
                own = bins[(bins.series == series) & bins.fitted]
                found[series] = getattr(residuals, method)(residuals.by_composition(own))
    return {
        series: factor for series, factor in found.items() if np.isfinite(factor) and factor > 0
    }


def iterate(refit: Refitter, fit: Fit, settings: Reweighting) -> tuple[Fit, bool, pd.DataFrame]:
    """Refit until no multiplier moves. Returns the last fit, whether it settled, and each step."""
    rows, settled = [], False
    for iteration in range(settings.max_iterations + 1):
        present, asked, state = (
            multipliers(fit.problem),
            factors(fit, settings.method),
            headline(fit),
        )
        wanted = {s: min(present[s] * f, 1 if settings.cap else np.inf) for s, f in asked.items()}
        labels = {"method": settings.method, "iteration": iteration}
        rows += [
            labels | {"series": s, "multiplier": present[s], "factor": f} | state
            for s, f in asked.items()
        ]
        change = max((abs(wanted[s] / present[s] - 1) for s in wanted), default=0.0)
        log.info(
            "%s, iteration %d: weights move by up to %.1f%%",
            settings.method,
            iteration,
            100 * change,
        )
        settled = change <= settings.tolerance
        if settled or iteration == settings.max_iterations:
            break
        fit = refit(with_multipliers(fit.problem, wanted), fit.x)
    return fit, settled and fit.converged, pd.DataFrame(rows)


def reweight(base: Fit, settings: Reweighting) -> tuple[Fit, bool]:
    """The full fit at the weights that the method ends at, and whether they settled."""
    fit, settled, _ = iterate(Refitter(base), base, settings)
    return finish(replace(fit.problem, start=base.problem.start), fit.x, base.evaluations), settled


def reweighting(base: Fit, settings: Reweighting) -> Run:
    """Both methods from the model's own weights. The summary is that of the chosen one."""
    refit, configured = Refitter(base), multipliers(base.problem)
    steps, weights = [], []
    summary: dict[str, object] = {}
    for method in sorted(METHODS, key=lambda method: method != settings.method):
        fit, settled, own = iterate(refit, base, settings.model_copy(update={"method": method}))
        steps.append(own)
        weights += [
            {
                "method": method,
                "series": s,
                "configured": configured[s],
                "multiplier": m,
                "settled": settled,
            }
            for s, m in multipliers(fit.problem).items()
            if len(own) and s in set(own.series)
        ]
        count = int(own.iteration.max()) if len(own) else 0
        summary = summary or {"method": method, "converged": settled, "iterations": count}
    tables = {"iterations": pd.concat(steps), "weights": pd.DataFrame(weights)}
    return Run(laid_out("reweighting", tables), summary, base.problem.structure.units)
