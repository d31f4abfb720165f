"""The true stock: two sexes with a terminal molt, unfished until its first year.

Numbers are crab by sex (male, female), maturity (immature, mature), shell (new, old) and size.
A year is: survey, 5/8 of natural mortality, the fisheries, mating, the rest, molt, recruitment.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammainc

from crabsafe.schema.species import SPECIES

TANNER = SPECIES["tanner"]
EDGES = np.arange(25.0, 166.0, 10.0)
SIZES = (EDGES[1:] + EDGES[:-1]) / 2
YEARS = range(2001, 2025)
CLOSED = 2016
M = 0.3
MEAN_RECRUITS, RECRUITMENT_SD = 80e6, 0.5
INCREMENT = np.array([[3.0, 0.18], [4.5, 0.11]])
"""By sex, the intercept and slope of the mean increment, which is gamma with scale `BETA`."""
BETA = 0.6
POT_HANDLING, TRAWL_HANDLING = 0.321, 0.8


def logistic(z50: list[float], width: float, top: list[float]) -> np.ndarray:
    """A curve of size for each sex, shaped to multiply numbers."""
    curves = np.array(top)[:, None] * expit((SIZES - np.array(z50)[:, None]) / width)
    return curves[:, None, None, :]


MATURATION = logistic([105, 75], 9, [1, 1])[:, 0, 0]
SURVEY = logistic([45, 45], 12, [0.6, 0.6])
POT = logistic([112, 95], 7, [1, 0.2])
RETENTION = logistic([124, 124], 3, [1, 0])
TRAWL = logistic([70, 70], 12, [1, 1])


def grams(sex: np.ndarray, mature: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Tanner crab's weights. Every mature female carries eggs."""
    curves = np.array([[TANNER.male] * 2, [TANNER.female, TANNER.egg_bearing]])[sex, mature]
    return curves[..., 0] * size ** curves[..., 1]


_SEX, _MATURE, *_ = np.indices((2, 2, 2, 1))
TONNES = grams(_SEX, _MATURE, SIZES) / 1e6


class Year(NamedTuple):
    """What happened in a year. Catches are before handling mortality, and `mmb` is in t."""

    surveyed: np.ndarray
    pot_f: float
    pot: np.ndarray
    trawl: np.ndarray
    mmb: float


def _growth() -> np.ndarray:
    """By sex, the chance of each bin after a molt from each midpoint."""
    shape = (INCREMENT[:, :1] + INCREMENT[:, 1:] * SIZES) / BETA
    below = gammainc(shape[..., None], (EDGES - SIZES[:, None]).clip(0) / BETA)
    below[..., -1] = 1.0
    return np.diff(below)


def _molt_and_recruit(numbers: np.ndarray, recruits: float, growth: np.ndarray) -> np.ndarray:
    molted = np.einsum("sz,szy->sy", numbers[:, 0].sum(axis=1), growth)
    entering = np.diff(gammainc((35 / 8) ** 2, EDGES * 35 / 8**2))
    after = np.zeros_like(numbers)
    after[:, 0, 0] = molted * (1 - MATURATION) + recruits / 2 * entering / entering.sum()
    after[:, 1, 0] = molted * MATURATION
    after[:, 1, 1] = numbers[:, 1].sum(axis=1)
    return after


def history(rng: np.random.Generator) -> dict[int, Year]:
    """The years of the fishery, and the next, of which only the survey has been seen."""
    growth, numbers = _growth(), np.zeros((2, 2, 2, len(SIZES)))
    for _ in range(200):
        numbers = _molt_and_recruit(numbers * np.exp(-M), MEAN_RECRUITS, growth)
    years = {}
    for year in range(YEARS.start, YEARS.stop + 1):
        trend = np.interp(year, [YEARS.start, 2012, CLOSED + 1, YEARS.stop], [0.1, 0.8, 0.2, 0.4])
        pot_f = (year != CLOSED) * trend * rng.lognormal(0, 0.15)
        pot, trawl = pot_f * POT, 0.02 * rng.lognormal(0, 0.3) * TRAWL
        deaths = pot * (RETENTION + POT_HANDLING * (1 - RETENTION)) + trawl * TRAWL_HANDLING
        fished = numbers * np.exp(-0.625 * M)
        exposed, left = fished * -np.expm1(-deaths) / deaths, fished * np.exp(-deaths)
        mmb = (left * TONNES)[0, 1].sum()
        years[year] = Year(numbers, pot_f, exposed * pot, exposed * trawl, mmb)
        recruits = MEAN_RECRUITS * rng.lognormal(0, RECRUITMENT_SD)
        numbers = _molt_and_recruit(left * np.exp(-0.375 * M), recruits, growth)
    return years
