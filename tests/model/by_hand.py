"""The model of `everything`, written out again in NumPy, one step at a time."""

import numpy as np
from model.everything import COHORTS, EDGES, FIRST, FLEETS, HEAT, SEASONS, F
from scipy import stats
from scipy.special import expit

Z = np.convolve(EDGES, [0.5, 0.5], "valid")
SHAPE = (2, 2, 2, 3, len(Z))  # area, sex, maturity, shell, size
WEIGHT = 0.001 * (Z / 100) ** 3
GEAR, SURVEY = expit((Z - 90) / 10), 0.8 * expit(np.log(19) * (Z - 70) / 20)
MOLTING, MATURING = 1 - expit((Z - 120) / 20), expit((Z - 95) / 8)
DIES = 0.6 + 0.25 * 0.4
EAST, WEST = np.eye(2).reshape(2, 2, 1, 1, 1, 1)
CAPTURE = {"pot": GEAR, "net": GEAR * EAST, "trawl": GEAR, "dive": GEAR * WEST / DIES}


def size_after(z, t=1.0, b=0.8):
    y1, y2, l1, l2 = np.array([70.0, 120, 86, 132]) ** b
    a, c = np.log((y2 - y1) / (l2 - l1)), (y2 * l1 - y1 * l2) / (l1 - y1 + y2 - l2)
    return (z**b * np.exp(-a * t) + c * (1 - np.exp(-a * t))) ** (1 / b)


def _growth(sex):
    matrix = np.zeros((len(Z), len(Z)))
    for i, z in enumerate(Z):
        after = stats.gamma(10 / 1.5, z, 1.5) if sex else stats.norm(size_after(z), 5)
        matrix[i, i:] = np.diff([0, *after.cdf(EDGES[i + 1 : -1]), 1])
    return matrix


GROWTH = [_growth(0), _growth(1)]


def natural_mortality(year):
    m = np.full(SHAPE, 0.2 * np.exp(0.3 * HEAT[year - FIRST]))
    m[:, 1, 1] = 0.3
    return m


def _season(n, fleet, m, f):
    """The survivors, and the crab that are captured."""
    share, method = SEASONS[FLEETS[fleet]]
    m, captures = share * m, f * CAPTURE[fleet]
    z = m + captures * DIES
    if method == "exploitation":
        return n * (1 - captures * DIES) * np.exp(-m), n * captures
    if method == "pulse":
        return n * np.exp(-z), n * (1 - np.exp(m - z)) / DIES
    if method == "capture_pulse":
        met = n * (1 - np.exp(-m - captures)) / (m + captures)
        return n - met * z, met * captures
    return n * np.exp(-z), n * captures / z * (1 - np.exp(-z))


def _molt(n):
    molters = n[:, :, 0].sum(2) * MOLTING
    rest = n * np.array([1 - MOLTING, np.ones(len(Z))])[:, None]
    grown = np.einsum("ahi,hij->ahj", molters, GROWTH)
    new = np.stack([grown * (1 - MATURING), grown * MATURING], 2)
    return np.stack([new, rest[..., 0, :], rest[..., 1, :] + rest[..., 2, :]], 3)


def _move(n, year):
    leaving = n.copy()
    leaving[0] *= expit(-1.0)
    leaving[1, 0] *= expit(-3 + 0.02 * Z) * (year >= 2003)
    leaving[1, 1] = 0
    return n - leaving + leaving[::-1]


def run_year(n, year, recruits=1.0, f=F):
    """Numbers at the year's end and at mating, and each fleet's captures."""
    pulses = np.zeros((2, *SHAPE))
    numbers = np.array([[[3e5, 2e5], [3e5, 1e5]], [[5e4, 5e4], [0, 0]]])
    pulses[:, :, :, 0, 0] = recruits * numbers[..., None] * [0.8, 0.2, 0, 0]
    m, caught = natural_mortality(year), {}
    n, caught["pot"] = _season(n, "pot", m, f["pot"])
    n, caught["net"] = _season(_move(n, year), "net", m, f["net"])
    mating, caught["trawl"] = _season(n + pulses[0], "trawl", m, f["trawl"])
    n, caught["dive"] = _season(_molt(mating), "dive", m, f["dive"])
    return n + pulses[1], mating, caught


def history(years):
    """By year: numbers at its start and at mating, and captures."""
    n, early = np.zeros(SHAPE), dict.fromkeys(F, 0.0) | {"pot": 0.2}
    for deviation in [0] * 250 + COHORTS:
        n = run_year(n, FIRST, 0.9 * np.exp(deviation), early)[0]
    starts, matings, caught = [], [], []
    for year in years:
        starts.append(n)
        n, mating, own = run_year(n, year)
        matings.append(mating)
        caught.append(own)
    return np.array(starts), np.array(matings), {f: np.array([c[f] for c in caught]) for f in F}
