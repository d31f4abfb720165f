"""Retrospective peels, Mohn's rho and hindcasts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crabsafe.analyses.peels import peel, survey_rows, survey_year, without_survey
from crabsafe.analyses.progress import progress
from crabsafe.analyses.reweighting import iterate
from crabsafe.estimate.fit import Fit, Refitter
from crabsafe.schema.analyses import Retrospective, Reweighting
from crabsafe.schema.errors import InputError
from crabsafe.summarise.quantities import headline, quantities, unit_of
from crabsafe.summarise.run import Run, laid_out

_SERIES = {"mmb": "mmb", "recruitment": "total_recruitment"}


def peels(refit: Refitter, count: int) -> Iterator[Fit]:
    """The fit, then each of `count` peels, started from the one before."""
    fit, problem = refit.base, refit.base.problem
    if count >= problem.last_year - problem.structure.grid.first:
        raise InputError(f"analyses: {count} peels would leave under two years. Ask for fewer.")
    yield fit
    for years in progress(range(1, count + 1), "peels"):
        peeled = peel(problem, years, fit.x if fit.converged else refit.base.x)
        fit = refit(peeled, peeled.start)
        yield fit


def mohns_rho(errors: pd.Series) -> float:
    """The mean over peels of (peel's terminal estimate - the fit's in that year) / the fit's."""
    return float(errors.mean())


def retrospective(base: Fit, settings: Retrospective) -> Run:
    refit, grid = Refitter(base), base.problem.structure.grid
    full = quantities(base.problem, base.x)["series"]
    rows, series, hindcasts = [], [], []
    for number, fit in enumerate(peels(refit, settings.peels)):
        if number and settings.reweight:
            fit = iterate(refit, fit, Reweighting(method=settings.reweight))[0]
        own, end = quantities(fit.problem, fit.x)["series"], fit.problem.last_year - grid.first
        labels = {"peel": number, "last_year": fit.problem.last_year}
        row = labels | headline(fit) | {"recruitment": own["total_recruitment"][end]}
        for name, key in _SERIES.items():
            row[f"{name}_error"] = own[key][end] / full[key][end] - 1
            columns: dict[str, object] = {
                "quantity": name,
                "year": grid.years[: end + 1],
                "value": own[key][: end + 1],
            }
            columns |= {"unit": unit_of(name, fit.problem), "converged": fit.converged}
            series.append(pd.DataFrame(labels | columns))
        rows.append(row)
        if number < settings.peels:
            hindcasts.append(_hindcast(refit, fit).assign(peel=number))
    table, hindcast = pd.DataFrame(rows), pd.concat(hindcasts)
    good = table[(table.peel > 0) & table.converged]
    tables = {
        "peels": table,
        "series": pd.concat(series),
        "hindcast": hindcast,
        "mase": mase(hindcast),
    }
    summary: dict[str, float] = {"peels": settings.peels, "converged": len(good)}
    summary |= {f"rho_{name}": mohns_rho(good[f"{name}_error"]) for name in _SERIES}
    return Run(laid_out("retrospective", tables), summary, base.problem.structure.units)


def _hindcast(refit: Refitter, fit: Fit) -> pd.DataFrame:
    """A peel's prediction of its terminal survey, from a refit without that survey."""
    problem, year = fit.problem, survey_year(fit.problem)
    data = problem.data["totals"]
    rows = problem.structure.datasets["totals"].rows.assign(observed=data["observed"])
    rows = rows[survey_rows(problem)["totals"] & (data["weight"] > 0) & (rows.observed > 0)]
    keys = ["series", "area", "sex", "maturity", "shell"]
    rows = rows.assign(previous=rows.sort_values("year").groupby(keys)["observed"].shift())
    rows = rows[(rows.year == year) & rows.previous.notna()]
    if rows.empty:
        return rows.assign(predicted=np.nan, converged=True)
    blind = refit(without_survey(problem, year), fit.x)
    predicted = np.asarray(blind.problem.outputs(blind.x).scores.datasets["totals"]["predicted"])
    return rows.assign(predicted=predicted[rows.index], converged=blind.converged)


def mase(hindcast: pd.DataFrame) -> pd.DataFrame:
    """mean |ln(o / p)| / mean |ln(o / previous o)|. The adjusted form floors the divisor at 0.1."""
    rows = hindcast[hindcast.converged]
    errors = np.abs(np.log(rows[["predicted", "previous"]].div(rows.observed, axis=0)))
    groups = errors.groupby(rows.series.to_numpy(), sort=False)
    means = groups.mean().rename_axis("series")
    return means.assign(
        n=groups.size(),
        mase=means.predicted / means.previous,
        adjusted_mase=means.predicted / means.previous.clip(lower=0.1),
    ).reset_index()
