"""Numerical building blocks that are quick to compile and smooth to differentiate."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from crabsafe.model.grid import Array

TINY = 1e-300
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def take(table: jax.Array, index: Array) -> jax.Array:
    """table[index] for indices that are known to be in range, without JAX's checks."""
    numbers = lax.GatherDimensionNumbers(
        tuple(range(index.ndim, index.ndim + table.ndim - 1)), (0,), (0,)
    )
    starts = index.astype(np.int32)[..., None]
    return lax.gather(table, starts, numbers, (1, *table.shape[1:]), mode="promise_in_bounds")


def add_up(values: jax.Array, owner: Array, count: int) -> jax.Array:
    """For each of `count` owners, the sum of its rows of `values`."""
    if len(owner) == count and (owner == np.arange(count)).all():
        return values
    numbers = lax.ScatterDimensionNumbers(tuple(range(1, values.ndim)), (0,), (0,))
    starts = owner.astype(np.int32)[:, None]
    zeros = jnp.zeros((count, *values.shape[1:]))
    return lax.scatter_add(zeros, starts, values, numbers, mode="promise_in_bounds")


def choose(mask: Array | np.bool_, chosen: ArrayLike, otherwise: ArrayLike) -> jax.Array:
    """`jnp.where` for a mask that is known beforehand. An unused branch is not compiled."""
    if mask.all() or not mask.any():
        return jnp.asarray(chosen if mask.all() else otherwise)
    return jnp.where(mask, chosen, otherwise)


def log_from_zero(x: jax.Array | Array) -> jax.Array:
    """ln x, but the constant ln TINY at 0, where higher derivatives would overflow."""
    vanishes = jnp.abs(x) < 1e-250
    return jnp.where(vanishes, np.log(TINY), jnp.log(jnp.where(vanishes, 1.0, x)))


def mean_survival(z: jax.Array) -> jax.Array:
    """(1 - exp(-z)) / z, the mean share alive over a period; 1 at z = 0."""
    small = z < 1e-4
    safe = jnp.where(small, 1.0, z)
    return jnp.where(small, 1 - z * (1 / 2 - z / 6), (1 - jnp.exp(-safe)) / safe)


def normal_cdf(x: jax.Array) -> jax.Array:
    return lax.erfc(-x / np.sqrt(2)) / 2


def polynomial_normal_cdf(x: jax.Array) -> jax.Array:
    """Formula 26.2.17 of Abramowitz and Stegun."""
    t = 1 / (1 + 0.2316419 * jnp.abs(x))
    series = t * (
        0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429)))
    )
    tail = series * jnp.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    return jnp.where(x >= 0, 1 - tail, tail)


def gamma_mass(shape: jax.Array, lower: jax.Array | Array, upper: jax.Array | Array) -> jax.Array:
    """P(shape, upper) - P(shape, lower), P being the regularised incomplete gamma function.

    JAX's own P is a loop without second derivatives. This is a quadrature of fixed length, good to
    about 1e-10. It integrates the density of shape + 1, which is finite at 0, in the cube root of
    x, where every gamma is nearly normal, and steps back by P(a, x) = P(a + 1, x) + x^a e^-x / a!.
    """
    a, log_norm = shape + 1, gammaln(shape + 1)
    log_lower, log_upper = log_from_zero(lower), log_from_zero(upper)
    v1, v2 = jnp.exp(log_lower / 3), jnp.exp(log_upper / 3)
    centre = lax.stop_gradient(jnp.exp(jnp.log(a) / 3))
    sd = centre / (3 * jnp.sqrt(lax.stop_gradient(a)))
    left = jnp.maximum(v1, lax.stop_gradient(jnp.minimum(centre - 7.5 * sd, v2 - 4 * sd)))
    right = jnp.minimum(v2, lax.stop_gradient(jnp.maximum(centre + 7.5 * sd, v1 + 4 * sd)))
    half = (right - left) / 2
    v = (left + half)[..., None] + half[..., None] * _NODES
    density = jnp.exp((3 * a[..., None] - 1) * jnp.log(v) - v**3 - log_norm[..., None])
    step = jnp.exp(shape * log_upper - upper - log_norm)
    step -= jnp.where(lower > 0, jnp.exp(shape * log_lower - lower - log_norm), 0.0)
    return jnp.maximum(3 * half * (density * _WEIGHTS).sum(-1) + step, 0.0)
