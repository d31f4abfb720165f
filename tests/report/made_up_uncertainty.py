"""Made-up results of the analyses of uncertainty."""

from itertools import product

import numpy as np
from report.made_up_analyses import ADVICE, AWKWARD, REFIT

from crabsafe.schema.uncertainty_results import UNCERTAINTY_SUMMARIES

MIXING = {"rhat": 1.002, "ess_bulk": 900.0}
STATUS = {"ofl_interval": [90.0, 210.0], "p_star": 0.49, "max_abc": 139.0, "p_overfished": 0.03}
SCENARIOS = ("no_fishing", AWKWARD)


def summary(kind, **keys):
    """Every key of the folder's summary; a misspelt one is an error."""
    known = UNCERTAINTY_SUMMARIES[kind].split()
    assert set(keys) <= set(known), kind
    return dict.fromkeys(known) | keys


def spread(value):
    return {"median": value, "sd": 0.1 * value, "lower": 0.8 * value, "upper": 1.2 * value}


def draws(n):
    noise = np.exp(np.random.default_rng(2).normal(0, 0.2, n))
    return [{"draw": i} | {q: v * e for q, v in ADVICE.items()} for i, e in enumerate(noise)]


def posterior(stock, fit):
    series = fit["series"].query("quantity in ('mmb', 'recruitment')").to_dict("records")
    rows = {
        "parameters": [{"name": "M", "kind": "value", "estimate": 0.18} | spread(0.19) | MIXING],
        "advice": [{"quantity": q, "estimate": v} | spread(v) | MIXING for q, v in ADVICE.items()],
        "series": [
            {key: row[key] for key in ("quantity", "year", "unit")}
            | {"estimate": row["value"]}
            | spread(1.03 * row["value"])
            for row in series
        ],
        "draws": [row | {"chain": 1 + row["draw"] % 2} for row in draws(200)],
        "parameter_draws": [{"name": "M", "estimate": np.log(r["fmsy"])} for r in draws(200)],
        "chains": [{"chain": c, "draws": 100, "step_size": 0.2, "divergences": 0} for c in (1, 2)],
    }
    found = {"chains": 2, "max_rhat": 1.002, "min_ess": 900.0, "divergences": 0, **STATUS}
    warning = None if stock.mixed else "The chains disagree."
    return rows, summary("posterior", converged=stock.mixed, warning=warning, **found)


def projection(stock, fit):
    first = stock.years[-1] + 1
    paths = list(product(enumerate(SCENARIOS), range(first, first + 8)))
    rows = {
        "scenarios": [
            {"scenario": name, "harvest": "ofl" if i else "f", "f": 0.0, "multiplier": 1 - i / 4}
            | {"bycatch": float(i), "recruitment": "resample", "recruitment_years": "2005:2014"}
            | {"rebuilt_year": np.nan if i else first + 5}
            for i, name in enumerate(SCENARIOS)
        ],
        "series": [
            {"scenario": name, "quantity": quantity, "year": year}
            | spread(size * (1 + (year - first) / (10 + 20 * i)))
            for (i, name), year in paths
            for quantity, size in (("mmb", 2230), ("dead_catch", 140 * i))
        ],
        "probabilities": [
            {"scenario": name, "year": year, "p_above_bmsy": (year - first) / (10 + 20 * i)}
            | {"p_below_msst": 0.1}
            for (i, name), year in paths
        ],
        "draws": draws(100),
        "rebuilding": [{"quantity": "t_min", "years": 5, "year": first + 5}],
    }
    found = {"parameters": "posterior", "draws": 100, "dropped": 0, **STATUS}
    found |= {"first_year": first, "last_year": first + 7, "t_min": 5, "t_min_year": first + 5}
    found |= {"approaching_overfished": False, "p_approaching_overfished": 0.12}
    return rows, summary(
        "projection", converged=stock.mixed, t_max=10, t_max_year=first + 10, **found
    )


def profile(stock, fit):
    grid = list(product((("ofl", 141.0), ("M", 0.18)), range(-3, 4)))
    rows = {
        "points": [
            REFIT
            | {"name": name, "value": v * (1 + k / 10), "change": k**2 / 2, "converged": k < 3}
            for (name, v), k in grid
        ],
        "components": [
            {"name": name, "value": v * (1 + k / 10), "group": "indices", "component": part}
            | {"change": k**2 / 4 + sign * k}
            for (name, v), k in grid
            for part, sign in ((AWKWARD, 1), ("trawl", -1))
        ],
        "intervals": [
            {"name": "ofl", "estimate": 141.0, "best": 141.0, "lower": 113.0, "upper": 169.0},
            {"name": "M", "estimate": 0.18, "best": 0.18, "lower": 0.14},
        ],
    }
    return rows, summary("profile", points=14, converged=12)


def self_test(stock, fit):
    errors = {"median_error": 0.02, "lower": -0.2, "upper": 0.3}
    rows = {
        "estimates": [
            {"kind": "quantity", "name": "ofl", "error": np.sin(i) / 4, "converged": True}
            for i in range(30)
        ],
        "recovery": [{"kind": "quantity", "name": "ofl", "truth": 141.0, "coverage": 0.9} | errors],
        "series": [
            {"quantity": "mmb", "year": year, "q25": -0.05, "q75": 0.1} | errors
            for year in stock.years
        ],
    }
    found = {"coverage_mmb": 0.93, "coverage_ofl": 0.9, "bias_mmb": 0.01, "bias_ofl": 0.02}
    return rows, summary("self_test", runs=30, converged=30, **found)


def sensitivity(stock, fit):
    causes = [(kind, name, np.nan) for kind in ("series", "level") for name in (AWKWARD, "trawl")]
    causes += [("parameter", "M", np.nan), ("series_year", "trawl", 2015)]
    causes += [("year", "all", year) for year in stock.years]
    effects = [
        {"kind": kind, "name": name, "year": year, "quantity": quantity}
        | {"elasticity": 1.5 if name == "M" else np.sin(i) / 3}
        for i, ((kind, name, year), quantity) in enumerate(product(causes, ("ofl", "mmb")))
    ]
    check = {"kind": "parameter", "name": "M", "quantity": "ofl", "step": 0.01, "converged": True}
    checks = [check | {"predicted_percent": 1.5, "refitted_percent": 1.49}]
    return {"effects": effects, "checks": checks}, summary("sensitivity", converged=True)


def osa(stock, fit):
    rows = fit["compositions"][["series", "fleet", "year", "sex", "size", "residual"]]
    statistics = [{"series": name, "n": 20, "sdnr": 1.1} for name in rows["series"].unique()]
    return {"residuals": rows, "statistics": statistics}, summary("osa", converged=True)


def fallback(stock, fit):
    biomass = [
        {"year": year, "observed": 2000 + 300 * np.sin(year), "cv": 0.2, "smoothed": 2000.0}
        | {"lower": 1700.0, "upper": 2350.0, "unit": stock.biomass}
        for year in stock.years
    ]
    found = {key: ADVICE[key] for key in ("bmsy", "status", "fofl", "ofl", "abc")}
    found |= {"series": stock.surveys[0], "process_sd": 0.2, "year": 2016, "biomass": 2000.0}
    found |= {"bmsy_years": "2005:2015", "level": "b", "natural_mortality": 0.18, "gamma": 1.0}
    return {"biomass": biomass}, summary("fallback", buffer=0.2, catch_equation="linear", **found)


def tier5(stock, fit):
    rows = {
        "catch": [{"year": y, "value": 100.0 + y % 7, "averaged": y % 2 == 0} for y in stock.years],
        "draws": [{"ofl": row["ofl"]} for row in draws(100)],
    }
    found = {"ofl": 103.0, "abc": 77.0, "max_abc": 93.0, "ofl_interval": [90.0, 120.0]}
    return rows, summary("tier5", years="2005:2015", buffer=0.25, converged=True, **found)
