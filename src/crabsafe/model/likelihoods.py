"""Negative log likelihoods of totals and of compositions.

A function here bears the name that `likelihood:` gives it in `schema.observations`.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from crabsafe.model import densities, grid
from crabsafe.model.special import TINY


def lognormal(residual: Array, sd: Array, df: grid.Array) -> Array:
    """ln sd + r^2 / 2. The residual r is that of the logs; `normal` is the same on values."""
    return jnp.log(sd) + residual**2 / 2


normal = lognormal


def squares(residual: Array, sd: Array, df: grid.Array) -> Array:
    """(o - p)^2 / 2"""
    return (residual * sd) ** 2 / 2


def student_t(residual: Array, sd: Array, df: grid.Array) -> Array:
    """The t density of the logs' residual, with scale sd, less ln(2 pi) / 2."""
    return densities.student_t(residual * sd, jnp.asarray(df), sd) - densities.HALF_LOG_TWO_PI


class Compositions(NamedTuple):
    """Proportions (composition, bin), padded to one length, and columns (composition, 1)."""

    o: Array
    p: Array
    n: Array
    theta: Array
    offset: grid.Array
    live: grid.Array
    """False in the padding."""
    pooled: Callable[[Array], Array]
    """Sums a number over the fitted compositions of the same series."""

    def total(self, terms: Array) -> Array:
        return jnp.where(self.live, terms, 0.0).sum(-1)

    def smoothed(self) -> tuple[Array, Array]:
        """o and p with the offset added and rescaled to 1; 1 in the padding."""
        o, p = (x + self.offset for x in (self.o, self.p))
        o, p = (jnp.where(self.live, x / self.total(x)[:, None], 1.0) for x in (o, p))
        return o, p


def multinomial(c: Compositions) -> Array:
    """-theta n sum o ln(p + offset), to which `multinomial_constant` is added."""
    return -c.total(c.theta * c.n * c.o * jnp.log(jnp.where(c.o > 0, c.p + c.offset + TINY, 1.0)))


def multinomial_constant(special: ModuleType, kind: str, o: Any, n: Any, offset: Any) -> Any:
    """The part of the multinomial that does not hold p. `special` is SciPy's or JAX's."""
    if kind == "saturated":
        return special.xlogy(n * o, o + offset).sum(-1)
    shift = 1.0 if kind == "full" else 0.0
    return special.gammaln(n * o + shift + (o == 0)).sum(-1) - special.gammaln(n[:, 0] + shift)


def _robust(c: Compositions, o: Array, p: Array, spread: Array) -> Array:
    variance = (0.1 / c.live.sum(-1, keepdims=True) + spread * (1 - spread)) / (c.theta * c.n)
    return c.total(
        jnp.log(variance) / 2 - jnp.log(jnp.exp(-((p - o) ** 2) / (2 * variance)) + 0.01)
    )


def robust_normal(c: Compositions) -> Array:
    """sum ln(v)/2 - ln(exp(-(p - o)^2 / (2 v)) + 0.01), v = (0.1/K + o (1 - o)) / (theta n)"""
    o, p = c.smoothed()
    return _robust(c, o, p, o)


def robust_normal_predicted(c: Compositions) -> Array:
    """The robust normal with p (1 - p) in its variance."""
    o, p = c.smoothed()
    return _robust(c, o, p, p)


def dirichlet(c: Compositions) -> Array:
    """-ln Gamma(m) + sum ln Gamma(m p) - (m p - 1) ln(o + offset), m = theta n"""
    size = c.theta * c.n
    alpha = size * c.p + 1e-300
    logs = jnp.log(jnp.where(c.live, c.o + c.offset, 1.0))
    return c.total(gammaln(jnp.where(c.live, alpha, 1.0)) - (alpha - 1) * logs) - gammaln(
        size[:, 0]
    )


def dirichlet_multinomial(c: Compositions) -> Array:
    """-ln of n! / prod (n o)! x Gamma(m) / Gamma(n + m) x prod Gamma(n o + m p) / Gamma(m p).

    m = theta n. Bins with p = 0 are left out of the last product.
    """
    (o, p), size = c.smoothed(), c.theta * c.n
    alpha = jnp.where(p > 0, size * p, 1.0)
    bins = gammaln(c.n * o + 1) - (p > 0) * (gammaln(c.n * o + alpha) - gammaln(alpha))
    return c.total(bins) + (gammaln(c.n + size) - gammaln(size) - gammaln(c.n + 1))[:, 0]


def overdispersed(counts: Array, p: Array, theta: Array) -> Array:
    """The Dirichlet-multinomial of (sample, outcome), which tends to -sum counts ln p as theta
    grows: ln Gamma(n + m) - ln Gamma(m) - sum ln Gamma(counts + m p) - ln Gamma(m p), m = theta n.
    """
    n = counts.sum(-1)
    size = theta * jnp.maximum(n, 1e-10)
    alpha = jnp.where(counts > 0, size[:, None] * p, 1.0)
    return gammaln(n + size) - gammaln(size) - (gammaln(counts + alpha) - gammaln(alpha)).sum(-1)


def punt_kennedy(c: Compositions) -> Array:
    """ln o ~ N(ln p, sigma^2 / p), with sigma^2 the series' mean of p ln^2(o / p)."""
    o, p = c.smoothed()
    count = c.total(jnp.ones_like(p))
    variance = c.pooled(c.total(p * jnp.log(o / p) ** 2)) / c.pooled(count)
    return count * (jnp.log(variance) + 1) / 2 - c.total(jnp.log(p)) / 2


def multivariate_logistic(c: Compositions) -> Array:
    """(K - 1) ln sigma, with sigma^2 from the residuals ln(o / p) less their mean."""
    o, p = c.smoothed()
    count, residual = c.total(jnp.ones_like(p)), jnp.log(o / p)
    residual = residual - (c.total(residual) / count)[:, None]
    variance = c.pooled(c.total(residual**2)) / c.pooled(count - 1)
    return (count - 1) * jnp.log(variance) / 2
