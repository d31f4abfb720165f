"""A small stock in memory, for tests: `import toy`.

    problem = toy.problem({"natural_mortality": 0.3})     # the model with changes, made-up data
    tables = toy.simulated(seed=1)                        # data drawn from the model's start
    path = toy.folder(tmp_path / "stock", tables=tables)  # the same as an assessment folder

Changes merge as under `extends`: keys merge, None removes, and a list is replaced. Resolving a
problem is quick. Each one that is evaluated costs seconds to compile, so share them between tests.
"""

from copy import deepcopy
from itertools import product

import jax
import numpy as np
import pandas as pd

from crabsafe.files.assemble import stack
from crabsafe.files.config import merge
from crabsafe.files.folder import write_assessment
from crabsafe.model.problem import build_problem
from crabsafe.schema.base import validate
from crabsafe.schema.model import Model
from crabsafe.schema.tables import TABLES
from crabsafe.schema.units import Units
from crabsafe.summarise.fits import fit_tables

FIRST, LAST = 2001, 2012
YEARS = list(range(FIRST, LAST + 1))
EDGES = [60, 75, 90, 105, 120, 135]


def free(value, low, high, **keys):
    """An estimated parameter."""
    return {"value": value, "bounds": [low, high], "phase": 1} | keys


MODEL = {
    "first_year": FIRST,
    "last_year": LAST,
    "population": {"sizes": EDGES},
    "steps": [{"season": "year", "m_share": 1}, "mating", "molt", "recruit"],
    "weight": {"curve": "power", "a": 0.001, "b": 3, "reference": 100},
    "proportion_mature": {"curve": "logistic", "z50": 90, "z95": 105},
    "natural_mortality": 0.2,
    "growth": {"increment": 14, "sd": 5, "distribution": "normal"},
    "recruitment": {
        "total": free(1e6, 1e3, 1e9, scale="log", deviations={"sd": 0.5}),
        "sizes": {"curve": "values", "values": [0.8, 0.2, 0]},
    },
    "initial": {"numbers": free([1e6, 8e5, 6e5, 5e5, 5e5], 1e2, 1e9, scale="log")},
    "fleets": {
        "pot": {
            "fishing": free(0.3, 1e-4, 5, scale="log", deviations={"centred": True}),
            "selectivity": {"curve": "logistic", "z50": free(100, 60, 135), "spread": 15},
            "retention": {"curve": "logistic", "z50": 105, "spread": 5},
            "handling_mortality": 0.2,
        },
        "survey": {"selectivity": {"curve": "logistic", "z50": free(70, 40, 120), "spread": 20}},
    },
    "advice": {"tier": 3, "directed": "pot"},
}


def keys(changes=None):
    """The contents of model.yaml."""
    return merge(deepcopy(MODEL), deepcopy(changes or {}), "model")


def model(changes=None):
    return validate(Model, keys(changes), "model.yaml")


def rows(**columns):
    """A row for every combination of the columns that are lists."""
    lists = [value if isinstance(value, list) else [value] for value in columns.values()]
    return pd.DataFrame(product(*lists), columns=list(columns))


def binned(edges=EDGES, **columns):
    """As `rows`, for every size bin."""
    frame = rows(**columns, size_lower=list(edges[:-1]))
    return frame.assign(size_upper=frame.size_lower.map(dict(zip(edges, edges[1:], strict=False))))


def catch(**columns):
    usual = {"series": "landings", "fleet": "pot", "year": YEARS, "type": "retained"}
    return rows(**usual | {"quantity": "biomass", "value": 400, "unit": "t", "cv": 0.05} | columns)


def indices(**columns):
    usual = {"series": "biomass", "fleet": "survey", "year": YEARS, "quantity": "biomass"}
    return rows(**usual | {"value": 3000, "unit": "t", "cv": 0.15} | columns)


def compositions(fleet="survey", **columns):
    usual = {"series": f"{fleet}_sizes", "fleet": fleet, "year": YEARS, "sample_size": 100}
    return binned(**usual | {"value": 1.0} | columns)


def tables(**given):
    """Every model table. Each one given, a frame or a list of frames, replaces the usual one."""
    usual = {
        "catch": catch(),
        "indices": indices(),
        "compositions": [compositions("survey"), compositions("pot")],
    }
    result = {}
    for name in TABLES:
        parts = (usual | given).get(name, [])
        frame = stack(name, parts if isinstance(parts, list) else [parts])
        result[name] = frame.assign(source=[f"{name}.csv, row {i + 2}" for i in range(len(frame))])
    return result


def problem(changes=None, **given):
    """The model with changes, resolved against `tables(**given)`."""
    return build_problem(model(changes), tables(**given), Units(), "model.yaml")


def outputs(problem, x=None):
    """Numbers, series, rates and scores as NumPy arrays; at the starting values by default."""
    return jax.device_get(problem.outputs(problem.start if x is None else x))


def simulated(changes=None, seed=None, **given):
    """`tables(**given)` with catches, indices and compositions from the model at its start.

    Without a seed they are the predictions themselves. With one, deviations are drawn with sd 0.3,
    totals are lognormal and compositions multinomial. Series must not be pooled.
    """
    own, result, rng = problem(changes, **given), tables(**given), np.random.default_rng(seed)
    varies = own.free & (own.structure.parameters.kind == "deviation").to_numpy()
    x = own.start + (seed is not None) * varies * rng.normal(0, 0.3, len(varies))
    fits = fit_tables(own, outputs(own, x).scores)
    totals, bins = fits["observations"], fits["compositions"]
    if seed is not None:
        totals["predicted"] *= np.exp(rng.normal(0, totals.sd))
        for _, one in bins.groupby("composition") if len(bins) else ():
            bins.loc[one.index, "predicted"] = rng.multinomial(
                one.sample_size.iloc[0], one.predicted
            )
    for name, fitted in (("catch", totals), ("indices", totals), ("compositions", bins)):
        if len(frame := result[name]):
            on = ["series", "year", "area", "sex", "maturity", "shell", "type"]
            on += ["size_lower"] * (name == "compositions")
            frame["value"] = frame[on].merge(fitted, on=on, validate="1:1").predicted.to_numpy()
    return result


def folder(path, changes=None, tables=None, **assessment):
    """Write an assessment folder with one model, `base`. Other keys go in assessment.yaml."""
    about = {"format_version": 1, "title": "A simulated stock", "models": {"base": {}}}
    data = simulated(changes, seed=1) if tables is None else tables
    write_assessment(path, about | assessment, keys(changes), data, "Simulated for a test.")
    return path
