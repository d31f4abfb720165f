"""The catch-comparison model of paired hauls.

In each pair and size bin the survey's trawl measures n1 crab and the reference trawl n2:
n1 ~ Binomial(n1 + n2, phi), with logit(phi) = s(z) + ln(a1 q1 / (a2 q2)), where a is area swept
and q the sampling fraction. The survey's relative catchability is exp(s(z)).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.special import expit, gammaln

Basis = Callable[[np.ndarray], np.ndarray]
_RIDGE = 1e-8
"""Keeps a fit finite where only one gear caught crab. It moves no other estimate."""


class Fit(NamedTuple):
    coefficients: np.ndarray
    log_likelihood: float
    pearson: float


def natural_spline(sizes: np.ndarray, df: int) -> Basis | None:
    """With an intercept, and knots at equally spaced quantiles; None if two knots coincide."""
    knots = np.quantile(sizes, np.linspace(0, 1, df + 1))
    if (np.diff(knots) <= 0).any():
        return None
    return CubicSpline(knots, np.eye(df + 1), bc_type="natural")


def polynomial(sizes: np.ndarray, degree: int) -> Basis:
    middle, half = (sizes.max() + sizes.min()) / 2, np.ptp(sizes) / 2 or 1.0
    return lambda z: np.polynomial.legendre.legvander((z - middle) / half, degree)


def fit_binomial(
    design: np.ndarray, first: np.ndarray, second: np.ndarray, offset: np.ndarray
) -> Fit:
    """Maximum likelihood by Newton steps, halved until they help."""
    total = first + second

    def score(c: np.ndarray) -> float:
        logit = design @ c + offset
        return first @ logit - total @ np.logaddexp(0, logit) - _RIDGE * c @ c / 2

    c = np.zeros(design.shape[1])
    for _ in range(200):
        share = expit(design @ c + offset)
        information = design.T @ ((total * share * (1 - share))[:, None] * design)
        gradient = design.T @ (first - total * share) - _RIDGE * c
        step = np.linalg.solve(information + _RIDGE * np.eye(len(c)), gradient)
        if gradient @ step < 1e-10:
            break
        while score(c + step) < score(c):
            step /= 2
        c = c + step
    share = expit(design @ c + offset)
    constant = (gammaln(total + 1) - gammaln(first + 1) - gammaln(second + 1)).sum()
    pearson = (first - total * share) ** 2 / np.maximum(total * share * (1 - share), 1e-300)
    return Fit(c, score(c) + constant, pearson.sum())


def _fit_cells(cells: pd.DataFrame, basis: Basis) -> Fit:
    columns = (cells[c].to_numpy() for c in ("measured", "measured_reference", "offset"))
    return fit_binomial(basis(cells["size"].to_numpy()), *columns)


def compare_curves(
    cells: pd.DataFrame, splines: list[int], polynomials: list[int]
) -> tuple[pd.DataFrame, dict[str, tuple[Basis, Fit]]]:
    """AIC and BIC of each curve that the sizes can support, and its fit."""
    sizes = cells["size"].to_numpy()
    bases = {f"natural spline, {df} df": natural_spline(sizes, df) for df in splines}
    bases |= {f"polynomial, degree {degree}": polynomial(sizes, degree) for degree in polynomials}
    cells = cells[cells["measured"] + cells["measured_reference"] > 0]
    rows, fits = [], {}
    for name, basis in bases.items():
        design = basis(cells["size"].unique()) if basis else np.zeros((1, 1))
        if basis is None or not np.linalg.matrix_rank(design) == design.shape[1] < len(cells):
            continue
        fit, k = _fit_cells(cells, basis), design.shape[1]
        deviance = -2 * fit.log_likelihood
        dispersion = fit.pearson / (len(cells) - k)
        rows.append((name, k, deviance + 2 * k, deviance + k * np.log(len(cells)), dispersion))
        fits[name] = basis, fit
    return pd.DataFrame(rows, columns=["model", "parameters", "aic", "bic", "dispersion"]), fits


def bootstrap(cells: pd.DataFrame, basis: Basis, replicates: int, seed: int) -> np.ndarray:
    """Coefficients from resamples of whole pairs, and then of each gear's crab within them."""
    rng = np.random.default_rng(seed)
    design, offset = basis(cells["size"].to_numpy()), cells["offset"].to_numpy()
    counts = cells[["measured", "measured_reference"]].to_numpy().T
    pairs = list(cells.groupby("pair").indices.values())

    def redraw(crab: np.ndarray) -> np.ndarray:
        return rng.multinomial(round(crab.sum()), crab / crab.sum()) if crab.any() else crab

    found = []
    for _ in range(replicates):
        # Counts of a pair that is drawn twice can be added, as they share their offsets.
        drawn = np.zeros_like(counts)
        for rows in (pairs[i] for i in rng.integers(len(pairs), size=len(pairs))):
            drawn[:, rows] += [redraw(crab) for crab in counts[:, rows]]
        found.append(fit_binomial(design, drawn[0], drawn[1], offset).coefficients)
    return np.array(found)
