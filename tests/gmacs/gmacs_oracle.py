"""The made-up run in toy/, computed straight from GMACS's equations with none of crabsafe."""

from pathlib import Path

import numpy as np
from scipy.special import expit, gammainc, gammaln
from scipy.stats import gamma, lognorm, norm

EDGES, Z = np.arange(60.0, 141, 20), np.arange(70.0, 131, 20)
YEARS = np.arange(2000, 2007)
WEIGHT = np.array([[0.3, 0.6, 1.1, 1.8], [0.25, 0.5, 0.8, 0.8]])
MATURE = np.array([[0, 0.2, 1, 1], [0, 0.7, 1, 1]])
THETA = np.array([[0, 0.1, -0.2, -0.3], [0.05, 0.2, 0.3, -100]])
LINES = (Path(__file__).parent / "toy" / "toy.dat").read_text(encoding="utf-8").splitlines()


def rows(first, last):
    """The numbers on these lines of the data file."""
    lines = [line for line in LINES[first - 1 : last] if not line.startswith("#")]
    return [[float(word) for word in line.split()] for line in lines]


def phi(r, sd):
    return -norm.logpdf(r, scale=sd).sum()


def growth(intercept, decline, beta, top):
    matrix = np.eye(4)
    for i in range(top - 1):
        shape = (intercept - decline * Z[i]) / beta
        below = gammainc(shape, (EDGES[i + 1 : top] - Z[i]) / beta)
        matrix[i, i:top] = np.diff([0, *below, 1])
    return matrix


class Toy:
    """`deviations` are of recruits, 2001 to 2005. F is at its mean wherever there is catch."""

    def __init__(self, deviations, shares=(0.4, 0.1, 0.5), pulse=False, most_kept=1.0):
        self.delta, self.pulse = np.array([0, *deviations]), pulse
        survey = np.tile(expit(np.log(19) * (Z - 65) / 30), (2, 1))
        self.s = np.zeros((7, 3, 2, 4))
        for y, year in enumerate(YEARS):
            male = expit((Z - (105 if year >= 2004 else 100)) / 8)
            self.s[y] = [male / male[-1], expit((Z - 110) / 12)], survey * (1 - 1e-8), survey
        self.r = np.zeros((3, 2, 4))
        self.r[0, 0] = most_kept * expit((Z - 102) / 4)
        self.f = np.zeros((7, 3, 3, 2))
        self.f[[0, 1, 2, 4, 5], 1, 0] = 0.2, 0.02
        self.f[:6, 2, 1] = 0.02
        handling = np.array([0.25, 0.8, 0])[:, None, None]
        m = 0.25 * np.exp(0.4 * np.isin(YEARS, (2002, 2003))[:, None] + [0, 0.1])
        natural = np.einsum("j,yh->yjh", shares, m)[..., None]
        dying = self.s * (self.r + (1 - self.r) * handling)
        deaths, captures = (
            natural + np.einsum("yjkh,ykhl->yjhl", self.f, v) for v in (dying, self.s)
        )
        self.z, survival = deaths.copy(), np.exp(-deaths)
        if pulse:
            self.z[:, 1] = z2 = captures[:, 1] + 1e-10
            survival[:, 1] = 1 - deaths[:, 1] / z2 * -np.expm1(-z2)
        self.n = self.run(survival)
        self.mmb = (self.n[:6, 2, 0] * WEIGHT[0] * MATURE[0]).sum(1)

    def run(self, survival):
        sizes = np.diff([gammainc(a / 1.5, EDGES / 1.5) for a in (72, 72 * np.exp(-0.05))])
        sizes[:, 2:] = 0
        molting = np.array([1 - expit((Z - 115) / 11.5), np.ones(4)])
        matrices = np.array([growth(22, 0.07, 1.2, 4), growth(20, 0.12, 1, 3)])
        n, numbers = np.exp(8 + THETA) / np.exp(THETA).sum(), np.zeros((7, 3, 2, 4))
        for y, delta in enumerate([*self.delta, 0]):
            for j in range(3):
                numbers[y, j], n = n, n * survival[y, j]
            n = n * (1 - molting) + np.einsum("hl,hlm->hm", n * molting, matrices)
            n += np.exp(6 + delta) * sizes / sizes.sum(1, keepdims=True)
        return numbers

    def seen(self, year, season, fleet, kind, of_catch):
        y, j, k = int(year) - 2000, int(season) - 1, int(fleet) - 1
        x = self.n[y, j] * self.s[y, k] * (1, self.r[k], 1 - self.r[k])[int(kind)]
        return x * -np.expm1(-self.z[y, j]) / self.z[y, j] if of_catch else x

    def catch(self, first, last):
        def predict(row, f=None):
            year, season, fleet, sex, _, _, kind, units = row[:8]
            f = self.f[int(year) - 2000, int(season) - 1, int(fleet) - 1] if f is None else f
            x = (self.seen(year, season, fleet, kind, True) * WEIGHT ** (units == 1)).sum(1) * f
            return x[int(sex) - 1] if sex else x.sum()

        table, total = rows(first, last), 0.0
        log_q = [np.log(predict(row) / predict(row, row[9])) for row in table if row[4] and row[9]]
        for row in table:
            observed = row[4] * row[8] or np.exp(np.mean(log_q)) * predict(row, row[9])
            residual = np.log(observed / predict(row)) if row[0] >= 2000 else 0
            total += phi(residual, np.sqrt(np.log1p(row[5] ** 2)))
        return total

    def index(self, first, last, q, precision, extra_cv):
        total = 0.0
        for number, year, j, k, sex, mature, value, cv, units, timing, _ in rows(first, last):
            x = self.seen(year, j, k, number - 1, False) * WEIGHT ** (units == 1) * MATURE**mature
            x = (x * np.exp(-timing * self.z[int(year) - 2000, int(j) - 1]))[int(sex) - 1]
            sd = np.sqrt(np.log1p(cv**2) / precision + np.log1p(extra_cv**2))
            total += np.log(sd) + np.log(value / (q * x.sum())) ** 2 / (2 * sd**2)
        return total

    def retained_sizes(self):
        total = 0.0
        for year, j, k, _, kind, _, _, size, *counts in rows(66, 70):
            o, p, n = np.divide(counts, sum(counts)), np.full(4, 0.25), size / 2
            if year < 2000:
                o = p
            else:
                p = self.seen(year, j, k, kind, True)[0]
            total += (gammaln(n * o) - n * o * np.log(p / p.sum() + 1e-8)).sum() - gammaln(n)
        return total

    def survey_sizes(self):
        total = 0.0
        for male, female in zip(rows(71, 77), rows(78, 84), strict=True):
            x = self.seen(*male[:3], 0, False)
            p = np.array([*x[0], *x[1, :2], x[1, 2:].sum()])
            o = np.concatenate([np.multiply(row[8:], row[7]) for row in (male, female)])
            o, p = ((v / v.sum() + 1e-8) / (1 + 7e-8) for v in (o, p))
            v = (0.1 / 7 + o * (1 - o)) / 50
            total += (np.log(v) / 2 - np.log(np.exp(-((p - o) ** 2) / (2 * v)) + 0.01)).sum()
        return total

    def objective(self):
        """The weighted terms, by crabsafe's groups."""
        sd, ramp = np.exp(-0.7), np.array([0.25, *[0.5] * 5])
        residuals = self.delta - 0.1 * np.append(0, self.delta[:-1]) + ramp * sd**2 / 2
        means = np.log([5 / 6, 5 / 6 * 0.02 / 0.1, 1, 0.02])
        widths = [15, *[10] * 6, 35, 80, 80, 90, 1 - 1e-5, 2 - 1e-3]
        priors = np.log(widths).sum() + phi(0, 2) + phi(0.01, 0.05) + phi(0.4, 0.5) + phi(0, 0.1)
        priors -= lognorm.logpdf(0.25, 0.1, scale=0.23) + gamma.logpdf(8, 4, scale=2)
        lines = {1: (22, 0.07), 2: (20, 0.12)}
        return {
            "catch": 2 * self.catch(21, 25) + self.catch(27, 30) + self.catch(32, 37),
            "indices": self.index(42, 55, 0.9, 1, 1e-4) + self.index(56, 60, 1e-3, 2, 0.1) / 2,
            "compositions": self.retained_sizes() + 2 * self.survey_sizes(),
            "growth": sum(
                phi(np.log(step / (lines[sex][0] - lines[sex][1] * size)), cv)
                for size, sex, step, cv in rows(87, 90)
            ),
            "deviations": phi(residuals, sd) + phi(np.zeros(5), 2),
            "penalties": phi(means, 20)
            + 0.5 * phi(np.diff(self.delta), 1)
            + 0.2 * phi(np.diff(THETA), 1)
            + (THETA.ravel()[1:7] ** 2).sum(),
            "priors": priors,
        }
