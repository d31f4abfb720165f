"""Random effects u, integrated out of the joint objective f by the Laplace approximation.

    marginal(fixed) = f + ln det H / 2 - q ln(2 pi) / 2,  at the u that minimise f,

where H is the Hessian of f in the q random effects. H and the gradient of ln det H are exact, by
automatic differentiation. Nothing here is compiled for a model without random effects.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solve_triangular

from crabsafe.estimate.curvature import Covariance, preconditioner
from crabsafe.estimate.extended import Extended
from crabsafe.estimate.optimiser import Box, Point, minimise
from crabsafe.model.densities import HALF_LOG_TWO_PI
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem, scaled
from crabsafe.model.structure import Arguments, Structure

_NEWTON_STEPS, _STEP = 30, 1e-6
_CLOSE = 1e-13
"""The squared distance from the mode, in standard errors, at which the search for it stops."""


def random_effects(problem: Problem) -> Array:
    """A mask of the parameters that are integrated out."""
    return problem.free & problem.structure.parameters.random.to_numpy(bool)


class Derivatives:
    """Second and third derivatives of the joint objective along its random effects."""

    def __init__(self, structure: Structure) -> None:
        self._structure, table, program = structure, structure.parameters, structure.program
        self.places = np.flatnonzero(table.random)
        # A NaN in every random effect spreads to all the values that depend on one.
        marked = np.where(table.random, np.nan, scaled(table, table.start))
        values = jax.jit(program)(marked, program.coefficients(structure.grid.last))
        self._moves = [np.isnan(own).any() for own in values]
        self.hessian, self.third = jax.jit(self._hessian), jax.jit(self._third)

    def _joint(self, x: jax.Array, shift: jax.Array, arguments: Arguments) -> jax.Array:
        """Only what the random effects touch sees `shift`, so the rest is not differentiated."""
        program = partial(self._structure.program, coefficients=arguments.coefficients)
        both = zip(self._moves, program(x.at[self.places].add(shift)), program(x), strict=True)
        return self._structure.total([a if moves else b for moves, a, b in both], arguments)

    def _hessian(self, x: jax.Array, arguments: Arguments) -> jax.Array:
        """(random effect, parameter)"""
        gradient = partial(jax.grad(self._joint), x, arguments=arguments)
        return jax.jacfwd(gradient)(jnp.zeros(len(self.places))).T

    def _third(self, x: jax.Array, root: jax.Array, arguments: Arguments) -> jax.Array:
        """The gradient of ln det H / 2. With H^-1 = root root', it is that of sum v' H v / 2 over
        the columns v of root."""

        def bend(x: jax.Array, v: jax.Array) -> jax.Array:
            def along(function: Callable) -> Callable:
                return lambda shift: jax.jvp(function, (shift,), (v,))[1]

            return along(along(lambda shift: self._joint(x, shift, arguments)))(jnp.zeros(len(v)))

        return jax.grad(lambda x: jax.vmap(bend, (None, 1))(x, root).sum() / 2)(x)


_derivatives = cache(Derivatives)


class Mode(NamedTuple):
    """The marginal objective, at parameters whose random effects are at their mode."""

    point: Point
    term: float = np.nan
    """What the approximation adds to the joint objective."""
    slopes: Array = np.zeros((0, 0))
    """(random effect, parameter): how the mode moves with each parameter."""
    root: Array = np.zeros((0, 0))
    """H^-1 = root root'."""


class Laplace:
    """A problem's marginal objective. Each search for the mode starts from the best one so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.places = problem, np.flatnonzero(random_effects(problem))
        self._derivatives = _derivatives(problem.structure)
        # A peel fixes some random effects. They are masked, so that nothing is compiled again.
        self._kept = np.flatnonzero(problem.free[self._derivatives.places])
        self._box = Box(*(bound[self.places] for bound in problem.bounds))
        self._best: Mode | None = None
        self._last: Mode | None = None

    def __call__(self, x: Array) -> Mode:
        """The objective is infinite where there is no mode."""
        for known in (self._last, self._best):
            if known and not np.delete(x - known.point.x, self.places).any():
                return known
        self._last = mode = self._search(x)
        if mode.point.is_finite and (not self._best or mode.point.value < self._best.point.value):
            self._best = mode
        return mode

    def _search(self, x: Array) -> Mode:
        """Newton's method. Steps with the last Hessian are much cheaper, so they come first."""
        x, u, inverse = x.copy(), self.places, None
        if self._best:
            x[u] = self._best.point.x[u]
            x[u] += np.clip(self._best.slopes @ (x - self._best.point.x), -1, 1)
            inverse = self._best.root @ self._best.root.T
        gradients: dict[bytes, Array] = {}

        def joint(own: Array) -> tuple[float, Array]:
            x[u] = own
            value, gradients[own.tobytes()] = self.problem(x)
            return value, gradients[own.tobytes()][u]

        point = Point(x[u], *joint(x[u]))
        for _ in range(_NEWTON_STEPS if point.is_finite else 0):
            before = point
            if inverse is not None:
                point = minimise(joint, point, self._box, inverse, 0.0, 40, _CLOSE / 100)
            x[u] = point.x
            rows = np.asarray(self._derivatives.hessian(x, self.problem.arguments))[self._kept]
            full = rows + self._curvature_of_term(x)
            if not np.isfinite(full).all():
                break
            mode = self._mode(Point(x, point.value, gradients[point.x.tobytes()]), rows, full)
            if mode or (inverse is not None and point is before):
                return mode or Mode(Point(x, np.inf, x * np.nan))
            inverse = preconditioner(full[:, u], self._box.reach(point.x))
        return Mode(Point(x, np.inf, x * np.nan))

    def _curvature_of_term(self, x: Array) -> Array | float:
        """An analysis' own term moves the mode, but is no part of the density integrated."""
        if not isinstance(self.problem, Extended):
            return 0.0
        here = self.problem.term(x)[1]
        moved = [self.problem.term(x + _STEP * (np.arange(len(x)) == i))[1] for i in self.places]
        return (np.array(moved) - here) / _STEP

    def _mode(self, joint: Point, rows: Array, full: Array) -> Mode | None:
        """The marginal objective and its gradient, if `joint` is at a minimum in u."""
        (x, value, gradient), u = joint, self.places
        try:
            factor, curvature = np.linalg.cholesky(rows[:, u]), cho_factor(full[:, u])
        except LinAlgError:
            return None
        step = -cho_solve(curvature, gradient[u])
        if -step @ gradient[u] > _CLOSE:
            return None
        root = solve_triangular(factor, np.eye(len(u)), lower=True).T
        padded = np.zeros((len(self._derivatives.places),) * 2)
        padded[np.ix_(self._kept, self._kept)] = root
        third = np.asarray(self._derivatives.third(x, padded, self.problem.arguments))
        # ln det H is not level at the mode, so what is left of the way there still counts.
        term = float(np.log(np.diag(factor)).sum() - len(u) * HALF_LOG_TWO_PI + third[u] @ step)
        slopes, gradient = -cho_solve(curvature, full), gradient + third
        gradient += gradient[u] @ slopes
        slopes[:, u] = 0
        return Mode(Point(x, value + term, gradient), term, slopes, root)

    def covariance(self, x: Array, fixed: Covariance) -> Covariance:
        """From the fixed effects' covariance, that of all free parameters, as TMB's sdreport has
        it: the mode moves with the fixed effects, and u scatters about it by H^-1."""
        mode, free = self(x), self.problem.free
        random = random_effects(self.problem)
        outer, inner, count = ~random[free], random[free], fixed.root.shape[1]
        root, unidentified = np.zeros((free.sum(), count + inner.sum())), inner.copy()
        root[outer, :count], unidentified[outer] = fixed.root, fixed.unidentified
        if mode.point.is_finite:
            root[inner] = np.hstack([mode.slopes[:, free & ~random] @ fixed.root, mode.root])
            unidentified[inner] = False
        return fixed._replace(root=root, unidentified=unidentified)
