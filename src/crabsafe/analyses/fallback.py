"""Advice that does without the population model: Tier 4 on a smoothed survey, and Tier 5."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from crabsafe.advice.rule import control_rule
from crabsafe.analyses.distributions import Z95, finished
from crabsafe.model.grid import Array
from crabsafe.schema.advice import Advice
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.uncertainty import Fallback, Tier5
from crabsafe.schema.years import format_years, parse_years
from crabsafe.summarise.run import Run

MAX_TIER_5_ABC = 0.9


def random_walk(y: Array, variance: Array) -> tuple[Array, Array, float]:
    """Smooth y_t = x_t + N(0, variance_t), x_t = x_(t-1) + N(0, sd^2); y is NaN where unobserved.

    Returns the mean and sd of x, and the sd that maximises the likelihood with x integrated out
    and a flat prior on its level. This is REMA's model, whose Laplace approximation is exact.
    """
    seen, steps = ~np.isnan(y), np.diff(np.eye(len(y)), axis=0)
    precision, y = np.where(seen, 1 / variance, 0.0), np.where(seen, y, 0.0)

    def smooth(log_sd: float) -> tuple[float, Array, Array]:
        matrix = steps.T @ steps * np.exp(-2 * log_sd) + np.diag(precision)
        x = np.linalg.solve(matrix, precision * y)
        squares = precision @ (y - x) ** 2 + (np.diff(x) ** 2).sum() * np.exp(-2 * log_sd)
        return (squares + np.linalg.slogdet(matrix)[1]) / 2 + len(steps) * log_sd, x, matrix

    # The likelihood can have two peaks, so a scan comes before the search.
    start = min(np.arange(-9, 2, 0.25), key=lambda log_sd: smooth(log_sd)[0])
    bounds, options = (start - 0.25, start + 0.25), {"xatol": 1e-9}
    log_sd = minimize_scalar(lambda s: smooth(s)[0], bounds=bounds, options=options).x
    _, x, matrix = smooth(log_sd)
    return x, np.sqrt(np.diag(np.linalg.inv(matrix))), float(np.exp(log_sd))


def survey_biomass(rows: pd.DataFrame, settings: Fallback) -> tuple[str, pd.DataFrame]:
    """The chosen index, and its observed value and cv by year. `rows` are a model's totals."""
    where = "analyses.fallback.series"
    rows = rows[
        (rows.table == "indices") & (rows.quantity == "biomass") & (rows.unit != "relative")
    ]
    for key in ("sex", "maturity"):
        wanted = getattr(settings, key)
        rows = rows if wanted == "all" else rows[rows[key].isin([wanted, "all"])]
    known = rows.series.unique().tolist()
    names = list(dict.fromkeys(settings.series or (known if len(known) == 1 else [""])))
    for name in names:
        if name not in known:
            raise InputError(
                f"{where}: name an index of absolute biomass that has rows of sex "
                f"'{settings.sex}' and maturity '{settings.maturity}'. {suggest(name, known)}"
            )
    rows, label = rows[rows.series.isin(names) & rows.fitted], " + ".join(names)
    if rows.duplicated(["year", "area", "sex", "maturity", "shell"]).any():
        raise InputError(f"{where}: '{label}' counts the same crab twice in a year. Name another.")
    # A year in which one of the series is missing would look like a fall in biomass.
    rows = rows[rows.groupby("year").series.transform("nunique") == len(names)]
    sums = rows.assign(variance=(rows.observed * rows.cv) ** 2).groupby("year")
    sums = sums[["observed", "variance"]].sum().query("variance > 0")
    if len(sums) < 3:
        raise InputError(f"{where}: '{label}' has under 3 fitted years with a cv. Name another.")
    return label, sums.assign(cv=np.sqrt(sums.variance) / sums.observed)[["observed", "cv"]]


def chosen_years(text: str, years: Array, first: int, last: int, where: str) -> Array:
    chosen = np.isin(years, parse_years(text, first, last))
    if not chosen.any():
        raise InputError(
            f"analyses.{where}: '{text}' holds none of the years {format_years(years)}. Change it."
        )
    return chosen


def fallback(fit: Run, advice: Advice, settings: Fallback) -> Run:
    """B is smoothed biomass in the year of the advice, and is not projected to mating."""
    about, (name, survey) = fit.summary, survey_biomass(fit.tables["observations"], settings)
    years = np.arange(survey.index.min(), max(survey.index.max(), about["advice_year"]) + 1)
    table = survey.reindex(years)
    x, sd, process_sd = random_walk(
        np.log(table.observed.to_numpy()), np.log1p(table.cv.to_numpy() ** 2)
    )
    chosen = chosen_years(
        settings.years, years, about["first_year"], about["last_year"], "fallback.years"
    )
    biomass, bmsy = np.exp(x[years == about["advice_year"]]).item(), np.exp(x[chosen]).mean()
    m = settings.natural_mortality or _natural_mortality(fit, advice)
    gamma = settings.gamma or advice.gamma
    buffer = advice.buffer if settings.buffer is None else settings.buffer
    f = gamma * m * float(control_rule(biomass / bmsy, advice))
    share = 1.0 if settings.catch_equation == "linear" else -np.expm1(-f - m) / (f + m)
    table = table.assign(year=years, smoothed=np.exp(x), unit=fit.units.biomass)
    table = table.assign(lower=np.exp(x - Z95 * sd), upper=np.exp(x + Z95 * sd))
    summary = {
        "series": name,
        "process_sd": process_sd,
        "year": about["advice_year"],
        "biomass": biomass,
        "bmsy": bmsy,
        "bmsy_years": format_years(years[chosen]),
        "status": biomass / bmsy,
        "level": "a" if biomass > bmsy else "b" if f > 0 else "c",
        "natural_mortality": m,
        "gamma": gamma,
        "fmsy": gamma * m,
        "fofl": f,
        "ofl": f * share * biomass,
        "buffer": buffer,
        "abc": (1 - buffer) * f * share * biomass,
        "catch_equation": settings.catch_equation,
    }
    return finished("fallback", {"biomass": table}, summary, fit)


def _natural_mortality(fit: Run, advice: Advice) -> float:
    """A Tier 4 model's own M; or the last year's, averaged over the sizes of mature males."""
    if advice.tier == 4:
        return fit.summary["fmsy"] / advice.gamma
    rows, year = fit.tables["processes"], fit.summary["last_year"]
    rows = rows[(rows.first_year <= year) & (rows.last_year >= year) & (rows.sex != "female")]
    rows = rows[rows.maturity != "immature"]
    m, mature = (
        rows[rows.process == key].groupby("size").value.mean()
        for key in ("natural_mortality", "proportion_mature")
    )
    return float(np.average(m, weights=mature.reindex(m.index, fill_value=1.0)))


def observed_deaths(rows: pd.DataFrame, series: dict[str, float]) -> pd.Series:
    """By year, the sum of each series times the share of it that dies. No row is no catch."""
    rows = rows[(rows.table == "catch") & (rows.quantity == "biomass")]
    for name in series:
        if name not in (names := rows.series.unique()):
            raise InputError(
                f"analyses.tier5.series: '{name}' is not a catch in biomass. {suggest(name, names)}"
            )
    rows = rows[rows.series.isin(list(series))]
    return (rows.observed * rows.series.map(series).astype(float)).groupby(rows.year).sum()


def tier5(fit: Run, settings: Tier5) -> Run:
    about = fit.summary
    # The fishery of the year of the advice is still to come.
    years = np.arange(about["first_year"], about["advice_year"])
    if settings.series:
        catch = observed_deaths(fit.tables["observations"], settings.series)
    else:
        rows = fit.tables["series"].query("quantity == 'dead_catch' and fleet == 'all'")
        catch = rows.set_index("year").value
    values = catch.reindex(years, fill_value=0.0).to_numpy()
    chosen = chosen_years(
        settings.years, years, about["first_year"], about["last_year"], "tier5.years"
    )
    rng, ofl = np.random.default_rng(settings.seed), values[chosen].mean()
    draws = rng.choice(values[chosen], (settings.draws, chosen.sum())).mean(1)
    columns = {"year": years, "value": values, "averaged": chosen, "unit": fit.units.biomass}
    tables = {"catch": pd.DataFrame(columns)}
    tables["draws"] = pd.DataFrame({"draw": np.arange(len(draws)) + 1, "ofl": draws})
    summary = {
        "years": format_years(years[chosen]),
        "series": settings.series,
        "ofl": ofl,
        "ofl_interval": np.quantile(draws, [0.025, 0.975]),
        "buffer": settings.buffer,
        "abc": (1 - settings.buffer) * ofl,
        "max_abc": MAX_TIER_5_ABC * ofl,
        "converged": about["converged"],
        "warning": [],
    }
    return finished("tier5", tables, summary, fit)
