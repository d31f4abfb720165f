"""The simulation self-test: does the model recover a truth that it made itself?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from crabsafe.analyses.distributions import Z95, finished
from crabsafe.analyses.progress import progress
from crabsafe.analyses.simulate import simulate
from crabsafe.analyses.truth import Recentred, Truths
from crabsafe.estimate.curvature import Covariance
from crabsafe.estimate.derived import SERIES, Derived
from crabsafe.estimate.fit import Fit, Refitter, covariance_of
from crabsafe.model.grid import Array
from crabsafe.model.problem import natural
from crabsafe.schema.uncertainty import SelfTest
from crabsafe.summarise.run import Run

QUANTITIES = ("mmb", "recruitment", "bmsy", "ofl")


def self_test_batch(base: Fit, settings: SelfTest, numbers: range) -> Run:
    """Simulate and refit. Each run has its own random stream, and starts from its truth."""
    refit, truths, derived = Refitter(base), Truths(base, settings), Derived(base.problem)
    runs, estimates, errors = [], [], []
    for number in progress(numbers, "simulated refits"):
        rng = np.random.default_rng([settings.seed, number])
        truth, tilt = truths.draw(rng)
        problem = replace(simulate(base.problem, truth, rng, base.x), start=truth)
        fit = refit(Recentred.of(problem, tilt=tilt), truth)
        spread = covariance_of(fit)
        labels = {"run": number, "converged": fit.converged}
        state = {"objective": fit.objective, "max_gradient": fit.max_gradient}
        runs.append(labels | state | {"positive_definite": spread.positive_definite})
        parts = [_quantities(fit, truth, spread, derived), _parameters(fit, truth, spread)]
        estimates.append(pd.concat(parts).assign(**labels))
        errors.append(_yearly_errors(fit.x, truth, derived).assign(**labels))
    tables = {
        "runs": pd.DataFrame(runs),
        "estimates": pd.concat(estimates, ignore_index=True),
        "errors": pd.concat(errors, ignore_index=True),
    }
    return Run(tables, {"redrawn": truths.redrawn}, base.problem.structure.units)


def _quantities(fit: Fit, truth: Array, spread: Covariance, derived: Derived) -> pd.DataFrame:
    """With lognormal intervals by the delta method."""
    true, rows = derived.values(truth), []
    for name in QUANTITIES:
        value, gradient = derived(fit.x, name)
        cv = np.linalg.norm(gradient[fit.problem.free] @ spread.root) / (value + 1e-300)
        factor = np.exp(Z95 * min(cv, 100))
        rows.append(("quantity", name, true[name], value, value / factor, value * factor))
    return pd.DataFrame(rows, columns=["kind", "name", "truth", "estimate", "lower", "upper"])


def _parameters(fit: Fit, truth: Array, spread: Covariance) -> pd.DataFrame:
    """With normal intervals on the optimiser's scale. An unidentified one spans its bounds."""
    table, free, width = fit.problem.structure.parameters, fit.problem.free, 0 * truth
    width[free] = np.where(spread.unidentified, np.inf, Z95 * np.linalg.norm(spread.root, axis=1))
    lower, upper = (np.clip(fit.x + sign * width, *fit.problem.bounds) for sign in (-1, 1))
    columns = {"truth": truth, "estimate": fit.x, "lower": lower, "upper": upper}
    with np.errstate(over="ignore"):
        values = {key: natural(table, x) for key, x in columns.items()}
    rows = pd.DataFrame({"kind": "parameter", "name": table.name} | values)
    return rows[free & (table.kind != "deviation")]


def _yearly_errors(x: Array, truth: Array, derived: Derived) -> pd.DataFrame:
    with np.errstate(divide="ignore", invalid="ignore"):
        error = (derived.series(x) / derived.series(truth) - 1).ravel()
    labels = pd.MultiIndex.from_product([SERIES, derived.years], names=["quantity", "year"])
    return labels.to_frame(index=False).assign(error=error)


def self_test(fit: Run, settings: SelfTest, batches: list[Run]) -> Run:
    """Bias, spread and coverage over the runs that converged."""
    runs, estimates, errors = (
        pd.concat([batch.tables[key] for batch in batches], ignore_index=True)
        for key in ("runs", "estimates", "errors")
    )
    truth = estimates.truth
    estimates["error"] = (estimates.estimate - truth) / truth.abs().where(truth != 0)
    estimates["covered"] = truth.between(estimates.lower, estimates.upper)
    good = estimates[estimates.converged].assign(square=lambda rows: rows.error**2)
    by_name = good.groupby(["kind", "name"], sort=False)
    recovery = by_name.agg(
        truth=("truth", "median"),
        median_estimate=("estimate", "median"),
        n=("run", "size"),
        median_error=("error", "median"),
        coverage=("covered", "mean"),
    ).assign(
        lower=by_name.error.quantile(0.025),
        upper=by_name.error.quantile(0.975),
        rmse=by_name.square.mean() ** 0.5,
    )
    by_year = errors[errors.converged].groupby(["quantity", "year"]).error
    levels = {"median_error": 0.5, "lower": 0.025, "q25": 0.25, "q75": 0.75, "upper": 0.975}
    series = pd.DataFrame({key: by_year.quantile(level) for key, level in levels.items()})
    failed = int((~runs.converged).sum())
    summary = {"runs": len(runs), "converged": len(runs) - failed}
    for key, column in (("coverage", "coverage"), ("bias", "median_error")):
        summary |= {f"{key}_{q}": recovery[column].get(("quantity", q)) for q in ("mmb", "ofl")}
    warning = f"{failed} of {len(runs)} refits did not converge, and are left out."
    notes = {"redrawn": batches[0].summary["redrawn"], "priors": settings.priors}
    tables = {"runs": runs, "estimates": estimates, "errors": errors}
    tables |= {"recovery": recovery.reset_index(), "series": series.reset_index()}
    return finished(
        "self_test", tables, summary | notes | {"warning": [warning] * bool(failed)}, fit
    )
