"""Side-by-side estimators against known curves."""

import numpy as np
import pandas as pd
import pytest

from crabsafe.extract.smooth import smooth
from crabsafe.schema.extractions import Study, TrawlSurvey

SIZES = np.arange(30.0, 130, 10)


def true_ratio(size):
    return np.exp(-1.5 + 0.012 * size)


def paired_counts(seed, spread):
    """Forty pairs whose gears sweep and subsample differently. `spread` adds overdispersion."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        [(pair, size) for pair in range(40) for size in SIZES], columns=["station", "width"]
    )
    density = rng.gamma(2, 1500, 40)[rows["station"]]
    efficiency = (
        true_ratio(rows["width"]) * rng.gamma(1 / spread**2, spread**2, 40)[rows["station"]]
    )
    for gear, area, fraction, caught in (("n", 0.015, 0.25, efficiency), ("b", 0.002, 1, 1)):
        measured = rng.poisson(density * area * fraction * caught)
        rows = rows.assign(
            **{f"meas.{gear}": measured, f"num.{gear}": measured / fraction, f"area.{gear}": area}
        )
    return rows


def test_catch_comparison_finds_the_true_form_and_covers_it(run):
    tables = run(
        Study,
        pairs=paired_counts(1, 0.01),
        splines=[1, 3, 5],
        polynomials=[0],
        bins=[20, 40, 200, 220],
    )
    assert tables["catchability_models"].query("chosen")["model"].item() == "natural spline, 1 df"
    curve = tables["catchability"]
    assert true_ratio(curve["size"]).between(curve["lower"], curve["upper"]).all()
    fed = tables["at_size"].query("name == 'x_catchability_all'")
    np.testing.assert_allclose(fed["value"], curve["fitted"].iloc[[0, -1, -1]])


def test_intervals_widen_with_overdispersion(run):
    calm, wild = (run(Study, pairs=paired_counts(1, s), splines=[1]) for s in (0.01, 0.8))
    assert wild["catchability"]["sd"][5] > 1.5 * calm["catchability"]["sd"][5]
    assert wild["catchability_models"]["dispersion"].item() > 1.5


def test_smooth_recovers_a_bump():
    size = np.arange(27.5, 180, 5)
    truth = 0.05 + 0.5 * np.exp(-(((size - 110) / 35) ** 2))
    noisy = truth + np.random.default_rng(2).normal(0, 0.02, len(size))
    curve = smooth(size, noisy, np.ones(len(size)), size)
    assert np.abs(curve["fitted"] - truth).mean() < 0.6 * np.abs(noisy - truth).mean()
    assert (np.abs(np.log(curve["fitted"] / truth)) < 2 * curve["log_sd"]).mean() > 0.85


def test_tows_are_paired_by_station_date_and_position(run, dropped):
    hauls = pd.DataFrame({"HAULJOIN": range(4), "STATION_ID": ["A-01", "A-02", "A-03", "A-04"]})
    hauls = hauls.assign(START_DATE="2016-06-19", AREA_SWEPT=0.01, STRATUM="S", TOTAL_AREA=4 * 401)
    hauls = hauls.assign(MID_LATITUDE=55, MID_LONGITUDE=-166)
    crab = hauls[["HAULJOIN"]].assign(SEX=1, SIZE=52, SAMPLING_FACTOR=1)
    records = pd.DataFrame(
        {
            "IDX-SBS": ["SBS", "SBS", "SBS", "SBS", "IDX"],
            "Tow": range(5),
            "Station": ["A1", "A2", "A3", "B9", "A4"],
            "Date": ["6/19/2016", "7/19/2016", *["6/19/2016"] * 3],
            "Latitude": [55.01, 55, 55.33, 55, 55],
        }
    ).assign(Longitude=-166, Aswept_nm2=0.002, Species="BRD", Sex=1, Fixed_Size=53, SampFactor=1)
    beside = TrawlSurvey, {"species": "tanner", "hauls": hauls, "specimens": crab}
    tables = run(Study, beside, records=records, survey="nmfs")
    assert dropped(tables) == {
        "not a side-by-side tow": 1,
        "the survey has no haul at its station": 1,
        "towed on another date": 1,
        "too far from the survey's haul": 1,
        "its haul is left out": 3,
    }
    row = tables["study_numbers"].query("sex == 'male'").squeeze()
    found = row[["inside", "availability", "catchability"]].tolist()
    assert found == pytest.approx([401 * 100 / 1e6, 0.25, 0.2])
