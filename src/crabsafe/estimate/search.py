"""Looking for lower minima near the one that a fit has found."""

import logging

import numpy as np

from crabsafe.estimate.optimiser import Box, Function, Point, minimise
from crabsafe.model.grid import Array

log = logging.getLogger(__name__)
DIFFERENT = 0.05
"""A hop that ends this far from the best objective has found another minimum."""
_FIRST_HOPS, _FRUITLESS_HOPS, _MOST_HOPS, _STEPS = 4, 14, 40, 300
_FRUITLESS_GRADIENTS = 4
"""For each parameter: the most work that is spent without finding a lower minimum."""


def hop(
    function: Function, point: Point, box: Box, inverse: Array, start: Array, is_deviation: Array
) -> Point:
    """Basin hopping: displace the best point, descend, and keep the result if it is lower.

    A model whose first hops all come back is taken to have one minimum near by. Otherwise hops
    go on until many in a row bring nothing. They are seeded, so a fit is the same every time.
    """
    rng, se = np.random.default_rng(0), np.sqrt(np.diag(inverse))
    lost, se = se > box.upper - box.lower, np.minimum(se, box.reach(point.x))
    patience, fruitless, spent = _FIRST_HOPS, 0, 0

    def counted(x: Array) -> tuple[float, Array]:
        nonlocal spent
        spent += 1
        return function(x)

    for number in range(_MOST_HOPS):
        # A parameter that has drifted to where nothing depends on it cannot find its own way back.
        x, noise = np.where(lost, start, point.x), se * rng.normal(size=len(se))
        if number % 2:
            x = x + 3 * noise
        else:
            # Years trade large deviations with their neighbours, so shrink the uncertain ones.
            moved = np.where(is_deviation, x * rng.uniform(size=len(x)), x + noise)
            x = np.where(se > rng.uniform(0.15, 0.6), moved, x)
        x = np.clip(x, *box)
        trial = Point(x, *function(x))
        if trial.is_finite:
            trial = minimise(counted, trial, box, inverse, 1e-3, _STEPS, DIFFERENT / 100, True)
        change, fruitless = trial.value - point.value, fruitless + 1
        patience = _FRUITLESS_HOPS if DIFFERENT < abs(change) < 50 else patience
        if change < -DIFFERENT:
            log.info("found a minimum that is lower by %.3f", -change)
            point, fruitless, spent = trial, 0, 0
        if fruitless >= patience or spent > max(_FRUITLESS_GRADIENTS * len(x), 1000):
            break
    return point
