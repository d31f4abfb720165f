"""Reference points, F_OFL, the OFL and the ABC."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from crabsafe.advice.future import Future, average_year, fishing_fleets, mean
from crabsafe.advice.rule import root, solve_rule
from crabsafe.advice.windows import Averages
from crabsafe.model.stock import State
from crabsafe.model.structure import Structure

F_RANGE = (1e-5, 1e4)
"""Where F35% is looked for."""
HALVINGS = 26


def tier_3(future: Future, target: float, b100: Array, near: Array | None) -> Array:
    """F_MSY: the directed F at which equilibrium MMB is `target` times the unfished.

    A positive `near` is the root for almost the same parameters, and saves the search.
    """

    def excess(log_f: Array) -> Array:
        return future.mmb(future.settled(jnp.exp(log_f))) / b100 - target

    if near is None:
        return jnp.exp(root(excess, np.log(F_RANGE[0]), np.log(F_RANGE[1]), HALVINGS))
    low, high = jnp.log(jnp.where(near > 0, near, np.array(F_RANGE)))
    return jnp.exp(root(excess, low, high, jnp.where(near > 0, 0, HALVINGS)))


def reference_points(
    structure: Structure, state: State, averages: Averages, near: Array | None = None
) -> dict[str, Array]:
    """Every management quantity. Those that end in `_by_fleet` follow `fishing_fleets`."""
    advice, future = structure.model.advice, average_year(structure, state, averages)
    history = structure.stock.mmb(state.curves, state.course)
    unfished = future.settled(0.0, bycatch=0.0)
    b100 = future.mmb(unfished)
    if advice.tier == 3:
        fmsy, bmsy = tier_3(future, advice.target, b100, near), advice.target * b100
    else:
        m = (
            unfished.before("mating") * future.mature_weight * future.rates.natural_mortality
        ).sum()
        slot = structure.advice_slots.get("natural_mortality")
        m = m / b100 if slot is None else mean(state.values[slot], averages.natural_mortality)
        fmsy, bmsy = advice.gamma * m, mean(history, averages.biomass)
    n = state.course.start[averages.start]
    share, status = solve_rule(lambda x: future.mmb(future.year(n, x * fmsy)) / bmsy, advice)
    year, settled = future.year(n, share * fmsy), future.settled(fmsy)
    by_fleet = fishing_fleets(future.calendar)[1]
    ofl, directed = by_fleet @ future.catch(year, future.counted), by_fleet @ future.directed > 0
    return {
        "mmb": history[averages.last],
        "mean_recruitment": future.rates.recruits.sum(),
        "b100": b100,
        "bmsy": bmsy,
        "fmsy": fmsy,
        "msy": future.catch(settled, future.counted).sum(),
        "fofl": share * fmsy,
        "ofl": ofl.sum(),
        "abc": (1 - advice.buffer) * ofl.sum(),
        "projected_mmb": status * bmsy,
        "status": status,
        "msst": bmsy / 2,
        "retained_ofl": future.catch(year, future.retained).sum(),
        "fmsy_by_fleet": future.fleet_f * jnp.where(directed, fmsy, 1.0),
        "fofl_by_fleet": future.fleet_f * jnp.where(directed, share * fmsy, 1.0),
        "ofl_by_fleet": ofl,
    }


@partial(jax.jit, static_argnums=0)
def _compiled(structure: Structure, state: State, averages: Averages, near: Array) -> Any:
    return reference_points(structure, state, averages, near)


def advise(
    structure: Structure, state: State, averages: Averages, near: float = 0.0
) -> dict[str, Any]:
    """`reference_points`, compiled once for a model, as NumPy values."""
    return jax.device_get(_compiled(structure, state, averages, np.float64(near)))
