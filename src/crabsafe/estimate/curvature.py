"""The Hessian by differences of the gradient, and the covariance that follows from it."""

from typing import NamedTuple

import numpy as np

from crabsafe.estimate.optimiser import Box, Function, Point
from crabsafe.model.grid import Array

FLAT = 1e-8
"""An eigenvalue of the Hessian, scaled to a unit diagonal, below which a direction is flat."""


def hessian(function: Function, point: Point, box: Box, central: bool = False) -> Array:
    """One gradient a parameter, or two if `central`. No step crosses a bound."""
    x = point.x
    size = np.maximum(np.abs(x), np.where(box.lower >= 0, 1e-3, 1.0))
    steps = np.minimum(size * (1e-5 if central else 1e-6), (box.upper - box.lower) / 4)
    rows = np.zeros((len(x), len(x)))
    for i, step in enumerate(steps):
        up, down = x[i] + step <= box.upper[i], x[i] - step >= box.lower[i]
        shifts = (step if up else 0.0, -step if down and (central or not up) else 0.0)
        ends = [_moved(function, point, i, shift) for shift in shifts]
        rows[i] = (ends[0] - ends[1]) / (shifts[0] - shifts[1])
    rows = np.nan_to_num(rows, nan=0.0, posinf=0.0, neginf=0.0)
    return (rows + rows.T) / 2


def _moved(function: Function, point: Point, i: int, shift: float) -> Array:
    if not shift:
        return point.gradient
    x = point.x.copy()
    x[i] += shift
    return function(x)[1]


def preconditioner(matrix: Array, reach: Array) -> Array:
    """A positive definite inverse of a Hessian: curvature that is negative counts as positive."""
    floor = 1e-4 / reach**2
    scale = 1 / np.sqrt(np.abs(np.diag(matrix)) + floor)
    values, vectors = np.linalg.eigh((matrix + np.diag(floor)) * np.outer(scale, scale))
    vectors = vectors * scale[:, None] / np.sqrt(np.maximum(np.abs(values), FLAT))
    return vectors @ vectors.T


class Covariance(NamedTuple):
    """The inverse Hessian as root @ root.T. Parameters on a bound count as fixed."""

    root: Array
    unidentified: Array
    positive_definite: bool
    """Leaving aside parameters that do not touch the objective at all."""
    descent: Array | None
    """A direction of negative curvature, if the point is a saddle."""


def covariance(matrix: Array, on_bound: Array, box: Box) -> Covariance:
    """A parameter is unidentified if it touches nothing, lies in a flat direction, or has a
    standard error wider than its bounds."""
    diagonal, width = np.abs(np.diag(matrix)), box.upper - box.lower
    inert = ~on_bound & (diagonal * np.minimum(width, 100) ** 2 < 1e-6)
    kept = np.flatnonzero(~on_bound & ~inert)
    scale = 1 / np.sqrt(diagonal[kept])
    values, vectors = np.linalg.eigh(matrix[np.ix_(kept, kept)] * np.outer(scale, scale))
    curved = values > FLAT
    root = np.zeros((len(diagonal), curved.sum()))
    root[kept] = vectors[:, curved] * scale[:, None] / np.sqrt(values[curved])
    unidentified = inert | (np.linalg.norm(root, axis=1) > width)
    unidentified[kept] |= (
        (vectors[:, np.abs(values) <= FLAT * 100] ** 2).sum(1) > 0.005
        if not curved.all()
        else False
    )
    descent = None
    if len(values) and values[0] < -FLAT * 100:
        descent = np.zeros(len(diagonal))
        descent[kept] = vectors[:, 0] * scale / np.sqrt(-values[0])
    return Covariance(root, unidentified, bool(curved.all()), descent)
