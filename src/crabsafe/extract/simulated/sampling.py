"""Single crab, drawn from numbers by class and written in the agencies' codes."""

import numpy as np
import pandas as pd

from crabsafe.extract.simulated.stock import EDGES, grams


def draw_crab(expected: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """A Poisson number of crab for each `sample` (the first axis) and class."""
    counts = rng.poisson(expected)
    cells = np.repeat(np.arange(counts.size), counts.ravel())
    sample, sex, mature, old, place = np.unravel_index(cells, counts.shape)
    # Sizes are cut to a tenth of a mm, not rounded, so that no crab changes its bin.
    size = EDGES[place] + rng.integers(100, size=len(cells)) / 10
    return pd.DataFrame(
        {
            "sample": sample,
            "sex": sex + 1,
            "mature": mature,
            "size": size.round(1),
            "shell": np.where(old, rng.choice([3, 4], len(cells), p=[0.8, 0.2]), 2),
            "clutch": pd.Series(mature * rng.integers(4, 7, len(cells)), dtype="Int64").where(
                sex == 1
            ),
            "grams": grams(sex, mature, size).round(2),
        }
    )


def subsample(crab: pd.DataFrame, most: int, rng: np.random.Generator) -> pd.DataFrame:
    """At most `most` crab of each sample and sex, with their sampling `factor`."""
    crab = crab.iloc[rng.permutation(len(crab))]
    groups = crab.groupby(["sample", "sex"])["size"]
    crab = crab.assign(factor=(groups.transform("size") / most).clip(lower=1))
    return crab[groups.cumcount() < most].sort_index()


def patchy(count: int, shape: float, rng: np.random.Generator) -> np.ndarray:
    """A multiplier with mean 1 for each sample, shaped to multiply numbers by class."""
    return rng.gamma(shape, 1 / shape, (count, 1, 1, 1, 1))
