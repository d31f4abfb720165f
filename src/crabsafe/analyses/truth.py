"""The truth of a self-test, and the priors that its refits see.

Intervals from a Hessian count each prior and penalty as information. They can hold their nominal
coverage only if that information is as noisy as it claims to be. So every such term is one of two
things. Either it describes the truth, which is then drawn from it, as for random deviations. Or
it is a datum, whose centre is drawn about the truth like any other observation.
"""

from dataclasses import dataclass, replace

import numpy as np

from crabsafe.analyses.distributions import symmetric_root
from crabsafe.estimate.curvature import hessian
from crabsafe.estimate.extended import Extended
from crabsafe.estimate.fit import Fit
from crabsafe.estimate.optimiser import Box, Point
from crabsafe.model.grid import Array
from crabsafe.schema.uncertainty import SelfTest


@dataclass(frozen=True, eq=False)
class Recentred(Extended):
    """Adds tilt . (x - start). For normal priors that is the same as moving their means."""

    tilt: Array

    def term(self, x: Array) -> tuple[float, Array]:
        return float(self.tilt @ (x - self.start)), self.tilt


class PriorTerms:
    """Some rows of the priors, as a function of some of the parameters."""

    def __init__(self, base: Fit, rows: Array, moving: Array) -> None:
        problem, self.places = base.problem, np.flatnonzero(moving)
        self._with = problem
        self._without = replace(problem, prior_weights=problem.prior_weights * ~rows)

        def function(own: Array) -> tuple[float, Array]:
            x = base.x.copy()
            x[self.places] = own
            return 0.0, self.gradient(x)

        self.box, at = Box(*(bound[moving] for bound in problem.bounds)), base.x[moving]
        matrix = hessian(function, Point(at, *function(at)), self.box)
        # What is left of the data's curvature after the subtraction is rounding error.
        touched = np.diag(matrix) > 1e-5
        self.curvature = matrix * np.outer(touched, touched)

    def gradient(self, x: Array) -> Array:
        return (self._with(x)[1] - self._without(x)[1])[self.places]


class Truths:
    """Draws each run's true parameters, and the tilt that redraws the centres of its priors."""

    def __init__(self, base: Fit, settings: SelfTest) -> None:
        problem, self.x = base.problem, base.x
        table, rows = problem.structure.parameters, problem.structure.prior_rows
        scored = ((rows.group == "deviations") & (problem.prior_weights > 0)).to_numpy()
        vector = rows.component.astype(str) + ".deviations"
        wanted = table.random.to_numpy(bool) | (settings.deviations == "redraw")
        redrawn = problem.free & wanted & table.vector.isin(vector[scored]).to_numpy()
        self.redrawn: list[str] = table.vector[redrawn].unique().tolist()
        process = scored & vector.isin(self.redrawn).to_numpy()
        self._process = PriorTerms(base, process, redrawn)
        # The density of deviations is normal in them, so one Newton step finds its mean.
        values, vectors = np.linalg.eigh(self._process.curvature)
        kept = values > 1e-7 * values.max(initial=0.0)
        self._spread = vectors[:, kept] / np.sqrt(values[kept])
        self._mean = base.x[redrawn] - self._spread @ (
            self._process.gradient(base.x) @ self._spread
        )
        self._priors = PriorTerms(base, ~process, problem.free & (settings.priors == "redraw"))
        self._noise = symmetric_root(self._priors.curvature)

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Tilted, the priors' gradient at the truth has mean 0, and their Hessian as variance."""
        x, tilt, process, priors = self.x.copy(), 0 * self.x, self._process, self._priors
        deviations = self._mean + self._spread @ rng.normal(size=self._spread.shape[1])
        x[process.places] = np.clip(deviations, *process.box)
        tilt[priors.places] = self._noise @ rng.normal(size=len(self._noise)) - priors.gradient(x)
        return x, tilt
