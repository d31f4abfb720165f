"""Fitting a problem: by phases from its starting values, or again from a fit near by."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from crabsafe.estimate.curvature import Covariance, covariance, hessian, preconditioner
from crabsafe.estimate.laplace import Laplace, random_effects
from crabsafe.estimate.optimiser import Box, Point, minimise
from crabsafe.estimate.search import hop
from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.model.ranges import check_ranges
from crabsafe.schema.errors import InputError

log = logging.getLogger(__name__)
NEAR = 10.0
"""A start whose objective is within this of the minimum's is near it."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A point of a problem. Vectors hold every parameter, fixed ones too."""

    problem: Problem
    x: Array
    objective: float
    gradient: Array
    on_bound: Array
    evaluations: int = 0
    covariance: Covariance | None = None
    """Among all the free parameters."""
    laplace: float = 0.0
    """The part of the objective that comes of integrating out the random effects."""

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient[self.problem.free & ~self.on_bound]).max(initial=0.0))

    @property
    def converged(self) -> bool:
        """The gradient is small, and no direction that was looked at leads further down."""
        saddle = self.covariance is not None and self.covariance.descent is not None
        limit = self.problem.structure.model.estimation.max_gradient
        return bool(np.isfinite(self.objective) and self.max_gradient <= limit and not saddle)


class Free:
    """A problem as a function of its free parameters, with a count of evaluations.

    Random effects are integrated out, unless `joint` makes them parameters like the rest.
    """

    def __init__(self, problem: Problem, x: Array, joint: bool = False) -> None:
        random = random_effects(problem) & (not joint)
        self.problem, self.x = problem, x.copy()
        self.places = np.flatnonzero(problem.free & ~random)
        self.laplace = Laplace(problem) if random.any() else None
        self.box = Box(*(bound[self.places] for bound in problem.bounds))
        self.evaluations = 0

    def __call__(self, free: Array) -> tuple[float, Array]:
        self.evaluations += 1
        x = self.whole(free)
        value, gradient = self.laplace(x).point[1:] if self.laplace else self.problem(x)
        return value, gradient[self.places]

    def whole(self, free: Array) -> Array:
        x = self.x.copy()
        x[self.places] = free
        return x

    def point(self, free: Array) -> Point:
        free = np.clip(free, *self.box)
        return Point(free, *self(free))

    def inverse(self, point: Point) -> Array:
        return preconditioner(hessian(self, point, self.box), self.box.reach(point.x))

    def descend(
        self, point: Point, tolerance: float, inverse: Array | None = None, least_gain: float = 0.0
    ) -> Point:
        """Minimise, renewing the Hessian whenever the updated one has stopped doing its job."""
        budget = self.evaluations + self.problem.structure.model.estimation.max_evaluations
        steps = max(2 * len(point.x), 200)
        while point.is_finite and self.box.max_gradient(point) > tolerance:
            fresh = inverse is None
            limit = min(steps, max(budget - self.evaluations, 1))
            before, spent = point, self.evaluations
            try:
                inverse = self.inverse(point) if inverse is None else inverse
                point = minimise(
                    self, point, self.box, inverse, tolerance, limit, least_gain, not fresh
                )
            except np.linalg.LinAlgError as error:
                log.warning("the optimiser lost its curvature: %s", error)
            stalled = fresh and before.value - point.value < 1e-9
            settled = least_gain and self.evaluations - spent < limit
            if stalled or settled or self.evaluations >= budget:
                break
            inverse = None
        return point

    def result(self, free: Array) -> Fit:
        problem, x = self.problem, self.whole(free)
        point, term = self.laplace(x)[:2] if self.laplace else (Point(x, *problem(x)), 0.0)
        on_bound = Box(*problem.bounds).blocked(point) & problem.free
        return Fit(problem, *point, on_bound, self.evaluations, laplace=term)

    def with_random_effects(self, point: Point, spread: Covariance) -> Covariance:
        return self.laplace.covariance(self.whole(point.x), spread) if self.laplace else spread


def evaluate(problem: Problem, x: Array | None = None) -> Fit:
    """A problem at a parameter vector, by default its start, without estimation.

    Random effects are not estimates, and go to their mode.
    """
    free = Free(problem, problem.start if x is None else x)
    return free.result(free.x[free.places])


def covariance_of(fit: Fit) -> Covariance:
    """A refit's covariance, from a Hessian that is cheaper and rougher than a fit's own."""
    free = Free(fit.problem, fit.x)
    point = free.point(fit.x[free.places])
    spread = covariance(hessian(free, point, free.box), free.box.blocked(point), free.box)
    return free.with_random_effects(point, spread)


def check_start(problem: Problem) -> None:
    """Refuse starting values that are impossible, or at which the objective is not a number."""
    start, outputs = Point(problem.start, *problem(problem.start)), problem.outputs(problem.start)
    check_ranges(problem, outputs.state.curves)
    for name, own in outputs.scores.datasets.items():
        unseen = ~np.asarray(own.get("seen", True)) & (problem.data[name]["weight"] > 0)
        for source in problem.structure.datasets[name].rows.source[unseen]:
            log.warning("%s: left out, since the model's fleet catches no such crab then", source)
    if np.isfinite(start.value) and np.isfinite(start.gradient[problem.free]).all():
        return
    datasets, scores = problem.structure.datasets, outputs.scores
    bad = [
        datasets[name].rows.series[~np.isfinite(np.asarray(own["nll"]))]
        for name, own in scores.datasets.items()
    ]
    bad.append(problem.structure.prior_rows.component[~np.isfinite(np.asarray(scores.priors))])
    names = list(dict.fromkeys(name for names in bad for name in names))
    names = names or problem.structure.parameters.name[~np.isfinite(start.gradient)].tolist()
    raise InputError(
        f"the objective is not finite at the starting values, in: {', '.join(names[:8])}. "
        "Look for a width, an sd or a rate of 0, or for a negative one."
    )


def fit(problem: Problem) -> Fit:
    """Fit by phases, look for lower minima, and take the covariance at the optimum.

    Starting values that are already near a minimum are an author's estimates, so the fit keeps to
    that minimum. Random effects first go through all this as penalised deviations, which is much
    cheaper. Their variances wait meanwhile, since they would shrink to 0.
    """
    check_start(problem)
    waiting = problem.structure.parameters.spread.to_numpy(bool)
    x, evaluations = _search(replace(problem, phase=np.where(waiting, 0, problem.phase)))
    if (random := random_effects(problem)).any() and np.isnan(evaluate(problem, x).gradient).any():
        names = ", ".join(problem.structure.parameters.vector[random].unique())
        raise InputError(
            f"{names}: cannot be integrated out, as the objective has no smooth minimum in them. "
            "Start their sd lower, or remove 'random'."
        )
    return finish(problem, x, evaluations)


def _search(problem: Problem) -> tuple[Array, int]:
    """A point near the best minimum of the joint objective, and the evaluations that it took."""
    x, evaluations, phases = problem.start, 0, np.unique(problem.phase[problem.free])
    for phase in phases:
        free = Free(problem.in_phase(phase) if phase < phases[-1] else problem, x, joint=True)
        point = free.descend(free.point(x[free.places]), 1e-3, least_gain=1e-3)
        x, evaluations = free.whole(point.x), evaluations + free.evaluations
        log.info("phase %d: %d parameters, objective %.4f", phase, len(point.x), point.value)
    gain = problem(problem.start)[0] - problem(x)[0]
    if gain < NEAR:
        return problem.start, evaluations
    if problem.structure.model.estimation.search:
        spent, kinds = free.evaluations, problem.structure.parameters.kind.to_numpy()[free.places]
        start = np.clip(problem.start[free.places], *free.box)
        point = hop(free, point, free.box, free.inverse(point), start, kinds == "deviation")
        x, evaluations = free.whole(point.x), evaluations + free.evaluations - spent
    return x, evaluations


def finish(problem: Problem, x: Array, evaluations: int = 0) -> Fit:
    """The last phase from x, as tightly as rounding allows, and the covariance."""
    free = Free(problem, x)
    free.evaluations = evaluations
    tolerance = min(problem.structure.model.estimation.max_gradient, 1e-4) / 100
    point = free.point(x[free.places])
    for _ in range(4):
        point = free.descend(point, tolerance)
        matrix = hessian(free, point, free.box, central=True)
        spread = covariance(matrix, free.box.blocked(point), free.box)
        if spread.descent is None:
            break
        steps = [sign * 0.5**k * spread.descent for k in range(8) for sign in (1, -1)]
        trials = [trial for step in steps if (trial := free.point(point.x + step)).is_finite]
        best = min(trials, key=lambda trial: trial.value, default=point)
        if best.value > point.value - 1e-9:
            # Curvature that leads nowhere lower is the rounding error of a flat direction.
            spread = spread._replace(descent=None)
            break
        point = best
    spread = free.with_random_effects(point, spread)
    result = replace(free.result(point.x), covariance=spread)
    log.info("objective %.6f, largest gradient %.1e", result.objective, result.max_gradient)
    return result


class Refitter:
    """Fits problems that are near a fitted one, with that fit's curvature as preconditioner."""

    def __init__(self, base: Fit) -> None:
        self.base, free = base, Free(base.problem, base.x)
        point = Point(base.x[free.places], base.objective, base.gradient[free.places])
        self._hessian = np.zeros((len(base.x), len(base.x)))
        self._hessian[np.ix_(free.places, free.places)] = hessian(free, point, free.box)
        self._inverses: dict[bytes, Array] = {}

    def __call__(self, problem: Problem, start: Array | None = None) -> Fit:
        """Fit from `start`: by default the base fit, but for what `problem` holds fixed."""
        x = np.where(problem.free, self.base.x, problem.start) if start is None else start
        free, key = Free(problem, x), problem.free.tobytes()
        if key not in self._inverses:
            matrix = self._hessian[np.ix_(free.places, free.places)]
            self._inverses[key] = preconditioner(matrix, free.box.reach(self.base.x[free.places]))
        tolerance = problem.structure.model.estimation.max_gradient / 2
        point = free.descend(free.point(x[free.places]), tolerance, self._inverses[key])
        return free.result(point.x)
