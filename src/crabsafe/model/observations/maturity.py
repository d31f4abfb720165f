"""Proportions mature by size, from ogives or chela heights."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import xlogy

from crabsafe.model.likelihoods import overdispersed
from crabsafe.model.observations.binning import overlap
from crabsafe.model.observations.dataset import Data, Dataset, Dispersion, refuse, weights
from crabsafe.model.observations.samples import Samples
from crabsafe.model.special import choose, take
from crabsafe.model.stock import State


class Maturity(Dataset):
    """n (o ln(o / p) + (1 - o) ln((1 - o) / (1 - p))), unless p is 0 or 1.

    p is the mature share of what the fleet samples in the bin. `data` has observed, sample_size
    and weight.
    """

    def __init__(self, samples: Samples, table: pd.DataFrame, scorings: dict[str, Any]) -> None:
        grid = samples.grid
        lower, upper = (
            table.size_lower.to_numpy(float),
            table.size_upper.to_numpy(float, na_value=np.inf),
        )
        self._shares = overlap(grid, lower, upper).T
        refuse(table, ~self._shares.any(1), "no model bin lies in this bin. Check its sizes.")
        middle = (lower + np.minimum(upper, grid.edges[-1])) / 2
        self.rows = table.assign(table="maturity", size=middle)
        groups = table.groupby(["fleet", "year", "season", "area", "sex", "shell"], sort=False)
        first = groups.head(1).assign(type="total", quantity="abundance")
        rows = pd.concat([first.assign(maturity=state) for state in ("immature", "mature")])
        numbers = samples.add(rows, samples.stock.class_counts(rows), of_catch=False)
        self._samples = numbers.reshape(2, -1)[:, groups.ngroup().to_numpy()]
        self.dispersion = Dispersion(samples.stock.parameters, table, scorings)
        self.data = {
            "observed": table.value.to_numpy(float),
            "sample_size": table.sample_size.to_numpy(float),
            "weight": weights(table, scorings, grid),
        }

    def __call__(self, state: State, samples: jax.Array, data: Data) -> Data:
        immature, mature = (take(samples, self._samples) * self._shares).sum(-1)
        predicted = mature / (mature + immature + 1e-10)
        inside = (predicted > 0) & (predicted < 1)
        o, p = data["observed"], jnp.where(inside, predicted, 0.5)
        saturated = xlogy(o, o) + xlogy(1 - o, 1 - o)
        nll = data["sample_size"] * (saturated - o * jnp.log(p) - (1 - o) * jnp.log1p(-p))
        n, theta = data["sample_size"], state.values[self.dispersion.slot]
        counts, shares = n[:, None] * jnp.stack([o, 1 - o], 1), jnp.stack([p, 1 - p], 1)
        nll = choose(
            self.dispersion.given, n * saturated + overdispersed(counts, shares, theta), nll
        )
        return {"nll": jnp.where(inside, nll, 0.0), "predicted": predicted, "theta": theta}
