"""Stock-recruit curves that agree with the reference points.

With phi the MMB per recruit, each curve is scaled so that fishing at F_MSY settles at B_MSY. Its
one other parameter is a, the least MMB per recruit at which the stock replaces itself.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from crabsafe.advice.future import Future

_STEP = 1e-4


class PerRecruit(NamedTuple):
    """MMB per recruit unfished and at F_MSY, and k = -d ln(yield per recruit) / d ln(phi) there."""

    unfished: Array
    fished: Array
    k: Array


def per_recruit(future: Future, fmsy: Array) -> PerRecruit:
    def settled(f: Array, bycatch: Array) -> tuple[Array, Array]:
        course = future.settled(f, bycatch)
        return future.mmb(course), future.catch(course, future.retained) @ future.directed

    levels = fmsy * np.array([0, 1, 1 - _STEP, 1 + _STEP])
    mmb, kept = jax.vmap(settled)(levels, jnp.array([0.0, 1.0, 1.0, 1.0]))
    phi = mmb / future.rates.recruits.sum()
    return PerRecruit(phi[0], phi[1], -jnp.log(kept[3] / kept[2]) / jnp.log(phi[3] / phi[2]))


def replacement(method: str, phi: PerRecruit, steepness: float | None) -> Array:
    """a, from the steepness h or else from yield having its peak at F_MSY.

    Beverton-Holt   a = phi_0 (1 - h) / (4 h)    or   phi k / (1 + k)
    Ricker          a = phi_0 (5 h)^(-5/4)       or   phi exp(-1 / (1 + k))
    """
    if steepness and method == "ricker":
        return phi.unfished * (5 * steepness) ** -1.25
    if steepness:
        return phi.unfished * (1 - steepness) / (4 * steepness)
    # Where yield per recruit already falls at F_MSY, the nearest curve is the steepest.
    k = np.maximum(phi.k, 0)
    return phi.fished * (np.exp(-1 / (1 + k)) if method == "ricker" else k / (1 + k))


def recruits(ricker: Array, mmb: Array, a: Array, phi: Array, bmsy: Array) -> Array:
    """With s = MMB / B_MSY: MMB / (a + (phi - a) s), or for Ricker's curve MMB (a / phi)^s / a."""
    s = mmb / bmsy
    return jnp.where(ricker, mmb / a * (a / phi) ** s, mmb / (a + (phi - a) * s + 1e-300))
