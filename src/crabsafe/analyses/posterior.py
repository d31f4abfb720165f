"""The posterior in three kinds of job: one warm-up, the chains, and their summary."""

from typing import Any

import jax
import numpy as np
import pandas as pd

from crabsafe.advice.windows import averages
from crabsafe.analyses.distributions import advice_spread, finished, risks, spread
from crabsafe.analyses.progress import progress
from crabsafe.estimate.derived import SERIES
from crabsafe.estimate.posterior import PosteriorDensity, without_information
from crabsafe.estimate.sampler import Checkpoint, Metric, Sampler
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem, natural
from crabsafe.schema.errors import InputError
from crabsafe.schema.results import HEADLINE
from crabsafe.schema.uncertainty import Posterior
from crabsafe.summarise.quantities import quantities, unit_of
from crabsafe.summarise.run import Run

MAX_RHAT, MIN_ESS, MAX_DIVERGENT_SHARE = 1.01, 400, 0.01


def _sampler(density: PosteriorDensity, settings: Posterior, kept: Checkpoint | None) -> Sampler:
    tuning = (settings.target_acceptance, settings.max_depth, settings.seed)
    return Sampler(density, density.problem.arguments, *tuning, checkpoint=kept)


def warm_up(
    problem: Problem, x: Array, settings: Posterior, checkpoint: Checkpoint | None = None
) -> Run:
    """The mass matrix that all chains share, tuned from the Hessian at the estimates x."""
    held, names = without_information(problem, x), problem.structure.parameters.name
    if not (problem.free & ~held).any():
        raise InputError("analyses.posterior: the model estimates no parameter. Give one a phase.")
    density = PosteriorDensity(problem, x, held)
    metric = _sampler(density, settings, checkpoint).warm_up(
        density.first_metric(), settings.warmup
    )
    tables = {
        "centre": pd.DataFrame({"name": names[density.sampled], "value": metric.centre}),
        "root": pd.DataFrame({"value": metric.root.ravel()}),
    }
    summary = {"log_step": metric.log_step, "held": names[held].tolist()}
    return Run(tables, summary, problem.structure.units)


def chain(
    problem: Problem,
    x: Array,
    settings: Posterior,
    warm: Run,
    number: int,
    checkpoint: Checkpoint | None = None,
) -> Run:
    """One chain's draws, on the optimiser's scale."""
    names = problem.structure.parameters.name
    density = PosteriorDensity(problem, x, names.isin(warm.summary["held"]).to_numpy())
    centre, root = (warm.tables[key].value.to_numpy() for key in ("centre", "root"))
    metric = Metric(centre, root.reshape(len(centre), -1), warm.summary["log_step"])
    positions, statistics = _sampler(density, settings, checkpoint).sample(
        number, metric, settings.burn_in, settings.draws, settings.thin
    )
    values, draw = density.transform(positions)[0], np.arange(1, settings.draws + 1)
    objective = [problem(density.whole(one))[0] for one in values]
    draws = pd.DataFrame({"chain": number, "draw": draw, "objective": objective} | statistics)
    long = {
        "chain": number,
        "draw": np.repeat(draw, len(centre)),
        "name": np.tile(names[density.sampled], len(draw)),
        "estimate": values.ravel(),
    }
    tables = {
        "draws": draws.astype(dict.fromkeys(("divergent", "gradients", "at_max_depth"), int)),
        "parameter_draws": pd.DataFrame(long),
    }
    summary = {"held": warm.summary["held"], "iterations": settings.draws * settings.thin}
    return Run(tables, summary, problem.structure.units)


def parameter_vectors(problem: Problem, x: Array, parameter_draws: pd.DataFrame) -> Array:
    """(draw, parameter), with the values of x for parameters that were not sampled."""
    names = parameter_draws.name.unique()
    values = parameter_draws.estimate.to_numpy().reshape(-1, len(names))
    vectors = np.tile(x, (len(values), 1))
    vectors[:, pd.Index(problem.structure.parameters.name).get_indexer(names)] = values
    return vectors


def mixing(draws: Array, chains: int) -> dict[str, Array]:
    """Rank-normalised split R-hat and effective sizes of each column; blank for a constant."""
    from arviz_stats.base import array_stats

    varies = np.ptp(draws, axis=0) > 1e-12 * np.abs(draws).max(0)
    own = draws.T[varies].reshape(varies.sum(), chains, len(draws) // chains)
    found = {key: np.full(len(varies), np.nan) for key in ("rhat", "ess_bulk", "ess_tail")}
    if varies.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            found["rhat"][varies] = array_stats.rhat(own)
            found["ess_bulk"][varies] = array_stats.ess(own)
            found["ess_tail"][varies] = array_stats.ess(own, method="tail", prob=(0.05, 0.95))
    return found


def posterior(problem: Problem, x: Array, fit: Run, settings: Posterior, chains: list[Run]) -> Run:
    """The chains together, with the advice at every draw and a verdict on their mixing."""
    draws, parameter_draws = (
        pd.concat([one.tables[key] for one in chains], ignore_index=True)
        for key in ("draws", "parameter_draws")
    )
    vectors = parameter_vectors(problem, x, parameter_draws)
    advice, series = _derive(problem, vectors)
    draws, table = draws.assign(**advice), problem.structure.parameters
    sampled = table.name.isin(parameter_draws.name.unique()).to_numpy()
    values = natural(table, vectors)[:, sampled]
    parameters = table.assign(estimate=natural(table, x))[sampled]
    tables = {
        "parameters": parameters.assign(**spread(values), **mixing(values, len(chains))),
        "advice": advice_spread(draws, problem, fit).assign(
            **mixing(draws[list(HEADLINE)].to_numpy(), len(chains))
        ),
        "series": pd.concat(_series(key, own, problem, fit) for key, own in series.items()),
        "draws": draws,
        "parameter_draws": parameter_draws,
        "chains": _chains(draws),
    }
    completed = series["mmb"][:, fit.summary["advice_year"] - 1 - fit.summary["first_year"]]
    summary = _verdict(tables, sum(one.summary["iterations"] for one in chains))
    summary["converged"] &= fit.summary["converged"]
    summary |= {"held": chains[0].summary["held"]} | risks(draws, completed, settings.p_star, fit)
    return finished("posterior", tables, summary, fit)


def _derive(problem: Problem, vectors: Array) -> tuple[dict[str, Array], dict[str, Array]]:
    """The advice by draw, and series by (draw, year)."""
    weights, advice, series = jax.device_put(averages(problem)), [], []
    for x in progress(list(vectors), "advice at each draw"):
        own = quantities(problem, x, weights)
        advice.append([own["advice"][key] for key in HEADLINE])
        series.append([own["series"][key][:-1] for key in ("mmb", "total_recruitment")])
    by_quantity = dict(zip(HEADLINE, np.array(advice).T, strict=True))
    return by_quantity, dict(zip(SERIES, np.swapaxes(series, 0, 1), strict=True))


def _series(key: str, draws: Array, problem: Problem, fit: Run) -> pd.DataFrame:
    rows = fit.tables["series"].query("quantity == @key and area == 'all' and sex == 'all'")
    return rows.assign(estimate=rows.value, unit=unit_of(key, problem), **spread(draws))


def _chains(draws: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "draws": ("draw", "size"),
        "step_size": ("step_size", "first"),
        "acceptance": ("acceptance", "mean"),
        "divergences": ("divergent", "sum"),
    } | {key: (key, "sum") for key in ("at_max_depth", "gradients")}
    by_chain = draws.assign(step_size=np.exp(draws.log_step)).groupby("chain", as_index=False)
    return by_chain.agg(**columns)


def _verdict(tables: dict[str, pd.DataFrame], iterations: int) -> dict[str, Any]:
    """Judged on every parameter, MMB and the OFL. A parameter that never moved has failed.

    The advice is given as quantiles, so its effective size is that of the bulk or the tails,
    whichever is less.
    """
    chains, advice = tables["chains"], tables["advice"].set_index("quantity").loc[["mmb", "ofl"]]
    advice["ess"] = advice[["ess_bulk", "ess_tail"]].min(axis=1)
    parameters = tables["parameters"].set_index("name")
    parameters["ess"] = parameters.ess_bulk
    judged = pd.concat([parameters.fillna({"rhat": np.inf, "ess": 0.0}), advice])
    rhat, ess = judged.rhat, judged.ess
    share, doubts = chains.divergences.sum() / iterations, []
    if rhat.max() >= MAX_RHAT:
        doubts.append(f"R-hat is {rhat.max():.3f} for {rhat.idxmax()}, not under {MAX_RHAT}")
    if ess.min() <= MIN_ESS:
        doubts.append(
            f"the effective size is {ess.min():.0f} for {ess.idxmin()}, not over {MIN_ESS}"
        )
    remedies = ["draws or thin"] * bool(doubts)
    if share >= MAX_DIVERGENT_SHARE:
        doubts.append(f"{share:.1%} of iterations diverged")
        remedies.append("target_acceptance")
    warning = (
        f"The posterior has not converged: {'; '.join(doubts)}. Raise {', and '.join(remedies)}."
    )
    return {
        "converged": not doubts,
        "warning": [warning] * bool(doubts),
        "chains": len(chains),
        "draws": chains.draws.sum(),
        "max_rhat": rhat.max(),
        "min_ess": ess.min(),
        "min_ess_tail": judged.ess_tail.min(),
        "divergences": chains.divergences.sum(),
        "divergent_share": share,
        "worst_rhat": rhat.idxmax(),
        "worst_ess": ess.idxmin(),
        "advice_max_rhat": advice.rhat.max(),
        "advice_min_ess": advice.ess.min(),
        "gradients": chains.gradients.sum(),
    }
