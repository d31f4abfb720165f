"""Published fishery, growth and side-by-side answers, each within the tolerance of its case."""

import numpy as np
import pandas as pd
import pytest

from crabsafe.schema.extractions import Fishery, Growth, Study, TrawlSurvey


@pytest.fixture
def snow(cases, run):
    case = cases("raw/snow-fishery")
    files = {
        "total_catch": case / "total_catch.csv",
        "retained_catch": case / "retained_catch.csv",
        "total_composition": case / "directed_total_composition.csv",
        "retained_composition": case / "retained_catch_composition.csv",
    }
    return lambda **keys: run(Fishery, **files, **keys)


def snow_block(cases, title):
    """The rows of numbers under a title in the published GMACS file, by year."""
    rows = None
    for line in cases("raw/snow-fishery/answer/snow.dat").read_text(encoding="utf-8").splitlines():
        if rows is None and " ".join(line.strip("# \t").split()).startswith(title):
            rows = []
        elif rows is not None and line[:4].isdigit():
            rows.append([float(word) for word in line.split("#")[0].split()])
        elif rows:
            return pd.DataFrame(rows).set_index(0)
    raise AssertionError(title)


def test_expansion(cases, snow):
    totals = snow()["fishery_totals"]
    totals = totals.set_index(["quantity", "year", "fishery", "sex"]).sort_index()
    given = pd.read_csv(cases("raw/snow-fishery/total_catch.csv"))
    sex = np.where(given["group"] == "female", "female", "male")
    given = given.groupby([given["crab_year"], given["fishery"].str[:2], sex]).sum(
        numeric_only=True
    )
    for quantity, column in (("abundance", "total_catch_n"), ("biomass", "total_catch_wt")):
        np.testing.assert_allclose(
            totals.loc[quantity].loc[given.index, "total"], given[column], rtol=1e-9
        )


def test_discard_mortality_of_every_fishery(cases, run):
    answer = pd.read_csv(cases("raw/snow-fishery/answer/bssc_discards.csv"))
    landed = answer[answer["sex"] == 1][["crab_year", "fishery", "retained_n", "retained_wt"]]
    caught = cases("raw/snow-fishery/total_catch.csv")
    totals = run(Fishery, total_catch=caught, retained_catch=landed, handling_mortality=0.3)
    ours = (
        totals["fishery_totals"]
        .query("quantity == 'biomass'")
        .set_index(["year", "fishery", "sex"])
    )
    sex = answer["sex"].map({1: "male", 2: "female"})
    answer = answer.groupby(["crab_year", answer["fishery"].str[:2], sex]).sum(numeric_only=True)
    answer = answer[answer["total_catch_wt"] > 0]
    dead = ours.eval("dead - retained").loc[answer.index]
    np.testing.assert_allclose(dead, answer["discard_mortality_wt"], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("title", "kind", "sex", "first", "tolerance"),
    [
        ("Male retained", "retained", "male", 1989, 1e-6),
        ("Male discard", "discarded", "male", 1990, 0.006),
        ("Female discard", "discarded", "female", 1990, 1e-6),
    ],
)
def test_snow_catch(cases, snow, title, kind, sex, first, tolerance):
    series = {"series": "s", "type": kind, "sex": sex}
    tables = snow(codes="QO", negative_discards="median", catch=[series])
    # The published file leaves out 12 crab that were landed in the closed year 2022.
    ours = tables["catch"].query("year != 2022").set_index("year")["value"] / 1000
    answer = snow_block(cases, title).loc[first:, 4]
    assert list(ours.index) == list(answer.index)
    np.testing.assert_allclose(ours, answer, atol=tolerance, rtol=0)
    flagged = {"Male retained": [2022], "Male discard": [1998, 2003], "Female discard": []}
    assert list(tables["flags"]["year"].dropna()) == flagged[title]


@pytest.mark.parametrize(
    ("title", "series", "closed", "years", "tolerance"),
    [
        ("Retained males", {"type": "retained"}, "left", (1992, 2024), 0.0002),
        ("Discard females", {"sex": "female"}, "left", (1992, 2024), 0.002),
        ("Total males", {"sex": "male"}, "right", (2020, 2024), 0.0002),
        ("Total males", {"sex": "male"}, "right", (1992, 2019), 0.012),
    ],
)
def test_snow_compositions(cases, snow, title, series, closed, years, tolerance):
    bins = {"first": 25, "last": 135, "plus_group": False, "closed": closed}
    rows = snow(bins=bins, compositions=[{"series": "s", **series}])["compositions"]
    answer = snow_block(cases, title).loc[years[0] : years[1], 8:]
    ours = rows.pivot(index="year", columns="size_lower", values="value").loc[answer.index]
    shares = [frame.div(frame.sum(axis=1), axis=0) for frame in (ours, answer)]
    np.testing.assert_allclose(*shares, atol=tolerance, rtol=0)


def test_tanner_growth_lines(cases, run):
    rows, sex = [], None
    file = cases("raw/tanner-maturity-growth/Data.2000.Growth.EBS.inp")
    for words in (line.split("#")[0].split() for line in file.read_text("utf-8").splitlines()):
        sex = words[0] if words in (["MALE"], ["FEMALE"]) else sex
        rows += [[sex, *words]] if len(words) == 3 else []
    molts = pd.DataFrame(rows, columns=["sex", "year", "premolt", "postmolt"])
    lines = run(Growth, molts=molts)["growth_lines"][["n", "intercept", "slope"]].astype(float)
    np.testing.assert_allclose(lines, [[100, 0.30078, 0.98290], [114, 0.51515, 0.91927]], atol=1e-5)


@pytest.mark.parametrize("file", ["ccmhsampdat.csv", "ccmhsampdat.rda"])
def test_published_aic_table(cases, run, file):
    case = cases("raw/catch-comparison")
    keys = {"splines": [3, 4, 5], "polynomials": [4], "criterion": "aic", "bootstrap": 20}
    tables = run(Study, pairs=case / file, **keys)
    models, answer = (
        tables["catchability_models"].sort_values("aic"),
        pd.read_csv(case / "answer.csv"),
    )
    assert list(models["parameters"]) == list(answer["parameters"])
    np.testing.assert_allclose(models["delta_aic"], answer["delta_aic"], atol=0.05)
    assert models["aic"].iloc[0] == pytest.approx(1025.770, abs=1e-3)
    curve = tables["catchability"].set_index("size")["fitted"]
    np.testing.assert_allclose(curve[[9, 15, 21, 27]], [2.3962, 1.1315, 1.0173, 0.6750], atol=1e-4)


def test_snow_crab_pairs(cases, run):
    pairs = cases("raw/catch-comparison/Somerton_pcapture.select.males.pooled.csv")
    tables = run(Study, pairs=pairs, splines=[1], empty_fraction="one", bootstrap=20)
    curve = tables["catchability"].set_index("size")
    np.testing.assert_allclose(curve["raw"][[28, 78, 103]], [0.1246, 0.2852, 0.3385], atol=1e-4)
    np.testing.assert_allclose(
        np.log(curve["fitted"]), -1.25131 + 0.0079035 * (curve.index - 75), atol=2e-5
    )
    assert tables["catchability_models"]["dispersion"].item() == pytest.approx(4.09, abs=0.005)


def test_tanner_availability(cases, run, tcsam02_rows):
    parts = []
    files = {"inside": "tanner-side-by-side/*SBS_NMFS*", "whole": "tanner-survey/answer/*"}
    for fleet, pattern in files.items():
        for file in cases("raw").glob(pattern):
            for (section, sex, maturity, shell), rows in tcsam02_rows(file).items():
                if section == "frequency":
                    rows = rows.melt(2, rows.columns[4:], "place").rename(columns={2: "year"})
                    lower = 5.0 + 5 * rows.pop("place").astype(int)
                    classes = {"sex": sex, "maturity": maturity, "shell": shell}
                    parts.append(
                        rows.assign(fleet=fleet, size_lower=lower, size_upper=lower + 5, **classes)
                    )
    numbers = pd.concat(parts).assign(series="s", sample_size=1)
    tables = run(Study, numbers=numbers, whole="whole", inside="inside")
    answer = pd.read_csv(cases("raw/tanner-side-by-side/answer/availability.csv"))
    both = answer.assign(size=answer["bin_lower_mm"] + 2.5).merge(tables["availability"])
    curves = both.merge(tables["study_numbers"][["year", "sex", "size", "whole"]]).groupby(
        ["sex", "year"]
    )
    assert len(curves) == 12
    for _, rows in curves:
        for column in ("raw", "fitted"):
            gap = (rows[column] - rows["availability"]).abs().fillna(0)
            assert np.average(gap, weights=rows["whole"]) < 0.07


def test_study_area_totals(cases, run):
    case = cases("raw/tanner-side-by-side")
    tows = pd.read_csv(case / "final_haul_ebs.csv").query("year in (2013, 2015)")
    tows = tows[["year", "stationid", "haul"]].assign(
        aswept_nm2=1, sex=1, carapace=50, sampfactor=1
    )
    survey = cases("raw/tanner-survey")
    files = {"hauls": survey / "haul.csv", "specimens": survey / "specimen.csv.gz"}
    beside = TrawlSurvey, {"species": "tanner", "min_size": 25, **files}
    tables = run(Study, beside, records=tows, survey="nmfs", splines=[1], bootstrap=20)
    males = tables["study_numbers"].query("sex == 'male'").groupby("year")["inside"].sum()
    np.testing.assert_allclose(males, [46.85, 34.24], atol=0.005)
