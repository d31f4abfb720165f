"""The sampling distribution behind each composition likelihood: draws from it, and residuals.

A series' weight w multiplies its log likelihood, so it counts as w times the sample size.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from crabsafe.model.grid import Array
from crabsafe.model.observations.compositions import Compositions
from crabsafe.model.observations.dataset import Data
from crabsafe.schema.errors import InputError

_TINY = 1e-300


@dataclass(frozen=True)
class Errors:
    """How one composition's observed proportions scatter about the predicted ones, p."""

    p: Array

    def draw(self, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def residuals(self, observed: Array, rng: np.random.Generator) -> Array:
        """For all bins but the last, each given those before it: independent and N(0, 1)."""
        raise NotImplementedError


def _onward(x: Array) -> tuple[Array, Array]:
    """For all bins but the last: the sum from that bin on, and from the next on."""
    sums = np.cumsum(x[::-1])[::-1]
    return sums[:-1], sums[1:]


def _normal(below: Array, above: Array) -> Array:
    """The normal quantile, from whichever tail's probability is the more exact."""
    return np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above).clip(1e-16))


@dataclass(frozen=True)
class Counts(Errors):
    """Multinomial, or Dirichlet-multinomial if the concentration is finite."""

    size: float
    concentration: float = np.inf

    @property
    def n(self) -> int:
        return max(round(self.size), 1)

    def draw(self, rng: np.random.Generator) -> Array:
        plain = np.isinf(self.concentration)
        p = self.p if plain else Dirichlet(self.p, self.concentration).draw(rng)
        return rng.multinomial(self.n, p) / self.n

    def residuals(self, observed: Array, rng: np.random.Generator) -> Array:
        """A count is binomial, or beta-binomial, among the crab that earlier bins left."""
        from scipy.stats import betabinom, binom

        counts = np.floor(self.n * observed + 1e-9)
        # Largest remainders round up, so that a small sample does not round away to nothing.
        counts[np.argsort(counts - self.n * observed)[: self.n - int(counts.sum())]] += 1
        k, left, (share, later) = counts[:-1], _onward(counts)[0], _onward(self.p)
        given: tuple[Array, ...]
        if np.isinf(self.concentration):
            law, given = binom, (left, self.p[:-1] / (share + _TINY))
        else:
            shapes = (np.maximum(self.concentration * x, 1e-12) for x in (self.p[:-1], later))
            law, given = betabinom, (left, *shapes)
        u, chance = rng.uniform(size=len(k)), law.pmf(k, *given)
        below, above = law.cdf(k - 1, *given) + u * chance, law.sf(k, *given) + (1 - u) * chance
        return _normal(below, above)


@dataclass(frozen=True)
class Dirichlet(Errors):
    concentration: float

    def draw(self, rng: np.random.Generator) -> Array:
        # Gamma(a) = Gamma(a + 1) U^(1/a), on logs, since rare sizes would otherwise underflow.
        a = self.concentration * self.p + _TINY
        return special.softmax(np.log(rng.gamma(a + 1)) + np.log(rng.uniform(size=len(a))) / a)

    def residuals(self, observed: Array, rng: np.random.Generator) -> Array:
        """A bin's share of what earlier bins left is beta. An empty bin is one under 1e-300."""
        a, b = (self.concentration * x + _TINY for x in (self.p[:-1], _onward(self.p)[1]))
        observed = np.maximum(observed, _TINY)
        left, later = _onward(observed)
        below = special.betainc(a, b, observed[:-1] / left)
        above = special.betainc(b, a, later / left)
        u = rng.uniform(size=len(a))
        first_empty, rest_empty = observed[:-1] <= _TINY, later <= len(observed) * _TINY
        cases = [first_empty & rest_empty, first_empty, rest_empty]
        below, above = (
            np.select(cases, [u, u * below, 1 - u * above], below),
            np.select(cases, [1 - u, 1 - u * below, u * above], above),
        )
        return _normal(below, above)


@dataclass(frozen=True)
class LogisticNormal(Errors):
    """o is proportional to p exp(e), where e has variance sigma^2 / precision."""

    precision: Array
    sigma: float
    offset: float

    def draw(self, rng: np.random.Generator) -> Array:
        e = rng.normal(size=len(self.p)) * self.sigma / np.sqrt(self.precision)
        # Punt and Kennedy's variance is boundless in rare sizes, whose shares cannot be: an error
        # that would make such a size common changes its sign.
        e = np.where((self.precision < 1) & (e > np.log1p(6 * self.sigma / self.p**0.5)), -e, e)
        return special.softmax(np.log(self.p) + e)

    def contrasts(self, observed: Array) -> Array:
        """Each bin's error less the weighted mean of the later ones, scaled to variance sigma^2."""
        e, later = np.log((observed + self.offset + _TINY) / self.p), _onward(self.precision)[1]
        difference = e[:-1] - _onward(self.precision * e)[1] / later
        return difference / np.sqrt(1 / self.precision[:-1] + 1 / later)

    def residuals(self, observed: Array, rng: np.random.Generator) -> Array:
        return self.contrasts(observed) / (self.sigma + _TINY)


def robust_sample_size(p: Array, n: float) -> float:
    """The size of a multinomial sample with the total variance that the robust normal implies.

    That likelihood gives each bin the variance v = (0.1/K + p (1 - p)) / n, as if they were
    independent. Holding their sum at 1 leaves a total of sum v - sum v^2 / sum v.
    """
    v = (0.1 / len(p) + p * (1 - p)) / n
    return float((p * (1 - p)).sum() / (v.sum() - (v**2).sum() / v.sum() + _TINY))


def composition_errors(
    dataset: Compositions, data: Data, scores: Data
) -> Iterator[tuple[Array, Errors]]:
    """For each fitted composition: the flat places of its bins, and their errors."""
    kind, rows = dataset.likelihood, dataset.rows
    predicted, observed = np.asarray(scores["predicted"]).ravel(), data["observed"].ravel()
    n, theta = (
        data["sample_size"] * data["multiplier"] * data["weight"],
        np.asarray(scores["theta"]),
    )
    # These two score the parts of a joined composition as shares of the whole.
    whole = rows.joined.to_numpy() if kind in ("multinomial", "dirichlet") else rows.index
    possible = dataset.live & ((predicted > 0) | (observed > 0)).reshape(dataset.live.shape)
    for _, series in rows[data["weight"] > 0].groupby("series", sort=False):
        found: list[tuple[Array, Errors]] = []
        for _, parts in series.groupby(whole[series.index], sort=False):
            row, bins = np.nonzero(possible[parts.index])
            places, i = parts.index.to_numpy()[row] * possible.shape[1] + bins, parts.index[0]
            # The model marks a year in which it has no crab to sample by shares of 1 in every bin.
            if len(places) > 1 and 0 < (total := predicted[places].sum()) < 1.5:
                offset = float(dataset.offset[i, 0])
                found.append(
                    (places, _errors(kind, predicted[places] / total, n[i], theta[i], offset))
                )
        yield from _with_sigma(found, observed)


def _errors(kind: str, p: Array, n: float, theta: float, offset: float) -> Errors:
    if kind == "multinomial":
        return Counts(p, n * theta)
    if kind == "dirichlet_multinomial":
        return Counts(p, n, n * theta)
    if kind == "dirichlet":
        return Dirichlet(p, n * theta)
    if kind in ("robust_normal", "robust_normal_predicted"):
        return Counts(p, robust_sample_size(p, n * theta))
    if kind not in ("punt_kennedy", "multivariate_logistic"):
        raise InputError(
            f"compositions cannot be drawn from the likelihood '{kind}'. Switch off self_test and "
            f"osa, or give it an error model in {__name__}."
        )
    p = p + offset + _TINY
    return LogisticNormal(p, p if kind == "punt_kennedy" else np.ones(len(p)), np.nan, offset)


def _with_sigma(found: list[tuple[Array, Errors]], observed: Array) -> list[tuple[Array, Errors]]:
    """A logistic-normal series takes its sigma from its own residuals, as its likelihood does."""
    logistic = [(places, own) for places, own in found if isinstance(own, LogisticNormal)]
    if not logistic:
        return found
    contrasts = [own.contrasts(shares(observed[places])) for places, own in logistic]
    sigma = float(np.sqrt(np.mean(np.concatenate(contrasts) ** 2)))
    return [(at, LogisticNormal(own.p, own.precision, sigma, own.offset)) for at, own in logistic]


def shares(values: Array) -> Array:
    return values / (values.sum() + _TINY)
