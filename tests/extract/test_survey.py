"""Area-swept estimates on surveys small enough to work out by hand."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from crabsafe.extract.compositions import bin_of
from crabsafe.extract.design import effective_size
from crabsafe.schema.errors import InputError
from crabsafe.schema.extractions import PotSurvey, TrawlSurvey
from crabsafe.schema.series import Bins
from crabsafe.schema.species import find_species

HAUL = "HAULJOIN YEAR STATION_ID HAUL_TYPE AREA_SWEPT DISTRICT STRATUM TOTAL_AREA\n"
CRAB = "HAULJOIN SEX SIZE SHELL_CONDITION CLUTCH_SIZE SAMPLING_FACTOR\n"
THREE_HAULS = (
    "1 2020 A-01 3 0.01 BB S 1000\n2 2020 A-02 3 0.02 BB S 1000\n3 2020 A-03 20 0.01 BB S 1000\n"
)


def table(text):
    return pd.read_csv(StringIO(text), sep=" ")


@pytest.fixture
def survey(run):
    def survey(hauls, crab, species="tanner", **keys):
        return run(
            TrawlSurvey,
            hauls=table(HAUL + hauls),
            specimens=table(CRAB + crab),
            species=species,
            **keys,
        )

    return survey


def index(tables, sex="male", quantity="abundance"):
    """The total in crab or grams, and its CV."""
    row = tables["indices"].query("sex == @sex and quantity == @quantity").squeeze()
    return pytest.approx((row["value"] * 1e6, row["cv"]), nan_ok=True)


def expected(area, densities):
    mean = np.mean(densities)
    return area * mean, np.std(densities, ddof=1) / np.sqrt(len(densities)) / mean


def test_empty_hauls_count_and_weights_follow_the_curve(survey):
    tables = survey(THREE_HAULS, "1 1 100 2 NA 2.5\n2 1 50 3 NA 1\n2 2 80 2 1 1\n")
    assert index(tables) == expected(1000, [250, 50, 0])
    large, small = 0.00027 * np.array([100, 50]) ** 3.022134
    assert index(tables, quantity="biomass") == expected(1000, [250 * large, 50 * small, 0])
    barren = 0.000562 * 80**2.816928
    assert index(tables, "female", "biomass") == expected(1000, [0, 50 * barren, 0])
    males = tables["compositions"].query("sex == 'male' and value > 0")
    assert males[["shell", "size_lower"]].to_numpy().tolist() == [["new", 100], ["old", 50]]
    assert males["value"].sum() * 1e6 == pytest.approx(100_000)


def test_whole_mm_weight(survey):
    tables = survey(THREE_HAULS, "1 1 100.9 2 NA 1\n", whole_mm_weight=True)
    assert index(tables, quantity="biomass") == expected(
        1000, [100 * 0.00027 * 100**3.022134, 0, 0]
    )


def test_variance_of_a_combined_class_keeps_the_correlation(survey):
    series = [{"series": "all", "quantity": "abundance"}]
    tables = survey(THREE_HAULS, "1 1 100 2 NA 1\n1 2 80 2 5 1\n2 2 80 2 5 1\n", indices=series)
    assert index(tables, "all") == expected(1000, [200, 50, 0])


def test_retows_serve_only_red_king_females(survey):
    hauls = THREE_HAULS + "4 2020 A01 17 0.01 BB S 1000\n5 2020 E-11 17 0.01 BB S 1000\n"
    crab = "1 1 100 2 NA 1\n1 2 90 2 5 7\n2 2 90 2 5 1\n4 1 100 2 NA 9\n5 2 90 2 5 3\n"
    king = survey(hauls, crab, "BBRKC")
    assert index(king) == expected(1000, [100, 0, 0])
    assert index(king, "female") == expected(1000, [0, 50, 0, 300])
    assert index(survey(hauls, crab, "snow"), "female") == expected(1000, [700, 50, 0])


def test_hauls_at_one_station_are_averaged(survey):
    tables = survey(THREE_HAULS + "4 2020 a1 3 0.01 BB S 1000\n", "1 1 99 2 NA 1\n4 1 99 2 NA 3\n")
    assert index(tables) == expected(1000, [200, 0, 0])


def test_a_lone_station_adds_its_total_and_no_variance(survey):
    tables = survey(
        THREE_HAULS + "4 2020 HG1918 3 0.01 BB MTCA 10\n", "1 1 99 2 NA 3\n4 1 99 2 NA 1\n"
    )
    total, cv = expected(1000, [300, 0, 0])
    assert index(tables) == (total + 1000, cv * total / (total + 1000))
    assert "Stratum MTCA has one station" in tables["flags"]["message"][0]


def test_unstratified_districts_count_only_stations_with_crab(survey):
    hauls = THREE_HAULS.replace("BB S", "UNSTRAT UNSTRAT")
    assert index(survey(hauls, "1 1 99 2 NA 1\n2 1 99 2 NA 1\n", "bkc")) == expected(802, [100, 50])


def test_a_year_without_crab_is_flagged_and_not_fitted(survey):
    tables = survey(THREE_HAULS + "4 2021 A-01 3 0.01 BB S 1000\n", "1 1 99 2 NA 1\n")
    rows = tables["indices"].query("year == 2021")
    assert (rows["value"] == 0).all() and not rows["use"].any()
    assert tables["flags"]["message"].str.contains("no crab or no variance in 2021").any()


def test_every_crab_is_used_or_counted_as_dropped(survey, dropped):
    crab = "1 1 99 2 NA 1\n1 3 99 2 NA 1\n1 1 999 2 NA 1\n9 1 99 2 NA 1\n"
    crab += "1 1 9 2 NA 1\n1 1 99 2 NA NA\n1 1 99 9 NA 1\n"
    tables = survey(THREE_HAULS, crab, min_size=25)
    assert index(tables) == expected(1000, [200, 0, 0])
    assert dropped(tables) == {
        "no haul record": 1,
        "no sampling factor": 1,
        "no size": 1,
        "sex is neither male nor female": 1,
        "shell unknown, so left out of x_male_sizes": 1,
        "under 25 mm": 1,
    }


def test_females_without_a_clutch_code_stay_in_the_total(survey):
    tables = survey(THREE_HAULS, "1 2 40 2 0 1\n1 2 90 2 6 1\n1 2 95 2 9 1\n")
    rows = tables["indices"].query("sex == 'female' and quantity == 'abundance'")
    np.testing.assert_allclose(rows["value"] * 1e6, [1e5 / 3, 2e5 / 3])
    assert tables["flags"]["message"].str.contains("1 females have no clutch code").any()


def test_mature_and_legal_sizes_follow_the_district(survey):
    hauls = "1 2020 A 3 1 E166 S 2\n2 2020 B 3 1 W166 S 2\n"
    groups = table(
        "DISTRICT SEX CATEGORY SIZE_MIN SIZE_MAX\nE166 1 legal 120 250\nW166 1 legal 110 111\n"
    )
    male = {"sex": "male", "quantity": "abundance"}
    series = [
        {"series": "a", "maturity": "mature", **male},
        {"series": "b", "category": "legal", **male},
    ]
    tables = survey(
        hauls, "1 1 111.5 2 NA 1\n2 1 111.5 2 NA 10\n", indices=series, size_groups=groups
    )
    np.testing.assert_allclose(tables["indices"]["value"] * 1e6, [10, 10])


def test_akfin_export_with_title_lines_and_a_strata_file(run, tmp_path):
    file = tmp_path / "crabhaul.csv"
    file.write_text(
        "Parameter Value(s)\nSpecies,Opilio\nYear,2008\n\n"
        "HAULJOIN,CRUISE,HAUL_TYPE,START_DATE,GIS_STATION,STRATUM,AREA_SWEPT_VARIABLE,SPECIES_CODE,"
        "SEX,LENGTH,WIDTH,SHELL_CONDITION,CLUTCH_SIZE,SAMPLING_FACTOR, \n"
        "-1,200801,3,06072008,F10,31,0.01,68580,1,,80,2,,2,\n"
        "-1,200801,3,06072008,F10,31,0.01,68580,1,,90,2,,1,\n"
        "-1,200801,3,06072008,F10,31,0.01,68560,1,,90,2,,1,\n"
        "-2,200801,3,06082008,F11,32,0.01,,,,,,,,\n"
        "-3,200801,3,06092008,Z04,32,0.01,68580,1,,90,2,,1,\n",
        encoding="utf-8-sig",
    )
    strata = table(
        "STATION_ID SURVEY_YEAR STRATUM TOTAL_AREA_SQ_NM\n"
        "F-10 2008 15 900\nF-11 2008 15 900\nF-12 2008 15 900\n"
    )
    for hauls in ({}, {"hauls": file}):
        tables = run(TrawlSurvey, specimens=file, strata=strata, species="C. opilio", **hauls)
        assert index(tables) == expected(900, [300, 0])
    with pytest.raises(InputError, match="Give a strata file"):
        run(TrawlSurvey, specimens=file, species="snow")
    with pytest.raises(InputError, match="no red king crab, only snow and tanner"):
        run(TrawlSurvey, specimens=file, strata=strata, species="red king")


@pytest.mark.parametrize(
    ("hauls", "crab", "message"),
    [
        (
            THREE_HAULS + "1 2020 A-01 3 0.5 BB S 1000\n",
            "1 1 9 2 NA 1\n",
            "rows 2, 5: describe one haul",
        ),
        (
            THREE_HAULS + "4 2020 A-04 3 0.01 BB S 7\n",
            "1 1 9 2 NA 1\n",
            "more than one area in 2020",
        ),
        (THREE_HAULS, "77 1 9 2 NA 1\n", "none of its rows has a haul"),
        (THREE_HAULS, "1 1 big 2 NA x\n", "(?s)row 2: size: 'big'.*row 2: sampling_factor: 'x'"),
    ],
)
def test_faults_are_named(survey, hauls, crab, message):
    with pytest.raises(InputError, match=message):
        survey(hauls, crab)


@pytest.mark.parametrize(
    ("rule", "sizes"),
    [
        ({}, [2, 1, 1]),
        ({"constant": 30}, [20, 10, 30]),
        ({"per_crab": 10, "max": 15}, [10, 5, 10]),
        ({"shared": 200}, [100, 50, 50]),
    ],
)
def test_sample_size_rules(survey, rule, sizes):
    crab = "1 1 99 2 NA 5\n2 1 90 2 NA 1\n1 1 99 4 NA 1\n1 2 80 2 6 1\n"
    rows = survey(THREE_HAULS, crab, sample_size=rule)["compositions"]
    assert rows.drop_duplicates(["sex", "shell"])["sample_size"].tolist() == pytest.approx(sizes)


def test_bootstrap_of_unclustered_crab_gives_about_the_number_measured():
    rng = np.random.default_rng(0)
    crab = pd.DataFrame({"unit": 0, "cell": rng.integers(30, size=500), "number": 1.0})
    harmonic, mean = effective_size(pd.DataFrame({"stratum": ["a"]}), crab, 500, rng)
    assert harmonic == pytest.approx(500, rel=0.06) and harmonic < mean


def test_bootstrap_sees_clustering(survey):
    hauls = "".join(f"{i} 2020 A-{i} 3 0.01 BB S 1000\n" for i in range(20))
    crab = "".join(f"{i} 1 {30 + 5 * i} 2 NA 1\n" * 50 for i in range(20))
    sizes = survey(hauls, crab, sample_size={"bootstrap": 300})["sample_sizes"].iloc[0]
    assert sizes["measured"] == 1000 and sizes["sample_size"] == pytest.approx(20, rel=0.15)


def test_specimens_cannot_stand_in_for_crabpacks_hauls(run):
    crab = table(HAUL + THREE_HAULS).merge(table(CRAB + "1 1 99 2 NA 1\n2 1 99 2 NA 1\n"))
    with pytest.raises(InputError, match="give the haul table"):
        run(TrawlSurvey, specimens=crab, species="tanner")


def test_bins():
    sizes = pd.Series([24.9, 25, 29.9, 30, 35, 35.1])
    assert bin_of(sizes, Bins(edges=[25, 30, 35])).tolist() == [-1, 0, 0, 1, 1, 1]
    right = Bins(first=25, last=35, closed="right", plus_group=False)
    assert bin_of(sizes, right).tolist() == [-1, 0, 0, 0, 1, -1]


def test_pot_survey_averages_stations(run):
    pots = table("year station pot\n2018 1 1\n2018 1 2\n2018 2 1\n2018 3 1\n")
    crab = table(
        "year station pot sex length\n"
        "2018 1 1 M 100\n2018 1 1 M 110\n2018 2 1 M 100\n2018 2 1 M 95\n"
    )
    rows = run(PotSurvey, pots=pots, specimens=crab, species="SMBKC")["indices"].iloc[0]
    assert (rows["value"], rows["cv"]) == pytest.approx(expected(1, [1, 2, 0]))
    assert rows["unit"] == "relative"


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("tanner", ["TANNER", "Tanner crab", "Chionoecetes bairdi", "C. bairdi", 68560, "931"]),
        ("snow", ["snow_crab", "snowcrab", "Opilio", "EBS snow crab"]),
        ("red king", ["RKC", "red-king", "Bristol Bay red king crab", "red_king_crab"]),
        ("golden king", ["GKC", "golden", "PIGKC", "Pribilof golden king crab", "69310.0"]),
        ("pribilof blue king", ["PIBKC", "blue king, Pribilof"]),
        (None, ["king", "crab", "", "None"]),
    ],
)
def test_species_as_people_type_them(name, spellings):
    assert {getattr(find_species(given), "name", None) for given in spellings} == {name}
