"""Size compositions."""

from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import pandas as pd
import scipy.special

from crabsafe.model import likelihoods
from crabsafe.model.grid import Array
from crabsafe.model.observations.binning import KEYS, Part, compositions_of
from crabsafe.model.observations.dataset import Data, Dataset, option, refuse, weights
from crabsafe.model.observations.samples import Samples
from crabsafe.model.special import add_up, take
from crabsafe.model.stock import State
from crabsafe.model.tape import ONE
from crabsafe.schema.observations import COMPOSITION_LIKELIHOODS


class Compositions(Dataset):
    """The compositions that share one likelihood. `bins` describes every bin of every one.

    `data` has observed (composition, bin), sample_size (as in the table), multiplier and weight.
    """

    def __init__(self, samples: Samples, table: pd.DataFrame, scorings: dict[str, Any]) -> None:
        self.stock, self.grid = samples.stock, samples.grid
        scored: list[list[Part]] = []
        rows: list[dict[str, Any]] = []
        numbers = []
        for name, own in table.groupby("series", sort=False):
            scoring = scorings[str(name)]
            self.likelihood = scoring.likelihood
            theta = self.stock.parameters.by_class(
                scoring.dispersion, f"dispersion.{name}", ONE, None
            )
            compositions = compositions_of(self.stock, own, scoring)
            numbers.append(self._samples(samples, sum(compositions, []), scoring))
            for parts in compositions:
                shared = {
                    "sample_size": sum(part.sample_size for part in parts),
                    "joined": len(rows),
                }
                for group in [[part] for part in parts] if scoring.score_parts_alone else [parts]:
                    scored.append(group)
                    rows.append(_labels(group) | shared | {"theta": self._theta(theta, group[0])})
        self.rows = pd.DataFrame(rows).assign(table="compositions")
        self._joined = pd.factorize(self.rows.joined)[0]
        self._series_id = pd.factorize(self.rows.series)[0]
        self.offset = option(self.rows, scorings, "offset")[:, None]
        self._constant = option(self.rows, scorings, "constant")
        tape, theta = self.stock.parameters.tape, self.rows.theta.to_numpy()[:, None]
        self._fixed_theta = tape.values(theta) if tape.is_constant(theta) else None
        self._theta_slot = tape.output(theta)
        observed = self._lay_out(scored, np.concatenate(numbers))
        size, total = self.rows.sample_size.to_numpy(float), self._joint(observed.sum(1))
        weight = weights(self.rows, scorings, self.grid) * (size > 0)
        refuse(self.rows, (weight > 0) & (total == 0), "the composition has no crab. Remove it.")
        self.data = {
            "observed": observed / np.where(total > 0, total, 1)[:, None],
            "sample_size": size,
            "multiplier": option(self.rows, scorings, "sample_size_multiplier"),
            "weight": weight,
        }

    def _samples(self, samples: Samples, parts: list[Part], scoring: Any) -> Array:
        rows = pd.DataFrame([part.labels for part in parts]).assign(quantity="abundance")
        rows["fate_offset"] = scoring.discard_offset * (rows.type == "discarded")
        counts, fleets = np.stack([part.counts for part in parts]), self.stock.model.fleets
        of_catch = np.array(
            [
                scoring.sampled == "catch" if scoring.sampled else fleets[f].fishes
                for f in rows.fleet
            ]
        )
        numbers, mature = np.zeros(len(rows), int), scoring.mortality_of == "mature"
        for kind in np.unique(of_catch):
            own = of_catch == kind
            numbers[own] = samples.add(rows[own], counts[own], kind, scoring.weight_by_rate, mature)
        return numbers

    def _theta(self, nodes: Array, part: Part) -> int:
        counts = part.counts
        counted = np.einsum("mahms->ahms", counts) if counts.shape[3] == 2 else counts.max(0)
        return int(nodes[part.labels["year"] - self.grid.first].flat[counted.argmax()])

    def _lay_out(self, scored: list[list[Part]], numbers: Array) -> Array:
        """Place every part's bins in a padded array, and map the samples' sizes to them."""
        lengths = np.array([sum(len(part.lower) for part in parts) for parts in scored])
        self.live = np.arange(lengths.max()) < lengths[:, None]
        parts, width = sum(scored, []), np.array([len(p.lower) for group in scored for p in group])
        places = np.flatnonzero(self.live)
        links = []
        for part, number, start in zip(
            parts, numbers, places[np.cumsum(width) - width], strict=True
        ):
            assert part.shares is not None
            size, data_bin = np.nonzero(part.shares)
            source = number * len(self.grid.sizes) + size
            links.append((source, start + data_bin, part.shares[size, data_bin]))
        self._source, self._target, self._share = map(np.concatenate, zip(*links, strict=True))
        lower, upper = (
            np.concatenate([getattr(p, key) for p in parts]) for key in ("lower", "upper")
        )
        labels = pd.DataFrame([part.labels for part in parts])[KEYS]
        # A plus group is drawn, and averaged, as if it were as wide as the model's last bin.
        middle = np.where(
            np.isinf(upper), lower + np.diff(self.grid.edges)[-1] / 2, (lower + upper) / 2
        )
        self.bins = labels.iloc[np.repeat(np.arange(len(parts)), width)].reset_index(drop=True)
        self.bins = self.bins.assign(
            size_lower=lower, size_upper=np.where(np.isinf(upper), np.nan, upper), size=middle
        )
        observed = np.zeros(self.live.shape)
        observed[self.live] = np.concatenate([part.observed for part in parts])
        return observed

    def weighted_by_sample_size(self, free: Array) -> Array:
        """The compositions whose spread is not estimated, given the free parameters."""
        tape = self.stock.parameters.tape
        estimated = {node: free[tape.parameters_of(node)].any() for node in set(self.rows.theta)}
        analytic = COMPOSITION_LIKELIHOODS[self.likelihood].concentrated
        return ~(self.rows.theta.map(estimated).to_numpy(bool) | analytic)

    def _joint(self, totals: Array) -> Array:
        return np.bincount(self._joined, totals)[self._joined]

    def prepare(self, data: dict[str, Array]) -> dict[str, Array]:
        n = np.where(data["sample_size"] > 0, data["sample_size"] * data["multiplier"], 1.0)[
            :, None
        ]
        observed = np.where(
            self._joint(data["observed"].sum(1))[:, None] > 0, data["observed"], self.live
        )
        prepared = {"observed": observed, "n": n, "weight": data["weight"]}
        if self.likelihood == "multinomial" and self._fixed_theta is not None:
            prepared["constant"] = self._constants(scipy.special, observed, n * self._fixed_theta)
        return prepared

    def _constants(self, special: Any, observed: Any, n: Any) -> Any:
        return sum(
            likelihoods.multinomial_constant(special, kind, observed, n, self.offset)
            * (self._constant == kind)
            for kind in np.unique(self._constant)
        )

    def __call__(self, state: State, samples: jax.Array, data: Data) -> Data:
        counted = take(samples.ravel(), self._source)
        counted = counted if (self._share == 1).all() else counted * self._share
        numbers = add_up(counted, self._target, self.live.size).reshape(self.live.shape)
        total = take(add_up(numbers.sum(1), self._joined, self._joined.max() + 1), self._joined)
        # A year in which the model has no crab for the fleet to catch is not scored.
        seen = total > 1e-200
        predicted = jnp.where(
            seen[:, None], numbers / jnp.where(seen, total, 1.0)[:, None], self.live
        )
        observed, n, theta = data["observed"], data["n"], state.values[self._theta_slot]

        def pooled(x: jax.Array) -> jax.Array:
            fitted = jnp.where(data["weight"] > 0, x, 0.0)
            sums = add_up(fitted, self._series_id, self._series_id.max() + 1)
            return take(sums, self._series_id) + 1e-100

        given = likelihoods.Compositions(
            observed, predicted, n, theta, self.offset, self.live, pooled
        )
        nll = getattr(likelihoods, self.likelihood)(given)
        if "constant" in data:
            nll = nll + data["constant"]
        elif self.likelihood == "multinomial":
            nll = nll + self._constants(jax.scipy.special, observed, n * theta)
        nll = jnp.where(seen, nll, 0.0)
        return {"nll": nll, "predicted": predicted, "theta": theta[:, 0], "seen": seen}


def _labels(parts: list[Part]) -> dict[str, Any]:
    """The labels that parts share, and `all` for the others."""
    first = parts[0].labels
    return first | {k: "all" for k in KEYS if any(part.labels[k] != first[k] for part in parts)}
