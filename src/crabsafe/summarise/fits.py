"""Observations beside their predictions, and the objective by component."""

import numpy as np
import pandas as pd

from crabsafe.model.observations.compositions import Compositions
from crabsafe.model.problem import Problem
from crabsafe.model.structure import Scores
from crabsafe.summarise.residuals import by_composition


def _rows(problem: Problem, scores: Scores, name: str) -> pd.DataFrame:
    """A dataset's rows with every one-dimensional column of its data and predictions."""
    if name not in problem.data:
        return pd.DataFrame()
    columns = problem.data[name] | scores.datasets[name]
    flat = {key: np.asarray(values) for key, values in columns.items() if np.ndim(values) == 1}
    rows = problem.structure.datasets[name].rows.assign(**flat)
    return rows.assign(fitted=rows.weight > 0, objective=rows.weight * rows.nll)


def observations_table(problem: Problem, scores: Scores) -> pd.DataFrame:
    rows, given = _rows(problem, scores, "totals"), problem.data["totals"]["observed"]
    inferred = rows.value.isna() & (rows.effort > 0)
    observed = np.where(inferred, rows.observed, given)
    scored = ((observed > 0) & (rows.cv > 0) & (rows.predicted > 1e-200)) | rows.fitted
    return rows.assign(
        observed=observed, residual=rows.residual.where(scored), sd=rows.sd.where(rows.cv > 0)
    )


def compositions_table(problem: Problem, scores: Scores) -> pd.DataFrame:
    frames, count = [], 0
    for name, dataset in problem.structure.datasets.items():
        if not isinstance(dataset, Compositions):
            continue
        data, own, live = problem.data[name], scores.datasets[name], dataset.live
        number, theta = np.nonzero(live)[0], np.asarray(own["theta"])
        n = data["sample_size"] * data["multiplier"]
        n = (1 + theta * n) / (1 + theta) if name == "dirichlet_multinomial" else n * theta
        with np.errstate(divide="ignore", invalid="ignore"):
            o, p = (
                (x / x.sum(1, keepdims=True))[live]
                for x in (data["observed"], np.asarray(own["predicted"]))
            )
            residual = np.where(
                (p > 1e-10) & (p < 1), (o - p) / np.sqrt(p * (1 - p) / n[number]), np.nan
            )
        bins = dataset.bins.assign(composition=count + number + 1, observed=o, predicted=p)
        bins = bins.assign(
            sample_size=n[number], residual=residual, fitted=data["weight"][number] > 0
        )
        bins["effective_sample_size"] = by_composition(bins).effective.to_numpy()[number]
        frames.append(bins[np.asarray(own["seen"])[number]])
        count += len(live)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def fit_tables(problem: Problem, scores: Scores) -> dict[str, pd.DataFrame]:
    maturity = _rows(problem, scores, "maturity")
    if len(maturity):
        p = maturity.predicted.where(maturity.predicted.between(1e-10, 1 - 1e-10))
        maturity["residual"] = (maturity.observed - p) * np.sqrt(
            maturity.sample_size / (p * (1 - p))
        )
    tags = [_rows(problem, scores, name) for name in ("tags", "recaptures")]
    tags = [rows.astype({"release": str, "recapture": str}) for rows in tags if len(rows)]
    return {
        "observations": observations_table(problem, scores),
        "compositions": compositions_table(problem, scores),
        "increments": _rows(problem, scores, "growth"),
        "tags": pd.concat([pd.DataFrame(), *tags]).rename(columns={"predicted": "probability"}),
        "maturity": maturity,
    }


def objective_table(problem: Problem, scores: Scores, laplace: float = 0.0) -> pd.DataFrame:
    """One row a component. Where its rows differ in weight, value is their weighted sum.

    `laplace` is what integrating out the random effects adds, as a fit holds it.
    """
    structure = problem.structure
    terms = [
        structure.prior_rows.assign(nll=np.asarray(scores.priors), weight=problem.prior_weights)
    ]
    for name, dataset in structure.datasets.items():
        rows = dataset.rows.rename(columns={"table": "group", "series": "component"})
        nll, weights = np.asarray(scores.datasets[name]["nll"]), problem.data[name]["weight"]
        terms.insert(-1, rows[["group", "component"]].assign(nll=nll, weight=weights))
    totals: dict[tuple[str, str], list[float]] = {}
    for key, own in pd.concat(terms).groupby(["group", "component"], sort=False):
        weight, weighted = own.weight.max(), (own.weight * own.nll)[own.weight > 0].sum()
        totals[key] = [weighted / weight if weight else own.nll.sum(), weight, weighted]
    extras = {(g, c): v for g, own in structure.model.constants.items() for c, v in own.items()}
    if structure.stock.growth.has_barrier:
        extras["penalties", "min_increment"] = float(scores.growth_barrier)
    if laplace:
        extras["deviations", "Laplace approximation"] = laplace
    for key, amount in extras.items():
        value, weight, weighted = totals.get(key, [0.0, 1.0, 0.0])
        totals[key] = [value + amount / (weight or 1), weight, weighted + amount]
    rows = [(*key, *values) for key, values in totals.items()]
    return pd.DataFrame(rows, columns=["group", "component", "value", "weight", "objective"])
