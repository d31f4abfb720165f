"""One-step-ahead residuals of the size compositions."""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from crabsafe.analyses.composition_errors import composition_errors, shares
from crabsafe.analyses.distributions import finished
from crabsafe.model.grid import Array
from crabsafe.model.observations.compositions import Compositions
from crabsafe.model.problem import Problem
from crabsafe.schema.uncertainty import OneStepAhead
from crabsafe.summarise.run import Run


def osa_residuals(problem: Problem, x: Array, seed: int) -> pd.DataFrame:
    """Every fitted bin, numbered by composition as in the fit's own table."""
    rng, scores = np.random.default_rng(seed), problem.outputs(x).scores.datasets
    frames, count = [], 0
    for name, dataset in problem.structure.datasets.items():
        if not isinstance(dataset, Compositions):
            continue
        data, residual = problem.data[name], np.full(dataset.live.size, np.nan)
        for places, errors in composition_errors(dataset, data, scores[name]):
            if (observed := data["observed"].ravel()[places]).any():
                residual[places[:-1]] = errors.residuals(shares(observed), rng)
        row = np.nonzero(dataset.live)[0]
        bins = dataset.bins.assign(composition=count + row + 1, likelihood=name)
        frames.append(bins.assign(residual=residual[dataset.live.ravel()])[data["weight"][row] > 0])
        count += len(dataset.live)
    return pd.concat(frames, ignore_index=True)


def osa(problem: Problem, x: Array, fit: Run, settings: OneStepAhead) -> Run:
    residuals = osa_residuals(problem, x, settings.seed)
    by_series = residuals.groupby(["series", "likelihood"], sort=False).residual
    statistics = by_series.agg(n="count", mean="mean", sdnr="std").reset_index()
    freedom = (statistics.n - 1).where(statistics.n > 1)
    for column, tail in (("sdnr_lower", 0.975), ("sdnr_upper", 0.025)):
        statistics[column] = np.sqrt(chdtri(freedom, tail) / freedom)
    summary = {"n": residuals.residual.count(), "sdnr": residuals.residual.std()}
    summary |= {"converged": fit.summary["converged"], "warning": []}
    return finished("osa", {"residuals": residuals, "statistics": statistics}, summary, fit)
