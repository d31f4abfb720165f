"""What the loss of the terminal survey does to the advice (Stockhausen 2020, appendix 2)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crabsafe.advice.windows import averages
from crabsafe.analyses.peels import survey_rows, survey_year, without_survey, years_of
from crabsafe.analyses.progress import progress
from crabsafe.analyses.retrospective import peels
from crabsafe.estimate.fit import Fit, Refitter
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.schema.analyses import MissingSurvey
from crabsafe.schema.results import HEADLINE
from crabsafe.schema.years import parse_years
from crabsafe.summarise.quantities import headline, unit_of
from crabsafe.summarise.run import Run, laid_out

PAIRED = ("mean_recruitment", "bmsy", "mmb", "ofl", "status")
WINDOWS = {"terminal": "last", "year_before": "last-1"}


def missing_survey(base: Fit, settings: MissingSurvey) -> Run:
    refit = Refitter(base)
    pairs = paired_peels(refit, settings.peels)
    good = pairs[pairs.converged]
    rms = good.groupby(["window", "quantity"], sort=False).error_percent.agg(
        n="size", rms=root_mean_square
    )
    gap = Gap(refit)
    rng, draws = np.random.default_rng(settings.seed), []
    for number in progress(range(settings.draws if gap.rows.any() else 0), "drawn surveys"):
        draws.append({"draw": number + 1} | headline(gap.filled(gap.draw(rng))))
    tables = {"pairs": pairs, "rms": rms.reset_index(), "bracket": gap.bracket(settings.residual)}
    tables = laid_out("missing_survey", tables | {"draws": pd.DataFrame(draws)})
    ofl = tables["draws"].ofl[tables["draws"].converged.astype(bool)]
    summary = {
        "peels": pairs.last_year.nunique(),
        "converged": good.last_year.nunique(),
        "rms_ofl": rms.rms.get(("terminal", "ofl")),
        "missing_year": gap.year,
        "residual": settings.residual,
        "draws": len(ofl),
        "ofl_interval": ofl.quantile([0.025, 0.975]).tolist() if len(ofl) else None,
    }
    return Run(tables, summary, base.problem.structure.units)


def root_mean_square(errors: pd.Series) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def paired_peels(refit: Refitter, count: int) -> pd.DataFrame:
    """Each terminal year that had a survey, fitted with and without it."""
    rows = []
    for seen in peels(refit, count - 1):
        problem = without_survey(seen.problem, survey_year(seen.problem))
        if all(
            (problem.data[n]["weight"] == own["weight"]).all()
            for n, own in seen.problem.data.items()
        ):
            continue
        blind = refit(problem, seen.x)
        for window, end in WINDOWS.items():
            weights = averages(_recruits_until(problem, end))
            a, b = headline(seen, weights), headline(blind, weights)
            for key in PAIRED:
                error = 100 * (b[key] / a[key] - 1) if a[key] else np.nan
                rows.append(
                    (
                        window,
                        problem.last_year,
                        key,
                        a[key],
                        b[key],
                        error,
                        seen.converged and blind.converged,
                    )
                )
    columns = [
        "window",
        "last_year",
        "quantity",
        "with_survey",
        "without_survey",
        "error_percent",
        "converged",
    ]
    return pd.DataFrame(rows, columns=columns).astype({"converged": bool, "error_percent": float})


def _recruits_until(problem: Problem, end: str) -> Problem:
    advice = problem.advice
    years = parse_years(advice.years.recruitment, problem.structure.grid.first, problem.last_year)
    first = min([*years, problem.last_year - 1])
    windows = advice.years.model_copy(update={"recruitment": f"{first}:{end}"})
    return replace(problem, advice=advice.model_copy(update={"years": windows}))


class Gap:
    """The fit without its latest survey, whose indices can be filled with pseudo-observations."""

    def __init__(self, refit: Refitter) -> None:
        problem, self.refit = refit.base.problem, refit
        totals, data = problem.structure.datasets["totals"], problem.data["totals"]
        years = years_of(problem, "totals")
        self.weight = np.array([problem.structure.scorings[s].weight for s in totals.rows.series])
        surveyed = survey_rows(problem)["totals"] & (self.weight > 0) & totals.rows.use.to_numpy()
        self.year = int(years[surveyed].max(initial=problem.structure.grid.first))
        self.fit = refit(without_survey(problem, self.year))
        self.series = totals.rows.groupby(["series", "area", "sex", "maturity", "shell"]).ngroup()
        self.past = (
            surveyed & (self.fit.problem.data["totals"]["weight"] > 0) & (data["observed"] > 0)
        )
        self.rows = (
            surveyed & (years == self.year) & self.series.isin(self.series[self.past]).to_numpy()
        )
        self.cv = np.where(self.rows, self._by_series(data["cv"], 0.5), data["cv"])
        scores = self.fit.problem.with_data("totals", cv=self.cv).outputs(self.fit.x).scores
        self.predicted, self.sd = (
            np.asarray(scores.datasets["totals"][k]) for k in ("predicted", "sd")
        )

    def _by_series(self, values: Array, quantile: float) -> Array:
        """For each row, a quantile of the values in its series' earlier years."""
        past = pd.Series(np.where(self.past, values, np.nan))
        return past.groupby(self.series).transform("quantile", quantile).to_numpy()

    def filled(self, values: Array) -> Fit:
        problem = self.fit.problem
        data = problem.data["totals"]
        observed = np.where(self.rows, values, data["observed"])
        weight = np.where(self.rows, self.weight, data["weight"])
        return self.refit(
            problem.with_data("totals", observed=observed, cv=self.cv, weight=weight), self.fit.x
        )

    def draw(self, rng: np.random.Generator) -> Array:
        """The missing indices, drawn from the fitted error model."""
        totals = self.fit.problem.structure.totals
        return totals.draw(rng, self.predicted, self.sd)

    def bracket(self, residual: str) -> pd.DataFrame:
        """Refits with the prediction times the quartiles of the multiplicative residuals."""
        with np.errstate(all="ignore"):
            ratio = self.predicted / self.fit.problem.data["totals"]["observed"]
            ratio = ratio if residual == "predicted/observed" else 1 / ratio
        runs = {"base": headline(self.fit)}
        for name, quantile in (("low", 0.25), ("high", 0.75)) if self.rows.any() else ():
            runs[name] = headline(self.filled(self.predicted * self._by_series(ratio, quantile)))
        return pd.DataFrame(
            {
                "run": name,
                "quantity": key,
                "value": run[key],
                "change_percent": 100 * (run[key] / runs["base"][key] - 1)
                if runs["base"][key]
                else np.nan,
                "unit": unit_of(key, self.fit.problem),
                "converged": run["converged"],
            }
            for name, run in runs.items()
            for key in HEADLINE
        )
