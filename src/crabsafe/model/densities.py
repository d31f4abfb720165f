"""Negative log densities of priors and penalties. `schema.parameters.DENSITIES` lists them."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln, xlog1py, xlogy

HALF_LOG_TWO_PI = float(np.log(2 * np.pi) / 2)


def normal(x: Array, mean: Array, sd: Array) -> Array:
    """ln(2 pi)/2 + ln sd + (x - mean)^2 / (2 sd^2)"""
    return HALF_LOG_TWO_PI + jnp.log(sd) + ((x - mean) / sd) ** 2 / 2


def lognormal(x: Array, sd: Array, median: Array | None = None, mean: Array | None = None) -> Array:
    """normal(ln x; ln median, sd) + ln x"""
    if mean is not None:
        variance = jnp.log1p((sd / mean) ** 2)
        median, sd = mean * jnp.exp(-variance / 2), jnp.sqrt(variance)
    assert median is not None
    return normal(jnp.log(x), jnp.log(median), sd) + jnp.log(x)


def gamma(x: Array, **given: Array) -> Array:
    """ln Gamma(shape) - shape ln rate - (shape - 1) ln x + rate x"""
    if "mean" in given:
        rate = given["mean"] / given["sd"] ** 2
        given = {"shape": given["mean"] * rate, "rate": rate}
    shape, rate = given["shape"], given["rate"]
    return gammaln(shape) - shape * jnp.log(rate) - xlogy(shape - 1, x) + rate * x


def beta(x: Array, lower: Array, upper: Array, **given: Array) -> Array:
    """ln B(alpha, beta) - (alpha - 1) ln t - (beta - 1) ln(1 - t), t = (x - lower) / range"""
    if "mean" in given:
        mean, sd = (given["mean"] - lower) / (upper - lower), given["sd"] / (upper - lower)
        size = mean * (1 - mean) / sd**2 - 1
        given = {"alpha": mean * size, "beta": (1 - mean) * size}
    a, b, t = given["alpha"], given["beta"], (x - lower) / (upper - lower)
    return gammaln(a) + gammaln(b) - gammaln(a + b) - xlogy(a - 1, t) - xlog1py(b - 1, -t)


def cauchy(x: Array, median: Array, width: Array) -> Array:
    """ln(pi width) + ln(1 + ((x - median) / width)^2)"""
    return jnp.log(np.pi * width) + jnp.log1p(((x - median) / width) ** 2)


def inverse_gaussian(x: Array, mean: Array, shape: Array) -> Array:
    """ln(2 pi x^3 / shape)/2 + shape (x - mean)^2 / (2 mean^2 x)"""
    return HALF_LOG_TWO_PI + jnp.log(x**3 / shape) / 2 + shape * (x / mean - 1) ** 2 / (2 * x)


def student_t(x: Array, df: Array, sd: Array | float) -> Array:
    """ln(sd sqrt(df) B(1/2, df/2)) + (df + 1)/2 ln(1 + x^2 / (df sd^2))"""
    constant = gammaln(df / 2) - gammaln((df + 1) / 2) + jnp.log(np.pi * df) / 2
    return constant + jnp.log(sd) + (df + 1) / 2 * jnp.log1p((x / sd) ** 2 / df)


def squares(x: Array, mean: Array | float = 0.0) -> Array:
    """(x - mean)^2"""
    return (x - mean) ** 2


def value(x: Array) -> Array:
    """x itself"""
    return x
