"""What happens in one season: natural deaths, and the five ways of applying fishing."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from crabsafe.model.grid import CELLS
from crabsafe.model.special import TINY, mean_survival

HYBRID_STEPS = 6
_SAFE_SHARE, _TOP_SHARE = 0.9, 0.999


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
    refines it by a fixed number of Newton steps, each fleet taking the others' F as given. A fleet
    whose F is a parameter has catch 0 here, and keeps its `f`.
    """
    vulnerable = n * counted

    def total(x: Array) -> Array:
        return x.sum(CELLS, keepdims=True)

    solved = catch / (total(vulnerable) + 1e-100)
    for _ in range(0 if method == "exploitation" else HYBRID_STEPS):
        rate = f + jnp.minimum(solved, 20.0)
        z = (rate * (capture if method == "capture_pulse" else deaths)).sum(-6)
        z = z if method == "pulse" else z + natural
        exposure = mean_survival(z)
        predicted = total(vulnerable * exposure) + 1e-100
        # d ln(catch) / d ln(F), were every fleet's F to rise together.
        share = 1 if method == "pulse" else 1 - natural / (z + 1e-100)
        slope = 1 - total(vulnerable * (exposure - jnp.exp(-z)) * share) / predicted
        ratio = (catch + 1e-100) / (solved * predicted + 1e-100)
        solved = jnp.minimum(solved * ratio ** (1 / jnp.maximum(slope, 0.2)), 20.0)
    return f + solved
