"""What happens in one season: natural deaths, and the five ways of applying fishing."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from crabsafe.model.grid import CELLS
from crabsafe.model.special import TINY, mean_survival

HYBRID_STEPS = 6
_SAFE_SHARE, _TOP_SHARE, _TOP_F = 0.9, 0.999, 20.0


class Hazard(NamedTuple):
    """A season's rates by class and size."""

    loss: Array
    """-ln survival."""
    exposure: Array
    """The catch of a fleet is N F selectivity times this."""
    decay: Array
    """The rate at which numbers fall within the season, as a timed index sees them."""


def hazard(method: str, natural: Array, deaths: Array, captures: Array) -> Hazard:
    """From tau M, the sum over fleets of F v (`deaths`), and that of F s (`captures`).

    continuous     S = exp(-Z), Z = tau M + sum F v       exposure (1 - exp(-Z)) / Z
    pulse          the same S                             the same with Z = sum F v
    capture_pulse  S = 1 - Z (1 - exp(-Z2)) / Z2          (1 - exp(-Z2)) / Z2, Z2 = tau M + sum F s
    exploitation   S = (1 - sum F v) exp(-tau M)          1, while sum F v is under 0.9
    """
    z = natural + deaths
    if method == "continuous":
        return Hazard(z, mean_survival(z), z)
    if method == "pulse":
        return Hazard(z, mean_survival(deaths), z)
    if method == "capture_pulse":
        exposure = mean_survival(natural + captures)
        return Hazard(-jnp.log(1 - z * exposure + TINY), exposure, natural + captures)
    excess = jnp.maximum(deaths - _SAFE_SHARE, 0)
    room = _TOP_SHARE - _SAFE_SHARE
    taken = deaths - excess + room * (1 - jnp.exp(-excess / room))
    loss = natural - jnp.log1p(-taken)
    return Hazard(loss, jnp.where(excess > 0, taken / jnp.maximum(deaths, _SAFE_SHARE), 1.0), loss)


def solve_f(
    method: str,
    n: Array,
    natural: Array,
    f: Array,
    deaths: Array,
    capture: Array,
    counted: Array,
    catch: Array,
) -> Array:
    """F by fleet such that the sum of N F counted exposure equals each known catch.

    Pope's approximation, catch / vulnerable stock, is exact under `exploitation`. The hybrid method
    refines it by a fixed number of Newton steps on ln catch against ln F, for all fleets together.
    A fleet whose F is a parameter has catch 0 here, and keeps its `f`.
    """
    known, vulnerable = catch > 0, n * counted
    available = jnp.where(known, vulnerable.sum(CELLS, keepdims=True), 1.0) + 1e-30
    pope = catch / available
    if method == "exploitation":
        return f + pope
    per_f = capture if method == "capture_pulse" else deaths
    given = (f * per_f).sum(0) + (0.0 if method == "pulse" else natural)
    share, identity = vulnerable * known / available, np.eye(len(f))

    def newton(solved: Array, _: None) -> tuple[Array, None]:
        own = solved * per_f
        z = given + own.sum(0)
        exposure = mean_survival(z)
        mean = (share * exposure).sum(CELLS, keepdims=True) + 1e-30
        gap = jnp.log(jnp.where(known, pope, 1.0) / jnp.where(known, solved * mean, 1.0))
        slope = share * (jnp.exp(-z) - exposure) / (z + 1e-12) / mean
        jacobian = (slope[:, None] * own).sum(CELLS) + identity * (1 + 1e-9)
        step = jnp.clip(_solve(jacobian, gap.ravel()), -2.0, 2.0).reshape(gap.shape)
        return jnp.minimum(solved * jnp.exp(step), _TOP_F), None

    return f + lax.scan(newton, jnp.minimum(pope, _TOP_F), length=HYBRID_STEPS)[0]


def _solve(matrix: Array, vector: Array) -> Array:
    return vector / matrix[0] if len(vector) == 1 else jnp.linalg.solve(matrix, vector)
