"""TCSAM02's curves and densities in NumPy, written from its description and not from our code."""

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.special import expit, gammaln, xlogy
from tcsam02.toy import Z

exp = np.exp


def logistic(name, p, z):
    def rise(middle, spread):
        return expit(np.log(19) * (z - middle) / spread)

    def dome(a):
        return rise(a, exp(p[1])) * (1 - rise(a + exp(p[1:4]).sum(), exp(p[3])))

    return {
        "asclogistic": lambda: expit(p[1] * (z - p[0])),
        "asclogisticln50": lambda: expit(p[1] * (z - exp(p[0]))),
        "asclogistic5095": lambda: rise(p[0], p[1]),
        "asclogistic50ln95": lambda: rise(p[0], exp(p[1])),
        "asclogisticln50ln95": lambda: rise(exp(p[0]), exp(p[1])),
        "asclogistic95ln50": lambda: rise(p[0] - exp(p[1]), exp(p[1])),
        "asclogistic5099": lambda: expit(np.log(99) * (z - p[0]) / (p[1] - p[0])),
        "dbllogistic": lambda: expit(p[1] * (z - p[0])) * expit(p[3] * (p[2] - z)),
        "dbllogisticlnd50": lambda: expit(p[1] * (z - p[0])) * expit(p[3] * (p[0] + exp(p[2]) - z)),
        "dbllogistic5095": lambda: rise(p[0], p[1]) * (1 - rise(p[2], p[3])),
        "dbllogistic50ln95": lambda: dome(p[0]),
        "dbllogisticln50ln95": lambda: dome(exp(p[0])),
    }[name]()


def normal(name, p, f):
    def up(m, limb):
        return 1 - expit(5 * (m - Z)) * (1 - limb)

    def down(m, limb):
        return 1 - expit(5 * (Z - m)) * (1 - limb)

    def g(m, width):
        return exp(-0.5 * ((Z - m) / width) ** 2)

    def through(m, size, value):
        return up(m, value ** (((Z - m) / (size - m)) ** 2))

    def dome(m, left=0, right=0):
        return up(p[0], left + (1 - left) * g(*p[:2])) * down(m, right + (1 - right) * g(m, p[3]))

    return {
        "ascnormal": lambda: up(p[0], g(p[0], p[1])),
        "ascnormal2": lambda: through(p[0], f, p[1]),
        "ascnormal2a": lambda: through(p[0], p[1], f),
        "ascnormal2b": lambda: through(p[0], p[0] - p[1], f),
        "ascnormal3": lambda: through(f - p[0], p[2], p[1]),
        "dblnormal4": lambda: dome(p[0] + p[2]),
        "dblnormal4a": lambda: dome(p[0] + p[2] * (f - p[0])),
        "dblnormal6": lambda: dome(p[2], p[4], p[5]),
    }[name]()


def selectivity(name, p, f, vector):
    if "logistic" in name:
        curve = logistic(name, p, Z)
        return curve / (logistic(name, p, f) if f > 0 else curve.max() if f < 0 else 1)
    if "normal" in name:
        return normal(name, p, f)
    if name == "cubic_spline":
        spline = CubicSpline(*np.split(vector, 2), bc_type="clamped")
        return expit(spline(Z)) / (expit(spline(f)) if f > 0 else 1)
    if name == "nonparametric":
        vector = expit(vector) / (expit(vector[f - 1]) if f > 0 else 1)
    return np.ones(len(Z)) if name == "constant" else np.pad(vector, (0, len(Z) - len(vector)))


def log_prior(x, kind, a=0.0, b=0.0, *limits):
    def gamma(x, shape, rate):
        return stats.gamma.logpdf(x, shape, scale=1 / rate)

    def scaled(x, variance):
        return gamma(1 / x, a / 2, a * variance / 2) - 2 * np.log(x)

    spread = np.sqrt(np.log1p(np.square(b)))
    densities = {
        "none": lambda: 0.0,
        "constant": lambda: 0.0,
        "normal": lambda: stats.norm.logpdf(x, a, b),
        "truncated_normal": lambda: stats.norm.logpdf(x, a, b),
        "ar1_normal": lambda: stats.norm.logpdf(np.diff(x), a, b),
        "expnormal": lambda: stats.norm.logpdf(exp(x), a, b),
        "logscale_normal": lambda: stats.norm.logpdf(np.log(x), np.log(a), spread),
        "lognormal": lambda: stats.lognorm.logpdf(x, spread, scale=a),
        "cauchy": lambda: stats.cauchy.logpdf(x, a, b),
        "invgaussian": lambda: stats.invgauss.logpdf(x, a / b, scale=b),
        "gamma": lambda: gamma(x, a, b),
        "chisquare": lambda: stats.chi2.logpdf(x, a),
        "invgamma": lambda: gamma(1 / x, a, 1 / b),
        "invchisquare": lambda: gamma(1 / x, a / 2, 0.5),
        "scaled_invchisquare": lambda: scaled(x, b**2),
        "scaledCV_invchisquare": lambda: scaled(np.log1p(x**2), spread**2),
        "exponential": lambda: -a * x - np.log(a),
        "t": lambda: stats.t.logpdf(x, a),
    }
    return np.sum(densities[kind]())


def total_term(likelihood, o, p, cv, extra, offset):
    if likelihood == "NORM2":
        return (o - p) ** 2 / 2
    if likelihood == "NORMAL":
        s = np.hypot(cv * o, extra * p)
        return np.log(s) + ((o - p) / s) ** 2 / 2
    s = np.sqrt(np.log1p(cv**2 + extra**2))
    return np.log(s) + (np.log((o + offset) / (p + offset)) / s) ** 2 / 2


def size_term(likelihood, o, p, n, theta):
    if likelihood == "MULTINOMIAL":
        return -n * o @ np.log((p + 0.001) / (o + 0.001))
    if likelihood == "MULTINOMIALP":
        return -n * o[o > 0] @ np.log(p[o > 0] / o[o > 0])
    if likelihood == "DIRICHLET":
        o, p = ((x + 1e-10) / (x + 1e-10).sum() for x in (o, p))
    share = theta * n * p[p > 0]
    return -(
        gammaln(n + 1)
        - gammaln(n * o + 1).sum()
        + gammaln(theta * n)
        - gammaln(n + theta * n)
        + (gammaln(n * o[p > 0] + share) - gammaln(share)).sum()
    )


def compressed(o, p, tails):
    running = np.cumsum(o / sum(o))
    low = np.argmax(running >= tails[0])
    high = 1 + np.argmax(running[1:] >= 1 - tails[1]) if tails[1] else len(o) - 1
    return [np.bincount(np.clip(np.arange(len(o)), low, high), x, len(o)) for x in (o, p)]


def binomial_term(o, p, n):
    return n * (xlogy(o, o / p) + xlogy(1 - o, (1 - o) / (1 - p))) if 0 < p < 1 else 0.0
