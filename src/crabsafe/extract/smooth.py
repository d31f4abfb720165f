"""Penalised splines with normal errors and a log link."""

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

_SEGMENTS = 10
_PENALTIES = np.logspace(4, -3, 15)
_GCV_INFLATION = 1.4
"""Plain GCV undersmooths small samples (Kim and Gu 2004)."""


def _fit(
    basis: np.ndarray, y: np.ndarray, weights: np.ndarray, penalty: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Minimise sum w (y - exp(B c))^2 + c' P c by Gauss-Newton steps, halved until they help."""

    def loss(c: np.ndarray) -> float:
        return weights @ (y - np.exp((basis @ c).clip(max=50))) ** 2 + c @ penalty @ c

    c = start
    for _ in range(100):
        mean = np.exp(basis @ c)
        slope = basis * mean[:, None]
        curvature = slope.T @ (weights[:, None] * slope) + penalty
        step = np.linalg.solve(curvature, slope.T @ (weights * (y - mean)) - penalty @ c)
        before = loss(c)
        while loss(c + step) > before and np.abs(step).max() > 1e-10:
            step /= 2
        c = c + step
        if before - loss(c) <= 1e-10 * before:
            break
    return c


def smooth(
    size: np.ndarray, ratio: np.ndarray, weights: np.ndarray, at: np.ndarray
) -> pd.DataFrame:
    """A cubic P-spline through ratios, with its penalty chosen by generalised cross-validation.

    The result has, for the sizes `at`: `fitted`, `log_sd` (its Bayesian standard error on the log
    scale), and the constants `edf` and `sd` (of a ratio with mean weight). Beyond the data the
    curve keeps its last value.
    """
    low, high = size.min(), size.max()
    knots = low + (high - low) / _SEGMENTS * np.arange(-3, _SEGMENTS + 4)

    def design(sizes: np.ndarray) -> np.ndarray:
        return BSpline.design_matrix(sizes.clip(low, high), knots, 3, extrapolate=True).toarray()

    basis, weights = design(size), weights / weights.mean()
    level = np.average(ratio, weights=weights)
    y, bends = ratio / level, np.diff(np.eye(basis.shape[1]), 2, axis=0)
    c, fits = np.zeros(basis.shape[1]), []
    for strength in _PENALTIES:
        penalty = strength * bends.T @ bends + 1e-9 * np.eye(len(c))
        c = _fit(basis, y, weights, penalty, c)
        mean = np.exp(basis @ c)
        information = basis.T @ ((weights * mean**2)[:, None] * basis)
        inverse = np.linalg.inv(information + penalty)
        edf, squares = np.trace(inverse @ information), weights @ (y - mean) ** 2
        score = squares / max(len(y) - _GCV_INFLATION * edf, 1e-6) ** 2
        fits.append((score, c, inverse, edf, squares / max(len(y) - edf, 1)))
    _, c, inverse, edf, variance = min(fits, key=lambda fit: fit[0])
    rows = design(at)
    log_sd = np.sqrt(variance * np.einsum("ij,jk,ik->i", rows, inverse, rows))
    fitted = level * np.exp(rows @ c)
    return pd.DataFrame(
        {"fitted": fitted, "log_sd": log_sd, "edf": edf, "sd": level * variance**0.5}
    )
