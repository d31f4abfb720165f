"""What the analyses of uncertainty share: the fit's covariance, and summaries of draws."""

from typing import Any

import numpy as np
import pandas as pd

from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.schema.results import HEADLINE
from crabsafe.schema.uncertainty_results import UNCERTAINTY_RESULTS
from crabsafe.summarise.quantities import unit_of
from crabsafe.summarise.run import Run

QUANTILES = {"lower": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "upper": 0.975}
Z95 = 1.959963984540054


def finished(step: str, tables: dict[str, pd.DataFrame], summary: dict[str, Any], fit: Run) -> Run:
    """An analysis' results, laid out as `schema.uncertainty_results` promises.

    `summary["warning"]` is a list of doubts. The fit's own come first.
    """
    layouts = UNCERTAINTY_RESULTS[step]
    tables = {
        name: table.reindex(columns=layouts[name][0].split()).reset_index(drop=True)
        for name, table in tables.items()
    }
    if "warning" in summary:
        doubts = ["The fit that this starts from did not converge."] * (
            not fit.summary["converged"]
        )
        summary = summary | {"warning": " ".join(doubts + summary["warning"]) or None}
    return Run(tables, summary, fit.units)


def saved_covariance(fit: Run) -> Array:
    """The fit's covariance among all parameters, with 0 for those that are fixed."""
    table, names = fit.tables["covariance"], pd.Index(fit.tables["parameters"].name)
    matrix = np.zeros((len(names), len(names)))
    matrix[names.get_indexer(table.row), names.get_indexer(table.column)] = table.value
    return matrix


def symmetric_root(matrix: Array) -> Array:
    """R with R R' = matrix, less any negative part. It keeps small variances beside large ones."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    values, vectors = np.linalg.eigh(matrix / (np.outer(scale, scale) + 1e-300))
    return scale[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def spread(draws: Array) -> dict[str, Array]:
    """The mean, sd and quantiles along the first axis."""
    quantiles = np.quantile(draws, list(QUANTILES.values()), axis=0)
    sd = draws.std(0, ddof=1) if len(draws) > 1 else np.full(draws.shape[1:], np.nan)
    return {"mean": draws.mean(0), "sd": sd} | dict(zip(QUANTILES, quantiles, strict=True))


def advice_spread(draws: pd.DataFrame, problem: Problem, fit: Run) -> pd.DataFrame:
    """One row a management quantity."""
    columns = {"quantity": HEADLINE, "estimate": [fit.summary[key] for key in HEADLINE]}
    units = [unit_of(key, problem) for key in HEADLINE]
    return pd.DataFrame(columns | spread(draws[list(HEADLINE)].to_numpy()) | {"unit": units})


def risks(draws: pd.DataFrame, completed_mmb: Array, p_star: float, fit: Run) -> dict[str, Any]:
    """The maximum ABC, which is the P* quantile of the OFL, and the chances of MMB under the MSST.

    `completed_mmb` is each draw's MMB in the year before that of the advice.
    """
    return {
        "ofl_median": draws.ofl.median(),
        "ofl_interval": draws.ofl.quantile([0.025, 0.975]).tolist(),
        "p_star": p_star,
        "max_abc": draws.ofl.quantile(p_star),
        "abc": fit.summary["abc"],
        "p_overfished": (completed_mmb < draws.bmsy / 2).mean(),
        "p_projected_below_msst": (draws.status < 0.5).mean(),
    }
