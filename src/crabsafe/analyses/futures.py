"""Runs every scenario of a projection from a set of parameter vectors."""

from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from crabsafe.advice.projection import HARVESTS, Origin, Points, Policy, Projector, Recruiting
from crabsafe.advice.reference import advise
from crabsafe.advice.stock_recruit import replacement
from crabsafe.advice.windows import averages, window
from crabsafe.analyses.progress import progress
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.schema.errors import InputError
from crabsafe.schema.results import HEADLINE
from crabsafe.schema.uncertainty import Projection, Recruits

_DRAWS_AT_ONCE = 50


class Futures(NamedTuple):
    """By draw: the advice, MMB in the year before it, and each scenario's results by year."""

    advice: pd.DataFrame
    completed_mmb: Array
    paths: dict[str, dict[str, Array]]


def recruitment_years(problem: Problem, recruits: Recruits) -> Array:
    """A mask of the model's years."""
    return window(problem, recruits.years or problem.advice.years.recruitment)


def project(problem: Problem, vectors: Array, settings: Projection) -> Futures:
    """One path for each vector and scenario. A draw's random numbers depend on its place alone."""
    scenarios = settings.all_scenarios()
    recruits = {name: own.recruitment or settings.recruitment for name, own in scenarios.items()}
    has_curve = any(own.has_curve for own in recruits.values())
    projector = Projector(problem.structure, settings.state_rule, has_curve)
    weights, size = jax.device_put(averages(problem)), min(_DRAWS_AT_ONCE, len(vectors))
    start, depth, parts = int(weights.start), max(own.lag for own in recruits.values()), []
    for first in progress(range(0, len(vectors), size), "groups of paths"):
        # The last group is filled up, so that it has the shape that was compiled.
        draws, found = np.minimum(first + np.arange(size), len(vectors) - 1), []
        for x in vectors[draws]:
            state = problem.outputs(x).state
            own = advise(problem.structure, state, weights)
            found.append((own, jax.device_get(projector.origin(state, weights, own["fmsy"]))))
        advice, origin = jax.tree.map(lambda *each: np.stack(each), *found)
        points = Points(advice["fmsy"], advice["bmsy"], _reference(problem, origin, settings))
        earlier = origin.mmb[:, np.maximum(start - 1 - np.arange(depth), 0)]
        paths = {}
        for name, scenario in scenarios.items():
            streams = [np.random.default_rng([settings.seed, 1, draw]) for draw in draws]
            recruiting = _recruiting(
                problem, recruits[name], origin, earlier, streams, settings.years
            )
            policy = Policy(
                HARVESTS.index(scenario.harvest),
                *map(float, (scenario.f, scenario.multiplier, scenario.bycatch)),
            )
            paths[name] = jax.device_get(projector.paths(policy, origin, points, recruiting))
        parts.append(({key: advice[key] for key in HEADLINE}, earlier[:, 0], paths))
    whole = jax.tree.map(lambda *each: np.concatenate(each)[: len(vectors)], *parts)
    return Futures(pd.DataFrame(whole[0]), whole[1], {name: whole[2][name] for name in scenarios})


def _reference(problem: Problem, origin: Origin, settings: Projection) -> Array:
    rule = settings.state_rule
    if rule is None or rule.reference:
        return np.full(len(origin.state_index), rule.reference if rule else 1.0)
    return np.asarray(origin.state_index)[:, window(problem, rule.reference_years)].mean(1)


def _recruiting(
    problem: Problem,
    recruits: Recruits,
    origin: Origin,
    earlier_mmb: Array,
    streams: list[np.random.Generator],
    years: int,
) -> Recruiting:
    """Resampling takes whole years, so that areas and sexes keep their good years together."""
    past, count = np.asarray(origin.recruits)[:, recruitment_years(problem, recruits)], len(streams)
    numbers = np.repeat(past.mean(1, keepdims=True), years, axis=1)
    a, phi = np.zeros(count), np.ones(count)
    if recruits.method == "resample":
        chosen = np.array([rng.uniform(size=years) * past.shape[1] for rng in streams], int)
        numbers = past[np.arange(count)[:, None], chosen]
    elif recruits.has_curve:
        a, phi = _curve(recruits, origin)
        totals = past.sum((2, 3, 4))
        factor = _lognormal(recruits, totals, streams, years) / totals.mean(1, keepdims=True)
        numbers = numbers * factor[..., None, None, None]
    ricker, lag = np.full(count, recruits.method == "ricker"), np.full(count, recruits.lag)
    return Recruiting(numbers, a, phi, ricker, earlier_mmb, lag)


def _curve(recruits: Recruits, origin: Origin) -> tuple[Any, Any]:
    assert origin.per_recruit is not None
    a = replacement(recruits.method, origin.per_recruit, recruits.steepness)
    if np.isnan(origin.per_recruit.k).all() and not recruits.steepness:
        raise InputError(
            "analyses.projection: the directed fleets retain nothing at F_MSY, so no curve has its "
            "peak yield there. Give recruitment a steepness."
        )
    if (a >= origin.per_recruit.fished).any():
        raise InputError(
            f"analyses.projection: with steepness {recruits.steepness:g} the stock cannot replace "
            "itself at F_MSY, so no curve passes through B_MSY. Raise the steepness, or remove it."
        )
    return np.maximum(a, 1e-12 * origin.per_recruit.fished), origin.per_recruit.fished


def _lognormal(
    recruits: Recruits, totals: Array, streams: list[np.random.Generator], years: int
) -> Array:
    """exp(sd e - sd^2 / 2), where e' = rho e + sqrt(1 - rho^2) N(0, 1) always has variance 1."""
    logs, rho = np.log(totals + 1e-300), recruits.autocorrelation
    sd = (
        logs.std(1, ddof=min(1, logs.shape[1] - 1))[:, None] if recruits.sd is None else recruits.sd
    )
    e = np.array([rng.normal(size=years) for rng in streams])
    for year in range(1, years):
        e[:, year] = rho * e[:, year - 1] + np.sqrt(1 - rho**2) * e[:, year]
    return np.exp(sd * e - sd**2 / 2)
