"""BlackJAX's No-U-Turn Sampler, with its tuning and with checkpoints. It knows no stock.

The chain moves in coordinates z, where the density's own are u = centre + root z. That is a dense
mass matrix, at the cost of two products a gradient.
"""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import jax
import numpy as np

from crabsafe.files.parquet import replacing
from crabsafe.model.grid import Array

log = logging.getLogger(__name__)
Density = Callable[[Any, Any], tuple[Any, Any]]
"""From u and other arguments to the log density and its gradient, for NumPy and JAX arrays."""
STATISTICS = ("log_step", "acceptance", "divergent", "gradients", "at_max_depth")
SECONDS_BETWEEN_CHECKPOINTS = 10.0


class Metric(NamedTuple):
    """A normal approximation of the density, with covariance root @ root.T, and a step to match."""

    centre: Array
    root: Array
    log_step: float


class Stage(NamedTuple):
    """A run of records, each of which is `thin` iterations."""

    records: int
    tunes_step: bool = False
    tunes_metric: bool = False
    thin: int = 1


class Checkpoint(NamedTuple):
    """Where an unfinished chain is kept. One with another fingerprint is of another chain."""

    path: Path
    fingerprint: str

    def save(self, arrays: dict[str, Any]) -> None:
        with replacing(self.path) as partial_file, partial_file.open("wb") as file:
            np.savez(file, fingerprint=self.fingerprint, **arrays)

    def load(self) -> dict[str, Any] | None:
        try:
            with self.path.open("rb") as file:
                arrays = dict(np.load(file))
        except (OSError, ValueError, EOFError, BadZipFile):
            return None
        return arrays if arrays.pop("fingerprint", None) == self.fingerprint else None


@dataclass
class Chain:
    """All that a chain needs to go on, and its records so far."""

    z: Array
    value: float
    slope: Array
    centre: Array
    root: Array
    log_step: float
    positions: Array
    scores: Array
    """The gradient at each position of the stages that tune the metric."""
    statistics: Array
    done: int = 0

    @property
    def metric(self) -> Metric:
        return Metric(self.centre, self.root, self.log_step)


@partial(jax.jit, static_argnums=(0, 1))
def _iterate(
    density: Density, depth: int, arguments: Any, metric: Metric, state: Any, stream: Any
) -> Any:
    from blackjax.mcmc import hmc, nuts

    @jax.custom_vjp
    def log_density(z: jax.Array) -> jax.Array:
        return forward(z)[0]

    def forward(z: jax.Array) -> tuple[jax.Array, jax.Array]:
        value, gradient = density(metric.centre + metric.root @ z, arguments)
        return value, gradient @ metric.root

    log_density.defvjp(forward, lambda slope, weight: (weight * slope,))
    key = jax.random.fold_in(jax.random.wrap_key_data(stream[:2]), stream[2])
    step, mass = jax.numpy.exp(metric.log_step), np.ones(len(metric.centre))
    state, info = nuts.build_kernel()(key, hmc.HMCState(*state), log_density, step, mass, depth)
    cut_short = ~info.is_turning & ~info.is_divergent
    numbers = [info.acceptance_rate, info.is_divergent, info.num_integration_steps, cut_short]
    return tuple(state), jax.numpy.array(numbers, float)


@dataclass(frozen=True)
class Sampler:
    """Runs chains on one density. The same seed and chain number always give the same draws."""

    density: Density
    arguments: Any = None
    target_acceptance: float = 0.8
    max_depth: int = 10
    seed: int = 1
    checkpoint: Checkpoint | None = None

    def warm_up(self, metric: Metric, iterations: int) -> Metric:
        """Tune the metric in windows of growing length, from the centre of a first guess."""
        shares = (0.1, 0.15, 0.25, 0.45)
        stages = [Stage(int(share * iterations), True, True) for share in shares]
        stages.append(Stage(iterations - sum(stage.records for stage in stages), True))
        return self._run(0, metric, stages, 0.0).metric

    def sample(
        self, number: int, metric: Metric, burn_in: int, draws: int, thin: int = 1
    ) -> tuple[Array, dict[str, Array]]:
        """Chain `number` (from 1): its positions, and the sampler's statistics for each."""
        chain = self._run(number, metric, [Stage(burn_in, True), Stage(draws, thin=thin)], 1.5)
        statistics = dict(zip(STATISTICS, chain.statistics[burn_in:].T, strict=True))
        return chain.positions[burn_in:], statistics

    def _run(self, number: int, metric: Metric, stages: Sequence[Stage], scatter: float) -> Chain:
        chain = self._resume() or self._start(number, metric, stages, scatter)
        first, saved, total = 0, time.monotonic(), len(chain.positions)
        for stage in stages:
            on_device = jax.device_put(chain.metric)
            while chain.done < first + stage.records:
                self._record(chain, number, stage, first, on_device)
                if time.monotonic() - saved > SECONDS_BETWEEN_CHECKPOINTS:
                    log.info("%d of %d iterations", chain.done, total)
                    if self.checkpoint:
                        self.checkpoint.save(vars(chain))
                    saved = time.monotonic()
            first += stage.records
        return chain

    def _resume(self) -> Chain | None:
        if not (arrays := self.checkpoint and self.checkpoint.load()):
            return None
        chain = Chain(**{key: x if x.ndim else x.item() for key, x in arrays.items()})
        log.info("resuming after %d iterations", chain.done)
        return chain

    def _start(self, number: int, metric: Metric, stages: Sequence[Stage], scatter: float) -> Chain:
        """A start `scatter` times wider than the normal approximation, or nearer its centre if the
        density there is far lower than that approximation allows."""
        size, total = len(metric.centre), sum(stage.records for stage in stages)
        z = scatter * np.random.default_rng([self.seed, number]).normal(size=size)
        lowest = self._at(metric, 0 * z)[0] - 10 * size - 10
        while not self._at(metric, z)[0] >= lowest and np.abs(z).max() > 1e-6:
            z = 0.8 * z
        scores = np.zeros((total if stages[0].tunes_metric else 0, size))
        records = (np.zeros((total, size)), scores, np.zeros((total, len(STATISTICS))))
        centre, root, log_step = metric
        return Chain(z, *self._at(metric, z), centre, root, log_step, *records)

    def _at(self, metric: Metric, z: Array) -> tuple[float, Array]:
        value, gradient = self.density(metric.centre + metric.root @ z, self.arguments)
        return float(value), np.asarray(gradient) @ metric.root

    def _record(self, chain: Chain, number: int, stage: Stage, first: int, metric: Metric) -> None:
        """Add one record. `first` is the place of the stage's first."""
        metric, totals = metric._replace(log_step=np.float64(chain.log_step)), np.zeros(4)
        for i in range(stage.thin):
            stream = np.array([self.seed, number, chain.done * stage.thin + i], np.uint32)
            state = (chain.z, np.float64(chain.value), chain.slope)
            state, numbers = _iterate(
                self.density, self.max_depth, self.arguments, metric, state, stream
            )
            chain.z, chain.value, chain.slope = jax.device_get(state)
            totals += np.asarray(numbers)
        acceptance, place = totals[0] / stage.thin, chain.done
        chain.positions[place] = chain.centre + chain.root @ chain.z
        chain.statistics[place] = (chain.log_step, acceptance, *totals[1:])
        chain.done += 1
        if stage.tunes_metric:
            chain.scores[place] = chain.slope
        if stage.tunes_step:
            # Robbins and Monro's search for the step at which acceptance meets its target.
            gain = 2 / (place - first + 2) ** 0.7
            chain.log_step += gain * (acceptance - self.target_acceptance)
        if chain.done == first + stage.records:
            self._finish(chain, stage, first)

    def _finish(self, chain: Chain, stage: Stage, first: int) -> None:
        if stage.tunes_step:
            chain.log_step = chain.statistics[first + stage.records // 2 : chain.done, 0].mean()
        if stage.tunes_metric:
            own, u = slice(first, chain.done), chain.positions[chain.done - 1]
            chain.centre = chain.positions[own].mean(0)
            draws = np.linalg.solve(chain.root, (chain.positions[own] - chain.centre).T).T
            chain.root = chain.root @ rescaling(draws, chain.scores[own])
            # All draws but those of the first window, in which the chain was still settling.
            settled = chain.positions[len(chain.positions) // 10 : chain.done] - chain.centre
            chain.root = chain.root @ widening(np.linalg.solve(chain.root, settled.T).T)
            chain.z = np.linalg.solve(chain.root, u - chain.centre)
            chain.value, chain.slope = self._at(chain.metric, chain.z)


def rescaling(draws: Array, scores: Array) -> Array:
    """A root of the matrix S that solves S cov(scores) S = cov(draws).

    For a normal density S is the covariance, however few the draws, which is why the gradients are
    used too. Both covariances are shrunk toward the identity, the metric in use.
    """
    size = draws.shape[1]
    a, b = (x - x.mean(0) for x in (draws, scores))
    a, b = (x.T @ x + (5 + size / 4) * np.eye(size) for x in (a, b))
    half, inverse_half = _power(b, 0.5), _power(b, -0.5)
    return _power(inverse_half @ _power(half @ a @ half, 0.5) @ inverse_half, 0.5)


def widening(draws: Array) -> Array:
    """A root that stretches the directions in which the draws are wider than chance allows.

    Gradients understate the width of a long tail, as robust likelihoods have. Among n draws of a
    standard normal in d dimensions, no direction's variance is much over (1 + sqrt(d / n))^2.
    """
    count, size = draws.shape
    values, vectors = np.linalg.eigh(draws.T @ draws / max(count, 1))
    limit = (1 + np.sqrt(size / max(count, 1))) ** 2
    return (vectors * np.sqrt(np.maximum(values / limit, 1))) @ vectors.T


def _power(matrix: Array, power: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** power) @ vectors.T
