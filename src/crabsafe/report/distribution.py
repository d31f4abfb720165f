"""The distribution of the preferred model's OFL, from the best source that there is."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from crabsafe.report.marks import Z95
from crabsafe.report.results import Results, Run

P_STAR = 0.49
_DRAWN_FROM = {"posterior": "the posterior", "normal": "the normal approximation"}


class Distribution(NamedTuple):
    source: str
    lower: float
    upper: float
    p_star: float
    max_abc: float
    """The P* quantile of the OFL."""
    draws: pd.DataFrame | None = None


def log_sd(run: Run, quantity: str) -> float:
    """sqrt(ln(1 + cv^2)), from a delta-method standard error."""
    cv = run.value(quantity, "se") / run.value(quantity) if run.value(quantity) > 0 else np.nan
    return float(np.sqrt(np.log1p(cv**2))) if 0 < cv < 10 else np.nan


def distribution(results: Results) -> Distribution | None:
    """From a converged posterior, or a projection's draws, or else a lognormal approximation."""
    for kind in ("posterior", "projection"):
        run = results.preferred_analysis(kind)
        if run and not run.flaw and run.summary.get("max_abc") is not None:
            found = run.summary
            if source := _DRAWN_FROM.get(found.get("parameters", "posterior")):
                lower, upper = found["ofl_interval"]
                draws = run.tables["draws"]
                return Distribution(source, lower, upper, found["p_star"], found["max_abc"], draws)
    ofl, sigma = results.preferred.value("ofl"), log_sd(results.preferred, "ofl")
    if not np.isfinite(sigma):
        return None
    lower, upper, largest = ofl * np.exp(
        sigma * np.array([-Z95, Z95, NormalDist().inv_cdf(P_STAR)])
    )
    return Distribution("a lognormal approximation", lower, upper, P_STAR, largest)
