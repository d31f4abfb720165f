"""Management quantities as functions of the parameters, with their exact gradients."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from crabsafe.advice.reference import reference_points
from crabsafe.advice.windows import Averages, averages
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.model.structure import Structure
from crabsafe.schema.results import HEADLINE

SERIES = ("mmb", "recruitment")


@partial(jax.jit, static_argnums=0)
def _differentiated(
    structure: Structure, x: Array, arguments: Any, weights: Averages, chosen: Array
) -> tuple[jax.Array, jax.Array]:
    def values(x: jax.Array) -> jax.Array:
        state, stock = structure.state(x, arguments), structure.stock
        advice = reference_points(structure, state, weights)
        recruits = state.values[stock.recruitment.slot].sum((1, 2, 3))
        series = [stock.mmb(state.curves, state.course)[:-1], recruits[:-1]]
        return jnp.concatenate([jnp.stack([advice[key] for key in HEADLINE]), *series])

    result, pull_back = jax.vjp(values, x)
    return result, pull_back(chosen)[0]


class Derived:
    """The advice, and `mmb[YEAR]` and `recruitment[YEAR]`. One compiled function serves them all.

    Plain `recruitment` is that of the last year that the advice averages.
    """

    def __init__(self, problem: Problem) -> None:
        weights, self.years = averages(problem), problem.structure.grid.years[:-1]
        names = [*HEADLINE, *(f"{key}[{year}]" for key in SERIES for year in self.years)]
        self.places = {name: place for place, name in enumerate(names)}
        last = self.years[np.flatnonzero(weights.recruitment)[-1]]
        self.places["recruitment"] = self.places[f"recruitment[{last}]"]
        # The data do not enter, so simulated and reweighted problems share this function.
        self._given = (problem.arguments._replace(data={}), jax.device_put(weights))
        self._structure, self._count = problem.structure, len(names)

    def __call__(self, x: Array, name: str) -> tuple[float, Array]:
        """One quantity, and its gradient in every parameter."""
        values, gradient = self._evaluate(x, self.places[name])
        return float(values[self.places[name]]), gradient

    def values(self, x: Array) -> dict[str, float]:
        values = self._evaluate(x, 0)[0]
        return {name: float(values[place]) for name, place in self.places.items()}

    def advice(self, x: Array) -> dict[str, float]:
        return dict(zip(HEADLINE, self._evaluate(x, 0)[0].tolist(), strict=False))

    def series(self, x: Array) -> Array:
        """(quantity of SERIES, year)"""
        return self._evaluate(x, 0)[0][len(HEADLINE) :].reshape(len(SERIES), -1)

    def _evaluate(self, x: Array, place: int) -> tuple[Array, Array]:
        chosen = (np.arange(self._count) == place) * 1.0
        return jax.device_get(_differentiated(self._structure, x, *self._given, chosen))
