"""New data of every type from the likelihoods in use, with the real years, CVs and sample sizes.

A weight w on a series multiplies its log likelihood, so it divides the variance of its draws.
Rows that are not fitted stay as they are.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from crabsafe.analyses.composition_errors import composition_errors
from crabsafe.model.grid import Array
from crabsafe.model.observations.compositions import Compositions
from crabsafe.model.observations.dataset import Data
from crabsafe.model.observations.increments import Increments
from crabsafe.model.observations.maturity import Maturity
from crabsafe.model.observations.tags import Recaptured
from crabsafe.model.observations.totals import Totals
from crabsafe.model.problem import Problem

Random = np.random.Generator


def simulate(problem: Problem, x: Array, rng: Random, fitted: Array | None = None) -> Problem:
    """The problem with its observations drawn from the model at the parameters x.

    Variances and catchabilities that a likelihood works out from its own residuals are those at
    the parameters `fitted`, if x is not itself a fit to the problem's data.
    """
    scores = jax.device_get(problem.outputs(x).scores.datasets)
    if fitted is not None and (fitted != x).any():
        problem, scores = _moved(problem, fitted, x, scores)
    for name, dataset in problem.structure.datasets.items():
        draw = next(draw for kind, draw in _DRAWS.items() if isinstance(dataset, kind))
        problem = problem.with_data(name, **draw(dataset, problem.data[name], scores[name], rng))
    return problem


def _moved(problem: Problem, fitted: Array, x: Array, scores: Data) -> tuple[Problem, Data]:
    """The data moved with their predictions, so that their residuals at x are those of the fit."""
    before = jax.device_get(problem.outputs(fitted).scores.datasets)
    for name, dataset in problem.structure.datasets.items():
        data, now, then = problem.data[name], scores[name], before[name]
        if isinstance(dataset, Totals):
            ratio = np.where(_drawn(dataset, data), now["predicted"] / then["predicted"], 1.0)
            problem = problem.with_data(name, observed=data["observed"] * ratio)
        elif name in ("punt_kennedy", "multivariate_logistic"):
            moved = data["observed"] * now["predicted"] / (then["predicted"] + 1e-300)
            problem = problem.with_data(name, observed=moved)
    return problem, jax.device_get(problem.outputs(x).scores.datasets)


def _weight(data: Data) -> Array:
    return np.where(data["weight"] > 0, data["weight"], 1.0)


def _drawn(dataset: Totals, data: Data) -> Array:
    """Catches that F is solved from, and those inferred from effort, have no error."""
    known = [fleet.known_catch for fleet in dataset.stock.model.fleets.values()]
    return (data["weight"] > 0) & ~dataset.from_effort & ~dataset.rows.series.isin(known).to_numpy()


def _totals(dataset: Totals, data: Data, scores: Data, rng: Random) -> Data:
    options, sd = dataset.options, scores["sd"] / np.sqrt(_weight(data))
    # The likelihood's bias correction comes from the sd before any weight.
    shift = np.exp(options["bias_correction"] * dataset.logged * (sd**2 - scores["sd"] ** 2) / 2)
    centre = scores["predicted"] * shift + options["offset"] * (shift - 1)
    drawn = dataset.draw(rng, np.maximum(centre, 1e-6 * scores["predicted"]), sd)
    observed = np.where(_drawn(dataset, data), drawn, data["observed"])
    # The normal's sd is cv times the observation, and must stay the sd that was drawn with.
    normal = _drawn(dataset, data) & (options["likelihood"] == "normal")
    ratio = np.divide(data["observed"], observed, out=np.ones(len(observed)), where=normal)
    return {"observed": observed, "cv": data["cv"] * ratio}


def _compositions(dataset: Compositions, data: Data, scores: Data, rng: Random) -> Data:
    observed, predicted = data["observed"].copy(), scores["predicted"].ravel()
    for places, errors in composition_errors(dataset, data, scores):
        observed.flat[places] = errors.draw(rng) * predicted[places].sum()
    return {"observed": observed}


def _maturity(dataset: Maturity, data: Data, scores: Data, rng: Random) -> Data:
    n = np.maximum(np.round(data["sample_size"] * _weight(data)), 1).astype(int)
    p = np.clip(scores["predicted"], 0, 1)
    if dataset.dispersion.given.any():
        m = scores["theta"] * np.maximum(data["sample_size"], 1e-10)
        p = np.where(dataset.dispersion.given, rng.beta(m * p + 1e-12, m * (1 - p) + 1e-12), p)
    drawn = rng.binomial(n, p) / n
    return {"observed": np.where(data["weight"] > 0, drawn, data["observed"])}


def _increments(dataset: Increments, data: Data, scores: Data, rng: Random) -> Data:
    mean, sd = scores["predicted"], scores["sd"] / np.sqrt(_weight(data))
    size, e = np.maximum(mean, 1e-10), rng.normal(size=len(mean)) * sd
    outlying = rng.uniform(size=len(mean)) < scores["outliers"]
    anywhere = dataset.limits + dataset.range * rng.uniform(size=len(mean))
    drawn = np.select(
        [data["weight"] == 0, dataset.kind == "gamma", dataset.kind == "normal"],
        [
            data["observed"],
            rng.gamma((size / sd) ** 2, sd**2 / size),
            np.where(outlying, anywhere, mean + e),
        ],
        size * np.exp(np.minimum(e, 100)),
    )
    return {"observed": drawn}


def _recaptures(dataset: Recaptured, data: Data, scores: Data, rng: Random) -> Data:
    """Each row's crab are spread afresh over all sizes, or areas, of recapture."""
    chances = scores["chances"][dataset.release]
    if dataset.dispersion.given.any():
        # One Dirichlet draw for each sample, which its rows share.
        first = np.unique(dataset.sample, return_index=True)[1]
        m = scores["theta"][first] * np.bincount(
            dataset.sample, data["count"] * (data["weight"] > 0)
        )
        drawn = rng.gamma(m[:, None] * chances[first])[dataset.sample] + 1e-300
        chances = np.where(dataset.dispersion.given[:, None], drawn, chances)
    n = np.maximum(np.round(data["count"] * _weight(data)), 1).astype(int)
    return {"shares": rng.multinomial(n, chances / chances.sum(1, keepdims=True)) / n[:, None]}


_DRAWS: dict[type, Callable[[Any, Data, Data, Random], Data]] = {
    Totals: _totals,
    Compositions: _compositions,
    Maturity: _maturity,
    Increments: _increments,
    Recaptured: _recaptures,
}
