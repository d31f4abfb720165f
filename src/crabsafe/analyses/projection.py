"""Stochastic projections, the status determinations and the rebuilding analysis."""

import math
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.analyses.distributions import (
    advice_spread,
    finished,
    risks,
    saved_covariance,
    spread,
    symmetric_root,
)
from crabsafe.analyses.futures import Futures, project, recruitment_years
from crabsafe.analyses.posterior import parameter_vectors
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.schema.errors import InputError
from crabsafe.schema.uncertainty import Projection
from crabsafe.schema.years import format_years
from crabsafe.summarise.quantities import unit_of
from crabsafe.summarise.run import Run

YEARS_ALLOWED = 10
"""T_max, for a stock that could rebuild within it."""


def projection(
    problem: Problem,
    x: Array,
    fit: Run,
    settings: Projection,
    posterior: Run | None = None,
    adopted: pd.DataFrame | None = None,
) -> Run:
    """`adopted` has the year, total_catch and ofl of past advice, in the assessment's units."""
    first = fit.summary["advice_year"]
    source = settings.parameters.replace("auto", "posterior" if posterior else "normal")
    vectors = _vectors(problem, x, fit, settings, source, posterior)
    futures = _finite(project(problem, vectors, settings))
    years, doubts = (
        first + np.arange(settings.years),
        _doubts(fit, source, posterior, futures.advice.ofl),
    )
    if dropped := settings.draws - len(futures.advice):
        doubts.append(
            f"{dropped} of {settings.draws} draws gave no finite result and are left out."
        )
    chances = pd.concat(_chances(name, own, years) for name, own in futures.paths.items())
    scenarios = _scenarios(problem, settings, chances, first)
    risk = risks(futures.advice, futures.completed_mmb, settings.p_star, fit)
    tables = {
        "scenarios": scenarios,
        "series": _series(problem, futures, years),
        "probabilities": chances,
        "draws": futures.advice.assign(draw=futures.advice.index + 1),
        "advice": advice_spread(futures.advice, problem, fit),
        "determinations": _determinations(fit, futures, risk["p_overfished"], adopted),
        "rebuilding": rebuilding(scenarios.set_index("scenario").years_to_rebuild, settings, first),
    }
    answers, times = tables["determinations"].set_index("question"), tables["rebuilding"]
    sampled = posterior is None or source != "posterior" or posterior.summary["converged"]
    summary: dict[str, Any] = {"converged": fit.summary["converged"] and sampled, "warning": doubts}
    summary |= {"parameters": source, "draws": len(futures.advice), "dropped": dropped}
    summary |= {"first_year": first, "last_year": years[-1], "scenarios": list(futures.paths)}
    summary |= answers.answer.to_dict()
    summary["p_approaching_overfished"] = answers.probability["approaching_overfished"]
    for key, row in times.set_index("quantity").loc[["t_min", "t_max"]].iterrows():
        summary |= {key: row.years, f"{key}_year": row.year}
    quick = pd.notna(summary["t_min"]) and summary["t_min"] <= YEARS_ALLOWED
    summary["t_max_method"] = "ten_years" if quick else settings.t_max
    return finished("projection", tables, summary | risk, fit)


def _vectors(
    problem: Problem, x: Array, fit: Run, settings: Projection, source: str, posterior: Run | None
) -> Array:
    """Posterior draws are spaced evenly over all chains, and used again if there are too few."""
    count = settings.draws
    if source == "estimate":
        return np.tile(x, (count, 1))
    if source == "posterior":
        assert posterior is not None
        vectors = parameter_vectors(problem, x, posterior.tables["parameter_draws"])
        return vectors[np.arange(count) * len(vectors) // count]
    root = symmetric_root(saved_covariance(fit))
    # A parameter that the data do not identify has no normal approximation to draw from.
    root[fit.tables["parameters"].unidentified.to_numpy()] = 0
    shifts = np.random.default_rng([settings.seed, 0]).normal(size=(count, len(root))) @ root.T
    return np.where(problem.free, np.clip(x + shifts, *problem.bounds), x)


def _doubts(fit: Run, source: str, posterior: Run | None, ofl: pd.Series) -> list[str]:
    doubts = [fit.summary["advice_warning"]] * bool(fit.summary["advice_warning"])
    if source == "posterior" and posterior and not posterior.summary["converged"]:
        doubts.append("These draws come from a posterior that has not converged.")
    if source == "normal" and not fit.summary["positive_definite"]:
        doubts.append("The fit's Hessian is not positive definite, so these draws vary too little.")
    shift = ofl.median() - fit.summary["ofl"]
    # A third of a standard deviation, beyond what chance does to a median.
    if source == "normal" and abs(shift) > ofl.std() * (1 / 3 + 3 / np.sqrt(len(ofl))) > 0:
        doubts.append(
            f"The median OFL of these draws is {ofl.median():.4g}, and the fit's is "
            f"{fit.summary['ofl']:.4g}, so the normal approximation is poor. Sample the posterior."
        )
    return doubts


def _finite(futures: Futures) -> Futures:
    kept = np.isfinite(futures.advice.to_numpy()).all(1)
    for own in futures.paths.values():
        kept &= np.isfinite(own["status"] + own["dead_catch"]).all(1)
    if not kept.any():
        raise InputError("analyses.projection: no draw gives finite advice. Look at the fit first.")
    paths = {name: {key: x[kept] for key, x in own.items()} for name, own in futures.paths.items()}
    return Futures(futures.advice[kept], futures.completed_mmb[kept], paths)


def _series(problem: Problem, futures: Futures, years: Array) -> pd.DataFrame:
    frames = []
    for name, own in futures.paths.items():
        for key, values in own.items():
            if not np.isnan(values).all():
                unit = unit_of("fishing_mortality" if key == "f" else key, problem)
                labels = {"scenario": name, "quantity": key, "year": years, "unit": unit}
                frames.append(pd.DataFrame(labels | spread(values)))
    return pd.concat(frames)


def _chances(name: str, paths: dict[str, Array], years: Array) -> pd.DataFrame:
    events = {
        "p_above_bmsy": paths["status"] >= 1,
        "p_below_msst": paths["status"] < 0.5,
        "p_closed": paths["f"] == 0,
    }
    return pd.DataFrame(
        {"scenario": name, "year": years} | {k: x.mean(0) for k, x in events.items()}
    )


def _scenarios(
    problem: Problem, settings: Projection, chances: pd.DataFrame, first: int
) -> pd.DataFrame:
    rows = []
    for name, scenario in settings.all_scenarios().items():
        recruits = scenario.recruitment or settings.recruitment
        years = format_years(problem.structure.grid.years[recruitment_years(problem, recruits)])
        about = {"scenario": name, "recruitment": recruits.method, "recruitment_years": years}
        rows.append(scenario.model_dump() | about)
    table = pd.DataFrame(rows).astype(dict.fromkeys(("f", "multiplier", "bycatch"), float))
    rebuilt = chances[chances.p_above_bmsy >= 0.5].groupby("scenario").year.min()
    year = table.scenario.map(rebuilt).astype("Int64")
    f = table.f.where(table.harvest == "f")
    return table.assign(f=f, rebuilt_year=year, years_to_rebuild=year - first)


def rebuilding(years_to_rebuild: pd.Series, settings: Projection, first: int) -> pd.DataFrame:
    """T_min is the time to an even chance of B_MSY without any fishing. T_max is 10 years if T_min
    is at most 10, and otherwise the chosen one of three candidates."""
    t_min, generation = years_to_rebuild["no_fishing"], settings.generation_time
    candidates: dict[str, Any] = {
        "twice_t_min": 2 * t_min,
        "generation": t_min + math.ceil(generation) if generation else pd.NA,
        "three_quarters_ofl": years_to_rebuild["three_quarters_ofl"],
    }
    quick = pd.notna(t_min) and t_min <= YEARS_ALLOWED
    times = {"t_min": t_min, "t_max": YEARS_ALLOWED if quick else candidates[settings.t_max]}
    years = pd.array(list((times | candidates).values()), "Int64")
    return pd.DataFrame(
        {"quantity": list(times | candidates), "years": years, "year": first + years}
    )


def _determinations(
    fit: Run, futures: Futures, p_overfished: float, adopted: pd.DataFrame | None
) -> pd.DataFrame:
    """Overfished: last year's MMB is under the MSST. Overfishing: last year's catch was over its
    adopted OFL. Approaching: at F_OFL, MMB is more likely than not to be under the MSST in the year
    of the advice or the next."""
    year, msst, ahead = fit.summary["advice_year"] - 1, fit.summary["msst"], futures.paths["ofl"]
    series = fit.tables["series"].query("year == @year and fleet == 'all'").set_index("quantity")
    mmb, catch, ofl = series.value["mmb"], series.value["dead_catch"], np.nan
    for row in () if adopted is None else adopted[adopted.year == year].to_dict("records"):
        catch, ofl = row["total_catch"] if pd.notna(row["total_catch"]) else catch, row["ofl"]
    chance = (ahead["status"][:, :2] < 0.5).any(1).mean()
    lowest = np.median(ahead["mmb"][:, :2].min(1))
    rows = [
        ("overfished", year, mmb, msst, p_overfished, mmb < msst),
        ("overfishing", year, catch, ofl, np.nan, catch > ofl if pd.notna(ofl) else pd.NA),
        ("approaching_overfished", year + 2, lowest, msst, chance, chance > 0.5),
    ]
    columns = ["question", "year", "value", "limit", "probability", "answer"]
    table = pd.DataFrame(rows, columns=columns).astype({"answer": "boolean"})
    return table.assign(unit=fit.units.biomass)
