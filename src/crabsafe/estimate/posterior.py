"""A problem's posterior density, in coordinates without bounds, and a first guess at its shape."""

from typing import Any

import numpy as np

from crabsafe.estimate.curvature import FLAT, hessian
from crabsafe.estimate.optimiser import Box, Point
from crabsafe.estimate.sampler import Metric
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.schema.errors import InputError


class Unbounded:
    """x = lower + width logistic(u) between two bounds, and bound +- exp(u) beside one."""

    def __init__(self, box: Box) -> None:
        below, above = np.isfinite(box.lower), np.isfinite(box.upper)
        self.two, self.one = below & above, below ^ above
        self.origin = np.where(below, box.lower, np.where(above, box.upper, 0.0))
        self.scale = np.where(self.two, box.upper - box.lower, np.where(above, -1.0, 1.0))

    def __call__(self, u: Any) -> tuple[Any, Any, Any, Any]:
        """x, dx/du, the log Jacobian less its constant, and that log's derivative."""
        xp = u.__array_namespace__()
        log_share, log_rest = -xp.logaddexp(0.0, -u), -xp.logaddexp(0.0, u)
        share, logs = xp.exp(log_share), xp.where(self.two, log_share + log_rest, u * self.one)
        slope = xp.exp(logs)
        x = self.origin + self.scale * xp.where(self.two, share, xp.where(self.one, slope, u))
        return x, self.scale * slope, logs.sum(), xp.where(self.two, 1 - 2 * share, self.one * 1.0)

    def inverse(self, x: Array) -> Array:
        t = (x - self.origin) / self.scale
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.two, np.log(t / (1 - t)), np.where(self.one, np.log(t), t))


class PosteriorDensity:
    """exp(-objective), with random deviations as ordinary parameters.

    A parameter without a prior is uniform between its bounds, on the optimiser's scale. A prior is
    a density on the natural scale, so a parameter that has one and a log scale adds that Jacobian.
    """

    def __init__(self, problem: Problem, x: Array, held: Array | None = None) -> None:
        table, rows = problem.structure.parameters, problem.structure.prior_rows
        self.problem, self.x = problem, x
        self.sampled = problem.free if held is None else problem.free & ~held
        self.places = np.flatnonzero(self.sampled)
        self.box = Box(*(bound[self.places] for bound in problem.bounds))
        self.transform = Unbounded(self.box)
        with_prior = rows.component[(rows.group == "priors") & (problem.prior_weights > 0)]
        logged = table.vector.isin(with_prior) & (table.scale == "log")
        self._logged = logged.to_numpy(float)[self.places]
        self._index = np.maximum(np.cumsum(self.sampled) - 1, 0)
        self._key = (problem.structure, *(a.tobytes() for a in (x, self.places, self._logged)))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        """Densities that differ only in their arguments share one compiled sampler."""
        return isinstance(other, PosteriorDensity) and self._key == other._key

    def __call__(self, u: Any, arguments: Any) -> tuple[Any, Any]:
        x, slope, log_jacobian, jacobian_slope = self.transform(u)
        value, gradient = self.objective(x, arguments)
        return log_jacobian - value, jacobian_slope - gradient * slope

    def objective(self, x: Any, arguments: Any = None) -> tuple[Any, Any]:
        """The negative log density of the sampled parameters on the optimiser's scale."""
        xp, arguments = x.__array_namespace__(), arguments or self.problem.arguments
        value, gradient = self.problem.structure.objective_and_gradient(self.whole(x), arguments)
        value, gradient = xp.asarray(value), xp.asarray(gradient)
        return value - x @ self._logged, gradient[self.places] - self._logged

    def whole(self, x: Any) -> Any:
        return x.__array_namespace__().where(self.sampled, x[..., self._index], self.x)

    def curvature(self, x: Array) -> tuple[Array, Array]:
        point = Point(x, *self.objective(x))
        return point.gradient, hessian(self.objective, point, self.box)

    def first_metric(self) -> Metric:
        """The Hessian, carried into the unbounded coordinates.

        An estimate on a bound lies at infinity there, so it first moves in to where the Jacobian
        balances the objective's slope. The Jacobian's own curvature then gives a width even to a
        bounded parameter that the data say nothing about.
        """
        x = self.x[self.places]
        gradient, matrix = self.curvature(x)
        u = self.transform.inverse(_inside(x, gradient, np.abs(np.diag(matrix)), self.box))
        _, slope, _, jacobian_slope = self.transform(u)
        bounded = self.transform.one | self.transform.two
        matrix = _positive(matrix) * np.outer(slope, slope)
        # A flat direction without bounds starts with the width of its own estimate.
        matrix += np.diag(np.where(bounded, (1 + jacobian_slope**2) / 2, 1 / (100 + u**2)))
        scale = 1 / np.sqrt(np.diag(matrix))
        values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
        root = scale[:, None] * vectors / np.sqrt(np.maximum(values, FLAT**2))
        if not np.isfinite(self(u, None)[0]):
            raise InputError(
                "the objective is not finite just inside the bounds, so the posterior cannot be "
                "sampled. Fix the parameters that the fit leaves on a bound, or widen the bounds."
            )
        return Metric(u, root, float(np.log(0.5 / len(u) ** 0.25)))


def _inside(x: Array, gradient: Array, curvature: Array, box: Box) -> Array:
    """x, but at least d from each bound, where (slope + curvature d) d = 1."""
    half = (box.upper - box.lower) / 2
    ends = []
    for sign in (1, -1):
        slope = np.maximum(sign * gradient, 0)
        distance = 2 / (slope + np.sqrt(slope**2 + 4 * curvature) + 1e-100)
        ends.append(np.minimum(distance, np.where(np.isfinite(half), half, 1 + np.abs(x))))
    return np.clip(x, box.lower + ends[0], box.upper - ends[1])


def _positive(matrix: Array) -> Array:
    """A Hessian with its negative curvature made positive."""
    scale = np.sqrt(np.abs(np.diag(matrix))) + 1e-100
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return (vectors * np.abs(values)) @ vectors.T * np.outer(scale, scale)


def without_information(problem: Problem, x: Array) -> Array:
    """Free parameters that lack a bound and touch nothing. Their posterior would be improper."""
    density = PosteriorDensity(problem, x)
    value, gradient = density.objective(x[density.places])
    held = np.zeros(len(x), bool)
    for i in np.flatnonzero((gradient == 0) & ~density.transform.two):
        moved = x[density.places]
        moved[i] += 0.1 if np.isinf(density.box.upper[i]) else -0.1
        held[density.places[i]] = density.objective(moved)[0] == value
    return held
