"""Series and management quantities, with standard errors by the delta method."""

from typing import Any

import jax
import numpy as np
import pandas as pd

from crabsafe.advice.future import fishing_fleets
from crabsafe.advice.reference import F_RANGE, advise
from crabsafe.advice.windows import Averages, averages, window
from crabsafe.estimate.fit import Fit
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.schema.advice import ACCIDENTS
from crabsafe.schema.results import HEADLINE
from crabsafe.schema.years import format_years

_STEP = 1e-5
Quantities = dict[str, dict[str, Array]]


def quantities(
    problem: Problem, x: Array, weights: Averages | None = None, near: float = 0
) -> Quantities:
    """`series` and `advice` at one parameter vector. Series by area and sex also have a total."""
    outputs = problem.outputs(x)
    series = {key: np.asarray(values) for key, values in outputs.series.items()}
    for key in ("recruitment", "abundance", "mature_biomass"):
        series[f"total_{key}"] = series[key].sum((1, 2))
    weights = averages(problem) if weights is None else weights
    return {"series": series, "advice": advise(problem.structure, outputs.state, weights, near)}


def headline(fit: Fit, weights: Averages | None = None) -> dict[str, Any]:
    """What a table of refits says about each."""
    advice = quantities(fit.problem, fit.x, weights)["advice"]
    state = {
        "objective": fit.objective,
        "max_gradient": fit.max_gradient,
        "converged": fit.converged,
    }
    return state | {key: float(advice[key]) for key in HEADLINE}


def standard_errors(fit: Fit, centre: Quantities) -> Quantities:
    """sqrt(J Sigma J'), with J by differences along each column of Sigma's square root."""
    if fit.covariance is None:
        return jax.tree.map(lambda value: np.full(np.shape(value), np.nan), centre)
    problem, near = fit.problem, float(centre["advice"]["fmsy"])
    weights = jax.device_put(averages(problem))
    leaves, tree = jax.tree.flatten(quantities(problem, fit.x, weights, near))
    variances = [np.zeros(np.shape(leaf)) for leaf in leaves]
    for column in fit.covariance.root.T:
        # A direction that the data hardly constrain would otherwise be a long step.
        step, x = _STEP / max(1.0, np.abs(column).max()), fit.x.copy()
        x[problem.free] += step * column
        moved = jax.tree.leaves(quantities(problem, x, weights, near))
        for variance, after, before in zip(variances, moved, leaves, strict=True):
            variance += ((after - before) / step) ** 2
    return jax.tree.unflatten(tree, [np.sqrt(variance) for variance in variances])


def unit_of(quantity: str, problem: Problem) -> str:
    units = problem.structure.units
    if quantity in ("fmsy", "fofl", "fishing_mortality"):
        return "per year"
    if quantity in ("recruitment", "mean_recruitment", "abundance"):
        return units.numbers
    return "ratio" if quantity == "status" else units.biomass


def advice_table(fit: Fit, values: Quantities, errors: Quantities) -> pd.DataFrame:
    problem, rows = fit.problem, []
    corrected = quantities(problem, fit.x, averages(problem, problem.advice.corrected()))["advice"]
    fleets = fishing_fleets(problem.structure.stock.calendar)[0]
    for key in [*HEADLINE, *sorted(set(values["advice"]) - set(HEADLINE))]:
        name = key.removesuffix("_by_fleet")
        columns = (np.atleast_1d(x[key]) for x in (values["advice"], errors["advice"], corrected))
        for fleet, value, se, other in zip(
            ["all"] if name == key else fleets, *columns, strict=True
        ):
            rows.append((name, fleet, value, se, unit_of(name, problem), other))
    return pd.DataFrame(rows, columns=["quantity", "fleet", "value", "se", "unit", "corrected"])


def advice_summary(problem: Problem, table: pd.DataFrame) -> dict[str, Any]:
    advice, totals = problem.advice, table[table.fleet == "all"].set_index("quantity")
    status, warning = totals.value["status"], None
    if advice.tier == 3 and not F_RANGE[0] * 1.01 < totals.value["fmsy"] < F_RANGE[1] / 1.01:
        warning = (
            f"No directed F between {F_RANGE[0]:g} and {F_RANGE[1]:g} leaves {advice.target:.0%} "
            "of unfished MMB, so F_MSY is the end of that range and the OFL is not valid."
        )
    years = problem.structure.grid.years
    return {
        **{key: totals.value[key] for key in (*HEADLINE, "msst")},
        "advice_year": problem.last_year + (advice.year == "next"),
        "tier": advice.tier,
        "level": "a" if status > 1 else "b" if totals.value["fofl"] > 0 else "c",
        "buffer": advice.buffer,
        "ofl_corrected": totals.corrected["ofl"],
        "accidents": [k for k in ACCIDENTS if getattr(advice, k) != getattr(advice.corrected(), k)],
        "advice_warning": warning,
        "windows": {key: format_years(years[window(problem, text)]) for key, text in advice.years},
    }


def series_table(
    problem: Problem, values: Quantities, errors: Quantities, f: Array
) -> pd.DataFrame:
    """`f` is (year, fishery, cells)."""
    grid, count = problem.structure.grid, problem.last_year - problem.structure.grid.first + 1
    fleets, by_fleet = fishing_fleets(problem.structure.stock.calendar)
    series, se, frames = values["series"], errors["series"], []

    def add(name: str, value: Array, error: Array | float = np.nan, **labels: str) -> None:
        end = count + (name == "abundance")
        columns = {"quantity": name, "year": grid.years[:end]}
        columns |= {"area": "all", "sex": "all", "fleet": "all"} | labels
        columns |= {"value": value[:end], "se": np.broadcast_to(error, len(value))[:end]}
        frames.append(pd.DataFrame(columns | {"unit": unit_of(name, problem)}))

    for name in ("mmb", "dynamic_b0"):
        add(name, series[name], se[name])
    for name in ("recruitment", "abundance", "mature_biomass"):
        add(name, series[f"total_{name}"], se[f"total_{name}"])
        for a, h in np.ndindex(grid.shape[:2]) if np.prod(grid.shape[:2]) > 1 else ():
            labels = {"area": grid.classes["area"][a], "sex": grid.classes["sex"][h]}
            add(name, series[name][:, a, h], se[name][:, a, h], **labels)
    for name in ("retained_catch", "dead_catch"):
        add(name, series[name].sum(1))
        for fleet, own in zip(fleets, by_fleet, strict=True):
            add(name, series[name] @ own, fleet=fleet)
    by_sex = np.broadcast_to(f.max((2, 4, 5, 6)), (*f.shape[:2], grid.shape[1]))
    for fleet, own in zip(fleets, by_fleet, strict=True):
        for h, sex in enumerate(grid.classes["sex"]):
            add("fishing_mortality", by_sex[..., h] @ own, fleet=fleet, sex=sex)
    return pd.concat(frames, ignore_index=True)
