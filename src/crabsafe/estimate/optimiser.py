"""A quasi-Newton minimiser for parameters with bounds.

It is BFGS with a full inverse Hessian, which starts from a real one. SciPy has no method that takes
both bounds and a starting Hessian, and without the latter these models do not converge.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from crabsafe.model.grid import Array

Function = Callable[[Array], tuple[float, Array]]
_SUFFICIENT, _CURVED, _ROUNDING = 1e-4, 0.9, 2e-11
_PATIENCE, _FEW = 40, 20
_STALE_STEPS, _STALE_DROP = 15, 2000.0


class Point(NamedTuple):
    x: Array
    value: float
    gradient: Array

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


class Box(NamedTuple):
    """The bounds, and the longest step that each parameter may take at once."""

    lower: Array
    upper: Array

    def reach(self, x: Array) -> Array:
        return np.minimum((self.upper - self.lower) / 4, np.maximum(np.abs(x) / 2, 2.0))

    def blocked(self, point: Point) -> Array:
        """Parameters on a bound that the gradient pushes against."""
        x, _, gradient = point
        return ((x <= self.lower) & (gradient >= 0)) | ((x >= self.upper) & (gradient <= 0))

    def max_gradient(self, point: Point) -> float:
        return float(np.abs(point.gradient[~self.blocked(point)]).max(initial=0.0))


def minimise(
    function: Function,
    point: Point,
    box: Box,
    inverse: Array,
    tolerance: float,
    max_steps: int,
    least_gain: float = 0.0,
    trusted: bool = False,
) -> Point:
    """Step until the gradient is within `tolerance`, a step promises less than `least_gain`, or
    no step helps. With `trusted`, the given inverse Hessian is from near the optimum, and replaces
    the updated one for as long as the objective is still falling fast."""
    given, inverse = inverse, np.array(inverse, order="F")
    least, mark, idle, renewed = np.inf, point.value, 0, point.value
    for step in range(1, max_steps + 1):
        gradient, idle = box.max_gradient(point), idle + 1
        if gradient < least / 2 or point.value < mark - _noise(mark):
            least, mark, idle = gradient, point.value, 0
        if gradient <= tolerance or idle > _PATIENCE:
            break
        if trusted and step % _STALE_STEPS == 0:
            if renewed - point.value > _STALE_DROP:
                inverse[:] = given
            renewed = point.value
        try:
            direction = _direction(point, box, inverse)
        except np.linalg.LinAlgError:
            break
        if not -(direction @ point.gradient) > least_gain:
            break
        better = _line_search(function, point, box, direction)
        if better is None:
            break
        _update(inverse, better.x - point.x, better.gradient - point.gradient)
        point = better
    return point


def _noise(value: float) -> float:
    """How far rounding may move the objective. Its terms cancel, so this exceeds one digit."""
    return _ROUNDING * max(abs(value), 1e3)


def _direction(point: Point, box: Box, inverse: Array) -> Array:
    """The step that minimises the quadratic model within reach and bounds, by active sets.

    The whole step is first shortened so that few parameters overreach. Those few are then held,
    or else one flat direction would slow all the others.
    """
    x, _, gradient = point
    reach, newton = box.reach(x), -(inverse @ gradient)
    low, high = np.maximum(box.lower - x, -reach), np.minimum(box.upper - x, reach)
    side = np.where(box.blocked(point), -np.sign(gradient), 0.0)

    def holding(side: Array) -> tuple[Array, Array]:
        held, force = np.flatnonzero(side), np.zeros(len(x))
        if not len(held):
            return newton, force
        room, columns = np.where(side > 0, high, low)[held], inverse[:, held]
        force[held] = np.linalg.solve(columns[held], room - newton[held])
        step = newton + columns @ force[held]
        step[held] = room
        return step, force

    step, force = holding(side)
    shortening = max(1.0, np.sort(np.abs(step) / reach)[-1 - len(x) // _FEW])
    newton, step, force = newton / shortening, step / shortening, force / shortening
    cautious = np.clip(step / max(1.0, (np.abs(step) / reach).max()), low, high)
    for _ in range(20):
        crossed = (step > high) * 1.0 - (step < low)
        changed = np.where(side == 0, crossed, side * (side * force <= 0))
        if (changed == side).all():
            break
        side = changed
        step, force = holding(side)
    for candidate in (np.clip(step, low, high), cautious):
        if candidate @ gradient < 0:
            return candidate
    return np.clip(-np.diag(inverse) * gradient, low, high)


def _line_search(function: Function, point: Point, box: Box, direction: Array) -> Point | None:
    """A point that meets the weak Wolfe conditions, or failing that any lower one.

    Where the objective changes by no more than its rounding, the slope alone decides.
    """
    slope, noise = direction @ point.gradient, _noise(point.value)
    with np.errstate(divide="ignore", invalid="ignore"):
        room = (np.where(direction > 0, box.upper, box.lower) - point.x) / direction
        longest = np.minimum(room, box.reach(point.x) / np.abs(direction))[direction != 0].min()
    best, length, shortened = None, 1.0, False
    for _ in range(25):
        x = np.clip(point.x + length * direction, box.lower, box.upper)
        x = np.where(
            np.abs(room - length) < 1e-9 * length, np.where(direction > 0, box.upper, box.lower), x
        )
        trial = Point(x, *function(x))
        rise = trial.value - point.value
        end_slope = direction @ trial.gradient if trial.is_finite else np.nan
        lower = rise <= _SUFFICIENT * length * slope or (rise <= noise and end_slope < -0.8 * slope)
        if trial.is_finite and lower and (best is None or trial.value <= best.value + noise):
            if end_slope >= _CURVED * slope or shortened or length >= longest * (1 - 1e-9):
                return trial
            best, length = trial, min(4 * length, longest)
        elif best is not None:
            return best
        else:
            # The lowest point of the parabola through what is known.
            guess = -slope * length / (2 * (rise - slope * length)) if rise > noise else 0.3
            length, shortened = length * float(np.clip(np.nan_to_num(guess), 0.1, 0.5)), True
    return best


def _update(inverse: Array, step: Array, change: Array) -> None:
    """The BFGS update, in place. A step that shows no positive curvature teaches nothing."""
    curvature = step @ change
    mapped = inverse @ change
    if curvature <= 1e-10 * abs(change @ mapped) or not curvature > 0:
        return
    other = ((1 + change @ mapped / curvature) / 2 * step - mapped) / curvature
    pair = np.array([step, other]).T
    blas.dgemm(1.0, pair, pair[:, ::-1], 1.0, inverse, trans_b=True, overwrite_c=True)
