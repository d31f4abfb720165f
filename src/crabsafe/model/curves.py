"""The library of curves. `schema.curves.FORMS` lists them.

Each takes the sizes z and its arguments, shaped (curve, 1), or (curve, element) for a list, and
returns (curve, size). L is the logistic function.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import sigmoid, softmax

from crabsafe.model import grid
from crabsafe.model.special import TINY, gamma_mass, normal_cdf

LOG_19 = float(np.log(19))


class Sizes(NamedTuple):
    """The sizes at which curves are evaluated: the bins' midpoints, then any others."""

    mid: grid.Array
    lower: grid.Array
    upper: grid.Array
    bin: grid.Array
    time: grid.Array
    """Years at liberty, for growth curves that depend on it."""


def constant(z: Sizes, value: Array) -> Array:
    """v"""
    return value * np.ones(len(z.mid))


def values(z: Sizes, values: Array) -> Array:
    """One value for each bin."""
    count = values.shape[1]
    return jnp.hstack([values, values[:, z.bin[count:]]]) if len(z.bin) > count else values


def logistic(z: Sizes, z50: Array, z95: Array) -> Array:
    """L(ln 19 (z - z50) / (z95 - z50))"""
    return logistic_spread(z, z50, z95 - z50)


def logistic_spread(z: Sizes, z50: Array, spread: Array) -> Array:
    """L(ln 19 (z - z50) / spread)"""
    return logistic_slope(z, z50, LOG_19 / spread)


def logistic_slope(z: Sizes, z50: Array, slope: Array) -> Array:
    """L(slope (z - z50))"""
    return sigmoid(slope * (z.mid - z50))


def logistic_width(z: Sizes, z50: Array, width: Array) -> Array:
    """L((z - z50) / width)"""
    return logistic_slope(z, z50, 1 / width)


def logistic_cv(z: Sizes, z50: Array, cv: Array) -> Array:
    """L((z - z50) / (cv z50))"""
    return logistic_width(z, z50, cv * z50)


def logistic_top(z: Sizes, z999: Array, slope: Array) -> Array:
    """L(slope (z - z999) + ln 999), which is 0.999 at z999."""
    return sigmoid(slope * (z.mid - z999) + np.log(999))


def logistic_mixture(
    z: Sizes, share: Array, z50: Array, width: Array, second_z50: Array, second_width: Array
) -> Array:
    """share L((z - z50) / width) + (1 - share) L((z - second_z50) / second_width)"""
    second = logistic_width(z, second_z50, second_width)
    return share * logistic_width(z, z50, width) + (1 - share) * second


def _limb(distance: Array, width: Array, floor: Array | float = 0.0) -> Array:
    """A normal limb at a positive distance from its peak, joined smoothly to a plateau of 1."""
    return 1 - sigmoid(5 * distance) * (1 - floor) * (1 - jnp.exp(-((distance / width) ** 2) / 2))


def half_normal(z: Sizes, peak: Array, width: Array) -> Array:
    """1 - L(5 (peak - z)) (1 - exp(-(z - peak)^2 / (2 width^2)))"""
    return _limb(peak - z.mid, width)


def double_normal(
    z: Sizes,
    peak: Array,
    width: Array,
    right_width: Array,
    plateau: Array,
    left_floor: Array,
    right_floor: Array,
) -> Array:
    """A half normal rising to `peak`, times one falling from `peak` + `plateau`."""
    right = _limb(z.mid - peak - plateau, right_width, right_floor)
    return _limb(peak - z.mid, width, left_floor) * right


def synthesis_dome(
    z: Sizes,
    peak: Array,
    top: Array,
    log_width: Array,
    log_right_width: Array,
    logit_first: Array,
    logit_last: Array,
) -> Array:
    """The double normal of Stock Synthesis (Methot and Wetzel 2013, appendix A).

    up (1 - j1) + j1 (1 - j2 + down j2). Each limb runs from 1 to L(logit) at the end bin, and
    j = L(20 d / (1 + |d|)), d being the distance from that end of the plateau.
    """
    first, last = z.mid[0], z.mid[z.bin.max()]
    step = z.mid[1] - first
    end = peak + step + (0.99 * last - peak - step) * sigmoid(top)

    def limb(start: Array, log_spread: Array, edge: float, logit: Array) -> tuple[Array, Array]:
        at_edge = jnp.exp(-((edge - start) ** 2) / jnp.exp(log_spread))
        bell = jnp.exp(-((z.mid - start) ** 2) / jnp.exp(log_spread))
        height = 1 - (1 - sigmoid(logit)) * (1 - bell) / (1 - at_edge + 1e-12)
        return height, sigmoid(20 * (z.mid - start) / (1 + jnp.abs(z.mid - start)))

    up, j1 = limb(peak, log_width, first, logit_first)
    down, j2 = limb(end, log_right_width, last, logit_last)
    return up * (1 - j1) + j1 * (1 - j2 + down * j2)


def size_range(z: Sizes, lower: Array, upper: Array) -> Array:
    """1 for lower <= z < upper, else 0."""
    return jnp.where((lower <= z.mid) & (z.mid < upper), 1.0, 0.0)


def steps(z: Sizes, breaks: Array, values: Array) -> Array:
    """The first value below the first break, and the next value from each break on."""
    passed = breaks[..., None] <= z.mid
    return values[:, :1] + (jnp.diff(values)[..., None] * passed).sum(1)


def broken_stick(z: Sizes, knots: Array, values: Array) -> Array:
    """Straight lines between (knot, value) pairs, level outside them."""
    along = jnp.clip((z.mid - knots[:, :-1, None]) / jnp.diff(knots)[..., None], 0, 1)
    return values[:, :1] + (jnp.diff(values)[..., None] * along).sum(1)


def spline(z: Sizes, knots: Array, values: Array, extrapolate: Array) -> Array:
    """The cubic spline through (knot, value) pairs with zero slope at both ends.

    Outside the knots it is level, or follows the end cubics if `extrapolate` is 1.
    """
    count = knots.shape[1]
    h = jnp.diff(knots)
    left, right = np.eye(count)[:-1], np.eye(count)[1:]
    # Second derivatives m: each interval adds h/6 [[2, 1], [1, 2]] and its slope to the system.
    pattern = sum(
        weight * np.einsum("ki,kj->kij", a, b)
        for weight, a, b in ((2, left, left), (1, left, right), (1, right, left), (2, right, right))
    )
    system = jnp.einsum("ck,kij->cij", h / 6, pattern)
    m = jnp.linalg.solve(system, ((jnp.diff(values) / h) @ (left - right))[..., None])[..., 0]
    x = jnp.where(extrapolate > 0, z.mid, jnp.clip(z.mid, knots[:, :1], knots[:, -1:]))
    k = (x[..., None] >= knots[:, None, 1:-1]).sum(-1)

    def at(array: Array, shift: int = 0) -> Array:
        return jnp.take_along_axis(array, k + shift, axis=1)

    b = (x - at(knots)) / at(h)
    a = 1 - b
    bend = ((a**3 - a) * at(m) + (b**3 - b) * at(m, 1)) * at(h) ** 2 / 6
    return a * at(values) + b * at(values, 1) + bend


def normal(z: Sizes, mean: Array, sd: Array) -> Array:
    """The share of a normal distribution in each bin."""
    return normal_cdf((z.upper - mean) / sd) - normal_cdf((z.lower - mean) / sd)


def lognormal(z: Sizes, mean: Array, sd: Array) -> Array:
    """The share in each bin of a lognormal distribution with this mean and sd."""
    variance = jnp.log1p((sd / mean) ** 2)
    lower, upper = (np.log(np.maximum(edge, TINY)) for edge in (z.lower, z.upper))
    logged = z._replace(lower=lower, upper=upper)
    return normal(logged, jnp.log(mean) - variance / 2, jnp.sqrt(variance))


def gamma(z: Sizes, mean: Array, sd: Array) -> Array:
    """The share in each bin of a gamma distribution with this mean and sd."""
    return gamma_beta(z, mean, sd**2 / mean)


def gamma_beta(z: Sizes, mean: Array, beta: Array) -> Array:
    """P(mean / beta, upper / beta) - P(mean / beta, lower / beta)"""
    return gamma_mass(mean / beta, np.maximum(z.lower, 0) / beta, z.upper / beta)


def gamma_density(z: Sizes, mean: Array, beta: Array, origin: Array) -> Array:
    """d^(mean / beta - 1) exp(-d / beta) with d = z - origin, scaled to sum to 1."""
    d = jnp.maximum(z.mid - origin, 1e-10)
    is_bin = np.arange(len(z.mid)) <= z.bin.max()
    return softmax((mean / beta - 1) * jnp.log(d) - d / beta, where=is_bin & (z.mid > origin))


def linear(z: Sizes, intercept: Array, slope: Array) -> Array:
    """intercept + slope z"""
    return intercept + slope * z.mid


def polynomial(z: Sizes, coefficients: Array) -> Array:
    """c1 + c2 z + c3 z^2 + ..."""
    return coefficients @ z.mid ** np.arange(coefficients.shape[1])[:, None]


def power(z: Sizes, a: Array, b: Array, reference: Array) -> Array:
    """a (z / reference)^b"""
    return a * jnp.exp(b * (np.log(z.mid) - jnp.log(reference)))


def power_points(z: Sizes, z1: Array, y1: Array, z2: Array, y2: Array) -> Array:
    """The power curve through (z1, y1) and (z2, y2)."""
    return power(z, y1, jnp.log(y2 / y1) / jnp.log(z2 / z1), z1)


def kinked(
    z: Sizes, intercept: Array, slope: Array, kink: Array, second_slope: Array, smoothing: Array
) -> Array:
    """Two lines that meet at `kink`, blended by Phi((z - kink) / smoothing)."""
    blend = normal_cdf((z.mid - kink) / smoothing)
    return linear(z, intercept, slope) + (second_slope - slope) * (z.mid - kink) * blend


def francis(
    z: Sizes, z1: Array, g1: Array, z2: Array, g2: Array, shape: Array, time: Array
) -> Array:
    """Size after a time t (Francis 1995): (z^b exp(-a t) + c (1 - exp(-a t)))^(1/b).

    a and c are such that crab of sizes z1 and z2 grow by g1 and g2 in a year.
    """
    y1, y2, l1, l2 = z1**shape, z2**shape, (z1 + g1) ** shape, (z2 + g2) ** shape
    a, t = jnp.log((y2 - y1) / (l2 - l1)), time * z.time
    # c is infinite where a is 0, as when g1 = g2 and b = 1, but c (1 - exp(-a t)) is not.
    level = jnp.abs(a) < 1e-6
    safe = jnp.where(level, 1.0, a)
    steps = jnp.where(level, t * (1 - a * (t - 1) / 2), jnp.expm1(-safe * t) / jnp.expm1(-safe))
    return (z.mid**shape * jnp.exp(-a * t) + (l1 - y1 * jnp.exp(-a)) * steps) ** (1 / shape)


def lorenzen(
    z: Sizes, juvenile: Array, exponent: Array, z_mature: Array, slope: Array, mature: Array
) -> Array:
    """juvenile (z / z_mature)^exponent, giving way to `mature` along the maturity ogive."""
    ogive = logistic_slope(z, z_mature, slope)
    return power(z, juvenile, exponent, z_mature) * (1 - ogive) + mature * ogive
