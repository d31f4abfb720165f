"""Observations that are one number: catches, indices and outside estimates of mortality."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from crabsafe.model import likelihoods
from crabsafe.model.densities import HALF_LOG_TWO_PI
from crabsafe.model.dynamics import FISHERY
from crabsafe.model.grid import Array
from crabsafe.model.observations.dataset import Data, Dataset, option, refuse, weights, year_index
from crabsafe.model.observations.samples import Samples
from crabsafe.model.special import TINY, add_up, choose, log_from_zero, take
from crabsafe.model.stock import State
from crabsafe.model.tape import ONE, ZERO
from crabsafe.schema.observations import TOTAL_LIKELIHOODS
from crabsafe.schema.tables import CLASSES

TABLES = ("catch", "indices", "mortality")
_BLANKS = {"fleet": "all", "season": "all", "timing": 0.0, "effort": np.nan, "size": np.nan}
_BLANKS |= {"quantity": "rate", "unit": "per year"}


class Totals(Dataset):
    """`data` has observed, cv and weight. A blank observation is NaN, and has weight 0."""

    def __init__(self, samples: Samples, tables: dict[str, pd.DataFrame], scorings: dict[str, Any]):
        self.stock, self.grid = samples.stock, samples.grid
        parts = [
            self._series(samples, rows.assign(table=table), scorings[str(name)])
            for table in TABLES
            for name, rows in tables[table].groupby("series", sort=False)
        ]
        self.rows = rows = pd.concat([part[0] for part in parts], ignore_index=True)
        self._counts = np.concatenate([part[1] for part in parts])
        self._sample, self._series_id = rows["sample"].to_numpy(int), pd.factorize(rows.series)[0]
        keys = ("likelihood", "df", "constant", "offset", "bias_correction", "precision")
        self.options = {
            k: option(rows, scorings, k) for k in (*keys, "extra_cv_form", "analytic_sd")
        }
        self.logged = np.array([TOTAL_LIKELIHOODS[k].on_logs for k in self.options["likelihood"]])
        self._analytic = np.array(
            [scorings[name].catchability == "analytic" for name in rows.series]
        )
        self._has_extra = np.array([scorings[name].extra_cv is not None for name in rows.series])
        self._has_exponent = (rows.exponent != ONE).to_numpy()
        self._slot = self.stock.parameters.tape.output(
            rows[["q", "exponent", "extra"]].T.to_numpy(int)
        )
        self.from_effort = (rows.value.isna() & (rows.effort > 0)).to_numpy()
        self._add_effort(samples)
        weight = weights(rows, scorings, self.grid) * (rows.value.notna() | self.from_effort)
        observed, cv = rows.value.to_numpy(float), rows.cv.to_numpy(float)
        self.data = {"observed": observed, "cv": cv, "weight": weight.to_numpy(float)}
        self._check(self.data["weight"] > 0)

    def _series(
        self, samples: Samples, rows: pd.DataFrame, scoring: Any
    ) -> tuple[pd.DataFrame, Array]:
        rows = rows.assign(**{key: blank for key, blank in _BLANKS.items() if key not in rows})
        counts, name, table = self.stock.class_counts(rows), rows.series.iloc[0], rows.table.iloc[0]
        if scoring.pool:
            rows, counts = _pooled(rows, counts, scoring.pool)
        year = year_index(rows.year, self.grid)
        needed = np.isin(np.arange(len(self.grid.years)), year)
        for column, key, default in (
            ("q", "catchability", ONE),
            ("exponent", "exponent", ONE),
            ("extra", "extra_cv", ZERO),
        ):
            spec = getattr(scoring, key)
            unset = spec is None or spec == "analytic"
            nodes = None if unset else self.stock.parameters.scalar(spec, f"{key}.{name}", needed)
            rows[column] = default if nodes is None else nodes[year]
        mature = scoring.mortality_of == "mature"
        rows["sample"] = (
            -1
            if table == "mortality"
            else samples.add(rows, counts, table == "catch", True, mature)
        )
        return rows, counts

    def _add_effort(self, samples: Samples) -> None:
        """Samples with effort in place of F, for the series that have rows with effort alone."""
        rows = self.rows
        own = (rows.series.isin(rows.series[self.from_effort]) & (rows.effort > 0)).to_numpy()
        self._with_effort, self._per_effort = own, np.zeros(len(rows), int)
        self._per_effort[own] = samples.add(rows[own], self._counts[own], True, by_rate=False)
        both = rows.series[own & (rows.value > 0)]
        problem = "has effort alone, but no row of its series has both catch and effort. Add one."
        refuse(rows, self.from_effort & ~rows.series.isin(both), problem)

    def _check(self, fitted: Array) -> None:
        rows, fishing, plain = self.rows, self.stock.fishing, self.options["offset"] == 0
        squares = self.options["likelihood"] == "squares"
        refuse(rows, fitted & ~squares & ~(rows.cv > 0), "needs a cv above 0.")
        zero = (rows.value == 0) & ((self.logged & plain) | (~self.logged & ~squares))
        remedy = "Set use to false, or give the series an offset and a lognormal likelihood."
        refuse(rows, fitted & zero, f"a value of 0 cannot be scored. {remedy}")
        places = {
            (self.grid.seasons[s], fleet): i for i, (s, fleet) in enumerate(fishing.fisheries)
        }
        closed = [
            (season, fleet) not in places or not fishing.open[year, places[season, fleet]]
            for season, fleet, year in zip(
                rows.season, rows.fleet, year_index(rows.year, self.grid), strict=True
            )
        ]
        unfished = fitted & (rows.table == "catch") & np.array(closed) & self.logged & plain
        refuse(
            rows, unfished, "the fleet does not fish in that year and season. Add a fishing rule."
        )

    def prepare(self, data: dict[str, Array]) -> dict[str, Array]:
        """Stand-ins for blanks, so that rows of weight 0 stay finite."""
        unusable = ~(data["observed"] > 0) & ((data["weight"] == 0) | self.from_effort)
        observed = np.where(unusable, 1.0, data["observed"])
        return {**data, "observed": observed, "cv": np.where(data["cv"] > 0, data["cv"], 1.0)}

    def __call__(self, state: State, samples: jax.Array, data: Data) -> Data:
        totals, (q, exponent, extra) = samples.sum(-1), state.values[self._slot]
        predicted = _above_zero(take(totals, np.maximum(self._sample, 0)))
        if (self._sample < 0).any():
            predicted = jnp.where(self._sample < 0, self._mortality(state), predicted)
        predicted = q * choose(self._has_exponent, predicted**exponent, predicted)
        observed, fitted = data["observed"], data["weight"] > 0
        if self.from_effort.any():
            effort = self.rows.effort.where(self._with_effort, 1.0).to_numpy(float)
            per_effort = _above_zero(take(totals, self._per_effort) * effort)
            both = fitted & self._with_effort & ~self.from_effort
            log_q = self._series_mean(jnp.log(predicted) - jnp.log(per_effort), both)
            observed = jnp.where(self.from_effort, jnp.exp(log_q) * per_effort, observed)
        if (linear := self._analytic & ~self.logged).any():
            # Least squares, weighted by the table's own variances: q = sum w o p / sum w p^2.
            w = (
                fitted
                / choose(self.options["likelihood"] == "squares", 1.0, data["cv"] * observed) ** 2
            )
            q = self._series_mean(observed * predicted, w) / (
                self._series_mean(predicted**2, w) + TINY
            )
            predicted = predicted * jnp.where(linear & (q > 0), q, 1.0)
        sd = self._sd(data["cv"], observed, predicted, extra)
        bias = self.options["bias_correction"] * self.logged * sd**2 / 2
        if (analytic := self._analytic & self.logged).any():
            error = self._error(observed, predicted) + bias
            log_q = self._series_mean(error, fitted / sd**2)
            predicted = predicted * jnp.exp(log_q * analytic)
        residual = (self._error(observed, predicted) + bias) / sd
        if self.options["analytic_sd"].any():
            factor = jnp.sqrt(self._series_mean(residual**2, fitted) + 1e-100)
            factor = jnp.where(self.options["analytic_sd"] & fitted, factor, 1.0)
            residual, sd = residual / factor, sd * factor
        kinds = self.options["likelihood"]
        nll = jnp.asarray(HALF_LOG_TWO_PI * (self.options["constant"] & (kinds != "squares")))
        for kind in np.unique(kinds):
            own = getattr(likelihoods, kind)(
                jnp.where(fitted, residual, 0.0), sd, self.options["df"]
            )
            nll = nll + choose(kinds == kind, own, 0.0)
        return {
            "nll": nll,
            "observed": observed,
            "predicted": predicted,
            "sd": sd,
            "residual": residual,
        }

    def draw(self, rng: np.random.Generator, predicted: Array, sd: Array) -> Array:
        """Observations from each row's likelihood, kept positive."""
        options, kinds = self.options, self.options["likelihood"]
        z = np.where(kinds == "student_t", rng.standard_t(options["df"]), rng.normal(size=len(sd)))
        with np.errstate(over="ignore"):
            ratio = np.exp(sd * z - options["bias_correction"] * sd**2 / 2)
            logged = (predicted + options["offset"]) * ratio - options["offset"]
        return np.maximum(np.where(self.logged, logged, predicted + sd * z), 1e-6 * predicted)

    def _error(self, observed: jax.Array, predicted: jax.Array) -> jax.Array:
        o, p = (choose(self.logged, x + self.options["offset"], 1.0) for x in (observed, predicted))
        return choose(self.logged, jnp.log(o) - log_from_zero(p), observed - predicted)

    def _sd(self, cv: jax.Array, o: jax.Array, p: jax.Array, extra: jax.Array) -> jax.Array:
        """sigma^2 = ln(1 + cv^2) / precision on logs, or (cv o)^2 / precision; then extra error."""
        form = np.where(self._has_extra, self.options["extra_cv_form"], "none")
        cv2 = choose(form == "cv_squared", cv**2 + extra**2, cv**2)
        variance = choose(self.logged, jnp.log1p(cv2), (cv * o) ** 2) / self.options["precision"]
        variance += choose(self.logged & (form == "variance"), jnp.log1p(extra**2), 0.0)
        on_values = ~self.logged & np.isin(form, ("variance", "cv_squared"))
        variance += choose(on_values, (extra * p) ** 2, 0.0)
        sd = jnp.sqrt(choose(self.options["likelihood"] == "squares", jnp.ones_like(cv), variance))
        return choose(form == "add", sd + extra, choose(form == "multiply", sd * extra, sd))

    def _series_mean(self, x: jax.Array, weight: jax.Array) -> jax.Array:
        """For each row, the weighted mean of x over its series."""
        pairs = jnp.stack([jnp.where(weight > 0, x, 0.0) * weight, weight * 1.0], axis=1)
        sums = take(add_up(pairs, self._series_id, self._series_id.max() + 1), self._series_id)
        return sums[:, 0] / (sums[:, 1] + 1e-100)

    def _mortality(self, state: State) -> jax.Array:
        """A year's Z, or its F of deaths, at one size and averaged over the row's classes."""
        course, rows = state.course, self.rows
        total = sum(hazard.loss for hazard in course.hazards)
        fishing = (course.rates.f * course.rates.deaths).sum(FISHERY)
        rates = jnp.stack([jnp.broadcast_to(x, course.start.shape) for x in (total, fishing)])
        size, kind = (
            self.grid.bin_of(rows["size"].fillna(0)),
            (rows.type == "fishing").to_numpy(int),
        )
        cells = rates[kind, year_index(rows.year, self.grid), ..., size]
        by_maturity = self.grid.shape[2] == 2
        share = np.einsum("rmahms->rahms", self._counts) if by_maturity else self._counts.max(1)
        return (cells * share).sum((1, 2, 3, 4)) / share.sum((1, 2, 3, 4))


def _above_zero(x: jax.Array) -> jax.Array:
    """0 becomes a constant, since the higher derivatives of ln(0 + TINY) would overflow."""
    return jnp.where(x == 0, TINY, x)


def _pooled(rows: pd.DataFrame, counts: Array, axes: list[str]) -> tuple[pd.DataFrame, Array]:
    """Sum rows across classes: o = sum of o, and cv = sqrt(sum of (o cv)^2) / o."""
    keys = [
        "fleet",
        "year",
        "season",
        "timing",
        "type",
        "quantity",
        *sorted(set(CLASSES) - set(axes)),
    ]
    rows = rows.reset_index(drop=True).assign(variance=(rows.value * rows.cv).to_numpy() ** 2)
    groups = rows.groupby(keys, sort=False, dropna=False)
    pooled = groups.head(1).reset_index(drop=True).assign(**dict.fromkeys(axes, "all"))
    pooled["value"] = groups.value.sum(min_count=1).to_numpy()
    pooled["cv"] = np.sqrt(groups.variance.sum().to_numpy()) / pooled.value.where(pooled.value > 0)
    pooled["use"] = groups.use.any().to_numpy()
    summed = np.zeros((len(pooled), *counts.shape[1:]))
    np.add.at(summed, groups.ngroup().to_numpy(), counts)
    return pooled.drop(columns="variance"), summed
