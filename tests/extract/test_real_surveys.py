"""Published survey answers, each within the tolerance of its case."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from crabsafe.cli import app
from crabsafe.extract.ledger import Ledger
from crabsafe.extract.maturity import fit_cut_line
from crabsafe.extract.run import extract
from crabsafe.extract.survey_records import read_hauls
from crabsafe.files.parquet import read_results
from crabsafe.files.read import read_file
from crabsafe.schema.extractions import TrawlSurvey
from crabsafe.schema.species import SPECIES, find_species

CLASSES = ["sex", "maturity", "shell"]


def tanner_files(cases):
    case = cases("raw/tanner-survey")
    return {"hauls": str(case / "haul.csv"), "specimens": str(case / "specimen.csv.gz")}


@pytest.fixture(scope="module")
def tanner(cases):
    bins = {"first": 25, "last": 185}
    ogives = {"series": "claws"}
    settings = TrawlSurvey(
        species="tanner",
        bins=bins,
        sample_size={"shared": 200},
        ogives=ogives,
        **tanner_files(cases),
    )
    return extract("x", settings)


@pytest.fixture(scope="module")
def published(cases, tcsam02_rows):
    files = sorted(cases("raw/tanner-survey/answer").glob("*.inp"))
    return {key: rows for file in files for key, rows in tcsam02_rows(file).items()}


def test_tanner_totals_and_cvs(tanner, published):
    groups = tanner["indices"].groupby(["quantity", *CLASSES])
    assert len(groups) == 6
    for key, rows in groups:
        answer = published[key].set_index(1).loc[rows["year"]]
        assert len(rows) == 33
        scale = 1000 if key[0] == "biomass" else 1
        np.testing.assert_allclose(rows["value"], answer[2] * scale, rtol=1e-6)
        np.testing.assert_allclose(rows["cv"], answer[3], atol=1e-6, rtol=0)


def test_tanner_numbers_at_size_and_sample_sizes(tanner, published):
    groups = tanner["compositions"].groupby(CLASSES)
    assert len(groups) == 5
    for key, rows in groups:
        ours = rows.pivot(index="year", columns="size_lower", values="value")
        answer = published["frequency", *key].set_index(2).loc[ours.index]
        numbers = answer.iloc[:, 3:].to_numpy()
        assert (np.abs(ours.to_numpy() - numbers) <= 1e-9 * numbers.sum(axis=1)[:, None]).all()
        size = rows[rows["year"] == 2019]["sample_size"].iloc[0]
        assert size == pytest.approx(answer.loc[2019, 3], abs=1e-4)


@pytest.mark.parametrize("form", ["csv", "rds"])
def test_survey_command(cases, tmp_path, form):
    files = tanner_files(cases)
    if form == "rds":
        files = dict.fromkeys(files, cases("raw/tanner-survey/tanner_survey_specimenEBS.rda"))
    flags = [f"--{key}={path}" for key, path in files.items()]
    flags += ["--species=Tanner crab", "--min-size=25", f"--out={tmp_path}"]
    result = CliRunner().invoke(app, ["extract", "survey", *flags])
    assert "35 crab: sex is neither" in result.output
    indices = read_results(tmp_path)[0]["indices"]
    row = indices.query("year == 2019 and sex == 'male' and quantity == 'abundance'").squeeze()
    assert (round(row["value"], 4), row["unit"], round(row["cv"], 7)) == (
        201.2819,
        "million",
        0.1301546,
    )


def test_weight_curves_give_the_recorded_biomass(cases, tanner, run):
    species = SPECIES["tanner"]._asdict()
    curves = {key: species[key] for key in ("male", "female", "egg_bearing")}
    ours = run(
        TrawlSurvey, species="tanner", min_size=25, weight_at_size=curves, **tanner_files(cases)
    )
    np.testing.assert_allclose(ours["indices"]["value"], tanner["indices"]["value"], rtol=1e-7)


def test_ogives(cases, tanner):
    file = cases("raw/tanner-maturity-growth/answer/Data.2025.Survey.NMFS.MaleMaturityOgives.inp")
    lines = [line.split("#")[0].split() for line in file.read_text(encoding="utf-8").splitlines()]
    rows = [line for line in lines if len(line) == 5 and line[0].isdigit()]
    answer = pd.DataFrame(rows, columns=["year", "size", "bin", "n", "mature"]).astype(float)
    answer = answer[answer["year"].isin([2006, 2007, 2009, 2017, 2018, 2019, *range(2021, 2025)])]
    ours = tanner["maturity"].assign(size=lambda rows: rows["size_lower"] + 5)
    both = answer.astype({"year": int}).merge(ours, how="left", on=["year", "size"])
    np.testing.assert_allclose(both["sample_size"], both["n"], rtol=0.01)
    assert (both["value"] - both["mature"]).abs().median() < 0.03


def test_cut_lines(cases, run):
    case = cases("raw/tanner-maturity-growth/answer")
    minima = pd.read_csv(case / "chela_cutline_minima.csv")
    minima = minima.rename(columns={"MIDPOINT": "log_size", "MINIMUM": "log_height"})
    for row in pd.read_csv(case / "cutline_parameters.csv").itertuples():
        line = fit_cut_line(minima[minima["SPECIES"] == row.SPECIES])
        assert line == pytest.approx((row.BETA0, row.BETA1), abs=1e-8)
    keys = {"species": "tanner", "indices": [], "ogives": {"series": "s", "cut_line": "estimate"}}
    keys |= tanner_files(cases)
    found = run(TrawlSurvey, trough_windows=case / "chela_cutline_minima.csv", **keys)
    gaps = found["chela_troughs"]["log_height"] - minima.query("SPECIES == 'TANNER'")["log_height"]
    assert (gaps.abs() < 0.01).sum() >= 24
    # Without the published windows, the line stays within 3% of the published one.
    line = run(TrawlSurvey, **keys)["cut_lines"].iloc[0]
    for size in np.log([75, 140]):
        assert line["intercept"] + line["slope"] * size == pytest.approx(
            -2.943842 + 1.249757 * size, abs=0.03
        )


SLOPE_GROUPS = {
    "female": {"sex": "female"},
    "male_immature": {"sex": "male", "maturity": "immature"},
    "male_mature": {"sex": "male", "maturity": "mature"},
    "male_legal": {"sex": "male", "min_size": 124},
}
DEPTH_BANDS = {band: [10 * subarea + band for subarea in (2, 3, 4)] for band in range(1, 6)}


@pytest.fixture
def slope(cases, run):
    case = cases("raw/pigkc-slope")

    def estimates(pool, **keys):
        series = [
            {"series": f"{name} {quantity}", "quantity": quantity, **group}
            for name, group in SLOPE_GROUPS.items()
            for quantity in ("abundance", "biomass")
        ]
        return run(
            TrawlSurvey,
            species="golden king crab",
            hauls=case / "nmfs_slope_haul_2002_2016.csv",
            strata=case / "nmfs_slope_strata.csv",
            specimens=[str(path) for path in sorted(case.glob("*specimen*"))],
            pool={str(name): strata for name, strata in pool.items()},
            indices=series,
            **keys,
        )

    return estimates


def biomass_and_variance(tables, answer):
    rows = tables["indices"].set_index(["series", "year"])
    rows = rows.loc[list(zip(answer["group"] + " biomass", answer["survey_year"], strict=True))]
    return np.array([rows["value"] * 1000, (rows["value"] * rows["cv"].fillna(0) * 1000) ** 2]).T


def test_slope_pooled_by_depth(cases, slope, dropped):
    answer = pd.read_csv(cases("raw/pigkc-slope/answer/survey_estimates_2020c.csv"))
    tables = slope(DEPTH_BANDS)
    np.testing.assert_allclose(
        biomass_and_variance(tables, answer), answer[["biomass", "var_biomass"]], rtol=1e-9
    )
    numbers = tables["indices"].set_index(["series", "year"])["value"] * 1e6
    for row in answer.itertuples():
        assert numbers[f"{row.group} abundance", row.survey_year] == pytest.approx(
            row.abundance, rel=0.01
        )
    assert dropped(tables)["no haul record"] == 1


@pytest.mark.parametrize("subarea", range(1, 7))
def test_slope_by_subarea(cases, slope, subarea):
    answer = pd.read_csv(cases("raw/pigkc-slope/answer/survey_estimates_2020a.csv"))
    answer = answer[answer["subarea"] == subarea]
    tables = slope({stratum: [stratum] for stratum in range(10 * subarea + 1, 10 * subarea + 6)})
    np.testing.assert_allclose(
        biomass_and_variance(tables, answer), answer[["biomass", "var_biomass"]], rtol=1e-9
    )


def test_slope_years_with_catch_weights_only(cases, slope):
    answer = pd.read_csv(cases("raw/pigkc-slope/answer/survey_mmb_timeseries_subareas2-4.csv"))
    keys = {
        "catch_weights": cases("raw/pigkc-slope/nmfs_slope_gkc_catch_2002_2016.csv"),
        "good_hauls_only": "2002:2004",
    }
    ours = biomass_and_variance(slope(DEPTH_BANDS, ratio_variance="by_stratum", **keys), answer)
    np.testing.assert_allclose(ours[:2], answer[["biomass", "var_biomass"]][:2], rtol=1e-6)
    np.testing.assert_allclose(ours[2:], answer[["biomass", "var_biomass"]][2:], rtol=1e-9)
    shared = biomass_and_variance(slope(DEPTH_BANDS, **keys), answer)
    assert (shared[:2, 1] > ours[:2, 1]).all()


@pytest.mark.parametrize(
    ("species", "file"), [("snow", "ebs_opilio_strata"), ("rkc", "crabstrata_rkc")]
)
def test_shelf_haul_and_strata_tables(cases, species, file):
    case = cases("raw/ebs-layouts")
    files = {"hauls": case / "HAUL_NEWTIMESERIES.csv", "strata": case / f"{file}.csv"}
    settings = TrawlSurvey(
        species=species, specimens="unused", **{k: str(v) for k, v in files.items()}
    )
    every, hauls = read_hauls(settings, Ledger("x"))
    assert (len(every), (every["haul_type"] == 17).sum()) == (16757, 283)
    assert set(hauls["stratum"]) == (
        {"14", "15", "17"} if species == "snow" else {"10", "14", "15", "90"}
    )
    assert every["date"].dt.year.eq(every["year"]).all()
    crabpack = pd.read_csv(cases("raw/tanner-survey/haul.csv"))
    shared = every.merge(crabpack, left_on="hauljoin", right_on="HAULJOIN")
    assert len(shared) == 11572
    np.testing.assert_allclose(shared["swept"], shared["AREA_SWEPT"], rtol=1e-12)


def test_weight_parameters_are_the_official_ones(cases):
    for row in read_file(cases("raw/ebs-layouts/EBSCrab_LU_WeightRegression.csv")).itertuples():
        species = find_species(row.species_name + " Pribilof" * (row.weight_area == "PRIB"))
        curve = (
            "male" if row.sex == "1" else "egg_bearing" if row.min_clutch_sz == "2" else "female"
        )
        assert species.nmfs_code == int(row.species_code)
        assert getattr(species, curve) == (float(row.variable_a), float(row.variable_b))
