"""Statistics of fit: SDNR, MAR, the runs test, and Francis and McAllister-Ianelli weights."""

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtr

from crabsafe.model.grid import Array


def sdnr_limit(n: int) -> float:
    """sqrt(chi-squared_0.95(n - 1) / (n - 1))"""
    return float(np.sqrt(chdtri(n - 1, 0.05) / (n - 1))) if n > 1 else np.nan


def runs_p(residuals: Array) -> float:
    """The chance of so few runs of one sign: Phi((R - E) / sqrt(V)); 0 if all have one sign."""
    positive = residuals > 0
    n, twice = len(positive), 2.0 * positive.sum() * (~positive).sum()
    if n < 3 or not twice:
        return np.nan if n < 3 else 0.0
    runs, variance = (
        1 + (positive[1:] != positive[:-1]).sum(),
        twice * (twice - n) / (n * n * (n - 1)),
    )
    return float(ndtr((runs - twice / n - 1) / np.sqrt(variance)))


def by_composition(bins: pd.DataFrame) -> pd.DataFrame:
    """For each composition: z = (observed - predicted mean size) / its standard error, and the
    effective sample size, sum p (1 - p) / sum (o - p)^2."""
    number, first = pd.factorize(bins.composition)[0], bins.drop_duplicates("composition")
    o, p, size = (bins[key].to_numpy() for key in ("observed", "predicted", "size"))

    def total(x: Array) -> Array:
        return np.bincount(number, x)

    with np.errstate(divide="ignore", invalid="ignore"):
        mean = total(p * size)
        se = np.sqrt((total(p * size**2) - mean**2) / first.sample_size.to_numpy())
        z, effective = (total(o * size) - mean) / se, total(p * (1 - p)) / total((o - p) ** 2)
    return first[["composition", "series", "year", "sample_size"]].assign(z=z, effective=effective)


def francis(compositions: pd.DataFrame) -> float:
    """Method TA1.8: 1 / var(z), with divisor n - 1. It needs two years."""
    z = compositions.z[np.isfinite(compositions.z)]
    return float(1 / z.var()) if len(z) > 1 and z.var() > 0 else np.nan


def mcallister_ianelli(compositions: pd.DataFrame) -> float:
    """The harmonic mean of effective over input sample size."""
    return float(1 / (compositions.sample_size / compositions.effective).mean())


def fit_statistics(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each fitted series."""
    rows = []
    for name in ("observations", "compositions", "increments", "maturity"):
        fitted = tables[name][tables[name].fitted.astype(bool)]
        for series, own in fitted.sort_values("year", kind="stable").groupby("series", sort=False):
            residuals = own.residual.dropna().to_numpy()
            table = own.table.iloc[0] if "table" in own else name.replace("increments", "growth")
            row = {"table": table, "series": series, "n": len(residuals)}
            if len(residuals):
                row |= {"sdnr": residuals.std(), "mar": np.median(np.abs(residuals))}
                row["sdnr_limit"] = sdnr_limit(len(residuals))
            if name == "observations":
                row["runs_p"] = runs_p(residuals)
            if name == "compositions":
                each = by_composition(own)
                row["runs_p"] = runs_p(each.z.dropna().to_numpy())
                row |= {"francis": francis(each), "mcallister_ianelli": mcallister_ianelli(each)}
            rows.append(row)
    return pd.DataFrame(rows)
