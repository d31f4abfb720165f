"""The sloping control rule, and the root finder that it shares with F35%."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from crabsafe.schema.advice import Advice

_STEP = 1e-5


def root(
    g: Callable[[Array], Array], low: Array | float, high: Array | float, halvings: Array | int
) -> Array:
    """Where a falling function crosses 0, or the end of the bracket if it does not.

    Bisection carries no derivative. One Newton step then polishes the root and gives it the
    implicit derivative, -(dg/dparameters) / g'.
    """

    def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (bracket[0] + bracket[1]) / 2
        above = lax.stop_gradient(g(middle)) > 0
        return jnp.where(above, middle, bracket[0]), jnp.where(above, bracket[1], middle)

    start = (
        lax.stop_gradient(jnp.asarray(low, float)),
        lax.stop_gradient(jnp.asarray(high, float)),
    )
    x = sum(lax.fori_loop(0, halvings, halve, start)) / 2
    before, value, after = jax.vmap(g)(x + _STEP * jnp.array([-1.0, 0.0, 1.0]))
    step = value / lax.stop_gradient((after - before) / (2 * _STEP) - 1e-100)
    return jnp.where(jnp.abs(step) < 1e-2, x - step, x)


def control_rule(status: Array, advice: Advice) -> Array:
    """F_OFL / F_MSY: 1 above B_MSY, (s - alpha) / (1 - alpha) down to beta, and 0 below."""
    slope = jnp.minimum((status - advice.alpha) / (1 - advice.alpha), 1.0)
    return jnp.where(status > advice.beta, slope, 0.0)


def solve_rule(status: Callable[[Array], Array], advice: Advice) -> tuple[Array, Array]:
    """x = F_OFL / F_MSY such that x = rule(status(x)), and the status that goes with it."""
    if advice.iterations and advice.iterate_from == "fmsy":

        def apply(x: Array, _: None) -> tuple[Array, Array]:
            return control_rule(s := status(x), advice), s

        x, seen = lax.scan(apply, jnp.ones(()), length=advice.iterations)
        return x, seen[-1]

    def slope(s: Array) -> Array:
        return (s - advice.alpha) / (1 - advice.alpha)

    def excess(x: Array) -> Array:
        # Where the rule's F would itself push the stock below beta, stop at beta.
        return jnp.minimum(slope(s := status(x)) - x, 100 * (s - advice.beta))

    def climb(x: Array, _: None) -> tuple[Array, None]:
        return jnp.maximum(slope(status(x)), jnp.maximum(x / 10, 1e-5)), None

    if advice.iterations:
        x = lax.scan(climb, jnp.zeros(()), length=advice.iterations)[0]
    else:
        x = root(excess, 0.0, 1.0, 36)
    closed, fished, sloped = jax.vmap(status)(jnp.stack([0.0, 1.0, x]))
    levels = [fished > 1, closed <= advice.beta]
    return jnp.select(levels, [1.0, 0.0], x), jnp.select(levels, [fished, closed], sloped)
