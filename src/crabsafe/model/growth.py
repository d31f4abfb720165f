"""Growth matrices: the chance of each size after a molt, by the size before it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import softmax

from crabsafe.model.curve_table import ONES, UNSET, ZEROS, CurveTable
from crabsafe.model.grid import Array, Distinct, Grid
from crabsafe.model.special import (
    TINY,
    choose,
    gamma_mass,
    normal_cdf,
    polynomial_normal_cdf,
    take,
)
from crabsafe.schema.curves import Curve
from crabsafe.schema.errors import InputError
from crabsafe.schema.model import Model
from crabsafe.schema.parameters import Parameter
from crabsafe.schema.population import GrowthRule

SMALLEST_MEAN = 1e-4


class Kind(NamedTuple):
    """The options of a growth rule that decide how its matrix is computed."""

    distribution: str
    of: str
    tails: str
    max_bins: int
    normal_cdf: str


class Molt(NamedTuple):
    """One distinct matrix: its rule, the rows of its mean and spread, and its last bin."""

    rule: int
    mean: int
    spread: int
    top: int


class Moments(NamedTuple):
    """Arrays (matrix, size), at the midpoints and at the sizes of any growth data."""

    increment: jax.Array
    variance: jax.Array


def bin_shares(
    kind: Kind, lower: Array, upper: Array, mean: jax.Array, variance: jax.Array
) -> jax.Array:
    """The share of a gamma, normal or lognormal distribution between two limits."""
    if kind.distribution == "gamma":
        beta = variance / mean
        return gamma_mass(mean / beta, np.maximum(lower, 0) / beta, upper / beta)
    if kind.distribution == "lognormal":
        variance = jnp.log1p(variance / mean**2)
        mean = jnp.log(mean) - variance / 2
        lower, upper = (np.log(np.maximum(edge, TINY)) for edge in (lower, upper))
    cdf = normal_cdf if kind.normal_cdf == "exact" else polynomial_normal_cdf
    return cdf((upper - mean) / jnp.sqrt(variance)) - cdf((lower - mean) / jnp.sqrt(variance))


def matrices(
    kind: Kind, grid: Grid, top: Array, increment: jax.Array, variance: jax.Array
) -> jax.Array:
    """G (matrix, from, to): the distribution of growth integrated over bins from the crab's own.

    Tails are accumulated in the crab's own bin and the last, or truncated. Rows are cut to
    `max_bins` and rescaled to 1, and what lies above the sex's last bin `top` is added to it.
    """
    z, count = grid.sizes, len(grid.sizes)
    start, end = np.indices((count, count))
    band = (end >= start) & (end < start + kind.max_bins)
    top = top[:, None, None]
    if kind.distribution == "gamma_density":
        d = np.where(band, z[end] - grid.edges[start], 1.0)
        beta = (variance / positive(increment))[..., None]
        shape = positive(increment + z - grid.edges[:-1])[..., None] / beta
        shares = softmax((shape - 1) * np.log(d) - d / beta, where=band)
    else:
        i, j = np.nonzero(band)
        origin = z[i] if kind.of == "increment" else np.zeros(len(i))
        lower, upper = grid.edges[j] - origin, grid.edges[j + 1] - origin
        if kind.tails == "accumulate":
            lower, upper = np.where(i == j, -1e6, lower), np.where(j == count - 1, 1e6, upper)
        mean = take(increment.T, i).T + (z[i] - origin)
        mean = mean if kind.distribution == "normal" else positive(mean)
        flat = bin_shares(kind, lower, upper, mean, take(variance.T, i).T)
        place = np.where(band, np.cumsum(band).reshape(band.shape) - 1, 0)
        keep = band & ((end <= top) | (kind.tails == "accumulate"))
        shares = jnp.moveaxis(take(flat.T, place), -1, 0) * keep + 1e-100 * np.eye(count)
        shares = shares / shares.sum(-1, keepdims=True)
    if (top < count - 1).any():
        beyond = (shares * (end > top)).sum(-1, keepdims=True)
        shares = jnp.where(end > top, 0.0, shares + beyond * (end == top))
    return jnp.where(start >= top, np.eye(count), shares)


def positive(mean: jax.Array) -> jax.Array:
    """The mean itself, bent smoothly below SMALLEST_MEAN so that it never reaches 0."""
    low = jnp.minimum(mean, SMALLEST_MEAN)
    return jnp.where(mean >= SMALLEST_MEAN, mean, SMALLEST_MEAN / (2 - low / SMALLEST_MEAN))


class Growth:
    """A model's distinct growth matrices, and which one each year and class uses."""

    def __init__(self, model: Model, table: CurveTable) -> None:
        self.table, self.grid, self.rules = table, table.grid, model.growth
        grid, limits = self.grid, model.population.max_size
        tops = [grid.bin_of(limits.get(sex, np.inf)) for sex in model.population.sexes]
        cells = [grid.full(UNSET) for _ in range(3)]
        for number, rule in enumerate(self.rules):
            mask = grid.mask(rule, "growth")
            for cell, rows in zip(cells, (number, *self._curves(rule)), strict=True):
                np.copyto(cell, np.reshape(rows, (-1, 1, 1, 1, 1)), where=mask)
        self.unset = cells[0] == UNSET
        # Classes that never molt share a matrix with those that do, which keeps the index small.
        for cell in cells:
            cell[-1] = np.where(self.unset[-1], cell[-2], cell[-1])
            if model.terminal_molt:
                cell[:] = cell[:, :, :, :1]
        distinct = Distinct()
        index = distinct.of(*cells, np.reshape(tops, (-1, 1, 1)))
        molts = [Molt(*key) for key in distinct.keys]
        order = sorted(range(len(molts)), key=lambda i: self.kind(molts[i]))
        self.molts, self.index = [molts[i] for i in order], np.argsort(order)[index]
        self._checks = [
            (i, np.append(np.arange(len(grid.sizes)), table.column(np.array(sizes))).astype(int))
            for i, molt in enumerate(self.molts)
            if molt.rule != UNSET and self.rules[molt.rule].min_increment is not None
            for sizes in [self.rules[molt.rule].min_increment_sizes]
        ]

    def _curves(self, rule: GrowthRule) -> tuple[Array | int, Array | int]:
        count, years = len(self.grid.sizes), self.grid.year_mask(rule.years)
        if rule.matrix is not None:
            if [len(row) for row in rule.matrix] != [count] * count or np.min(rule.matrix) < 0:
                raise InputError(
                    f"growth.matrix: needs {count} rows of {count} values, none negative."
                )
            for row in np.flatnonzero(np.sum(rule.matrix, axis=1) > 1.01):
                raise InputError(
                    f"growth.matrix: row {row + 1} sums to over 1. Rows are sizes before the molt."
                )
            return ONES, ONES
        spread = rule.sd or rule.beta
        spread = spread if isinstance(spread, Curve | Parameter) else Parameter(value=str(spread))
        mean = rule.increment or rule.size_after
        assert mean is not None
        return self.table.by_year(mean, "growth", years), self.table.by_year(
            spread, "growth", years
        )

    def kind(self, molt: Molt) -> Kind:
        """How a matrix is computed; `given` for one that the config holds, or for none."""
        if molt.rule == UNSET or self.rules[molt.rule].matrix is not None:
            return Kind("given", "", "", 0, "")
        rule = self.rules[molt.rule]
        bins = rule.max_bins or len(self.grid.sizes)
        return Kind(rule.distribution, rule.of, rule.tails, bins, rule.normal_cdf)

    def moments(self, values: list[jax.Array]) -> Moments:
        """The mean increment and the variance; the latter is sd^2, or beta times the mean."""
        table, z = self.table(values), self.table.sizes.mid
        rules = [self.rules[molt.rule] for molt in self.molts]
        rows = np.maximum([[molt.mean, molt.spread] for molt in self.molts], ZEROS)
        mean, spread = take(table, rows.T)
        increment = mean - z * np.array([[rule.size_after is not None] for rule in rules])
        of_size = np.array([[rule.of == "size"] for rule in rules])
        by_beta = np.array([[rule.beta is not None] for rule in rules])
        variance = choose(by_beta, spread * positive(increment + z * of_size), spread**2)
        return Moments(increment, variance)

    def __call__(self, moments: Moments) -> jax.Array:
        """Every distinct matrix."""
        count, parts, done = len(self.grid.sizes), [], 0
        for kind in dict.fromkeys(map(self.kind, self.molts)):
            molts = [molt for molt in self.molts if self.kind(molt) == kind]
            if kind.distribution == "given":
                given = [self.rules[m.rule].matrix if m.rule != UNSET else None for m in molts]
                parts.append(
                    jnp.array([np.eye(count) if g is None else np.array(g) for g in given])
                )
            else:
                own = (array[done : done + len(molts), :count] for array in moments)
                parts.append(matrices(kind, self.grid, np.array([m.top for m in molts]), *own))
            done += len(molts)
        return jnp.concatenate(parts)

    @property
    def has_barrier(self) -> bool:
        return bool(self._checks)

    def barrier(self, moments: Moments) -> jax.Array:
        """weight * sum over sizes of min(0, increment - min_increment)^2"""
        weight, floor = np.zeros(moments.increment.shape), np.zeros((len(self.molts), 1))
        for i, columns in self._checks:
            rule = self.rules[self.molts[i].rule]
            weight[i, columns], floor[i] = rule.min_increment_weight, rule.min_increment
        return (weight * jnp.minimum(moments.increment - floor, 0) ** 2).sum()
