"""Simulated records of the trawl survey, the side-by-side study and the growth study."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from crabsafe.extract.design import CELL_NMI2
from crabsafe.extract.simulated import stock
from crabsafe.extract.simulated.sampling import draw_crab, patchy, subsample

MISSED = 2020
STUDIED = (2017, 2018, 2019)
_ROW, _COLUMN = (axis.ravel() for axis in np.indices((10, 12)))
_STATIONS = pd.DataFrame(
    {
        "STATION_ID": [f"{'CDEFGHIJKL'[r]}-{c + 1:02}" for r, c in zip(_ROW, _COLUMN, strict=True)],
        "MID_LATITUDE": (55.667 + _ROW / 3).round(3),
        "MID_LONGITUDE": (-169.3 + _COLUMN * 0.6).round(3),
        "STRATUM": np.where(_COLUMN < 6, "W166", "E166"),
        "TOTAL_AREA": 60 * CELL_NMI2,
    }
)
_IN_STUDY = np.flatnonzero((_ROW < 7) & (_COLUMN >= 6))
# Small crab lie to the north-west, and large ones to the south-east.
_SHARE = softmax(
    np.outer(_COLUMN - _ROW, stock.SIZES - 80) / 500 - (_ROW[:, None] - 4) ** 2 / 30, 0
)


def _hauls(year: int, rng: np.random.Generator) -> pd.DataFrame:
    count = len(_STATIONS)
    return _STATIONS.assign(
        HAULJOIN=year * 1000 + np.arange(count),
        YEAR=year,
        START_DATE=pd.Timestamp(year, 6, 5) + pd.to_timedelta(2 * _COLUMN[::-1], "D"),
        HAUL_TYPE=3,
        PERFORMANCE=0,
        AREA_SWEPT=rng.normal(0.013, 0.0007, count).round(5),
        DISTRICT=_STATIONS["STRATUM"],
    )


def _specimens(hauls: pd.DataFrame, density: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    swept = hauls["AREA_SWEPT"].to_numpy().reshape(-1, 1, 1, 1, 1)
    crab = subsample(draw_crab(density * stock.SURVEY * swept, rng), 16, rng)
    intercept, slope = stock.TANNER.cut_line or (0, 0)
    claw = intercept + slope * np.log(crab["size"]) + rng.normal(0.24 * crab["mature"] - 0.12, 0.04)
    clawed = (crab["sex"] == 1) & (crab["shell"] == 2) & (crab["size"] >= 55)
    return pd.DataFrame(
        {
            "HAULJOIN": hauls["HAULJOIN"].to_numpy()[crab["sample"]],
            "SPECIES_CODE": stock.TANNER.nmfs_code,
            "SEX": crab["sex"].mask(rng.random(len(crab)) < 2e-4, 4),
            "SIZE": crab["size"].mask(rng.random(len(crab)) < 1e-4, 999),
            "SHELL_CONDITION": crab["shell"],
            "CLUTCH_SIZE": crab["clutch"],
            "CHELA_HEIGHT": np.exp(claw).round(1).where(clawed),
            "CALCULATED_WEIGHT": crab["grams"],
            "SAMPLING_FACTOR": crab["factor"],
        }
    )


def _side_by_side(
    hauls: pd.DataFrame, density: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """The reference trawl sweeps less, but catches every crab in its path."""
    hauls, count = hauls.iloc[_IN_STUDY].reset_index(drop=True), len(_IN_STUDY)
    tows = pd.DataFrame(
        {
            "Study": "SBS",
            "Tow": np.arange(count) + 1,
            "NMFS_Stn": hauls["STATION_ID"].str.replace("-", ""),
            "Date": hauls["START_DATE"].dt.strftime("%m/%d/%Y"),
            "Latitude": hauls["MID_LATITUDE"],
            "Longitude": (hauls["MID_LONGITUDE"] + 0.005).round(3),
            "Aswept_nm2": rng.normal(0.006, 0.0003, count).round(5),
        }
    )
    swept = tows["Aswept_nm2"].to_numpy().reshape(-1, 1, 1, 1, 1)
    crab = subsample(draw_crab(density[_IN_STUDY] * patchy(count, 30, rng) * swept, rng), 30, rng)
    names = {
        "sex": "Sex",
        "shell": "Shell",
        "size": "Carapace",
        "factor": "SampFactor",
        "clutch": "full",
    }
    crab = crab.set_index("sample")[list(names)].rename(columns=names)
    return tows.join(crab.assign(Species="BRD").astype({"Sex": "Int64", "Shell": "Int64"}))


def _molts(rng: np.random.Generator) -> pd.DataFrame:
    sex = np.repeat([0, 1], 80)
    before = rng.uniform(25, np.where(sex, 90, 125)).round(1)
    mean = stock.INCREMENT[sex, 0] + stock.INCREMENT[sex, 1] * before
    after = (before + rng.gamma(mean / stock.BETA, stock.BETA)).round(1)
    molts = pd.DataFrame({"sex": np.where(sex, "F", "M"), "premolt": before, "postmolt": after})
    mistyped = pd.DataFrame({"sex": ["M"], "premolt": 26.3, "postmolt": 99.3})
    return pd.concat([molts, mistyped])


def survey_records(
    years: dict[int, stock.Year], rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """crabpack's two tables, BSFRF's crab records and the molts, by file name."""
    hauls, specimens, beside = [], [], []
    for year in sorted(set(years) - {MISSED}):
        density = years[year].surveyed * _SHARE[:, None, None, None] / CELL_NMI2
        density = density * patchy(len(_STATIONS), 1.2, rng)
        hauls.append(_hauls(year, rng))
        specimens.append(_specimens(hauls[-1], density, rng))
        if year in STUDIED:
            beside.append(_side_by_side(hauls[-1], density, rng))
    tables = {"haul": hauls, "specimen": specimens, "side_by_side": beside, "molts": [_molts(rng)]}
    return {name: pd.concat(parts) for name, parts in tables.items()}
