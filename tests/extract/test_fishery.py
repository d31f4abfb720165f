"""Fisheries, bycatch and growth on records small enough to work out by hand."""

from io import StringIO

import pandas as pd
import pytest

from crabsafe.extract.fishery_records import year_of_code
from crabsafe.schema.errors import InputError
from crabsafe.schema.extractions import Bycatch, Fishery, Growth

VESSEL = "987654"


def table(text):
    return pd.read_csv(StringIO(text.replace("VESSEL", VESSEL)), dtype=str)


POTS = {
    "species": "snow",
    "count_pots": table(
        "fishery,adfg,sampdate,biotwine_ok,female,sublegal,tot_legal\n"
        "QO19,VESSEL,1/20/2020,Y,2,1,30\nCO19,VESSEL,6/30/2020,,0,0,0\n"
        "QO19,VESSEL,9/9/9999,-,1,2,30\nQO19,VESSEL,1/20/2020,N,50,50,50\n"
        "QO20,VESSEL,7/1/2020,Y,4,0,10\n"
    ),
    "measure_pots": table(
        "fishery,adfg,sampdate,spcode,sex,size,legal,shell,clutch\n"
        "QO19,VESSEL,1/20/2020,932,1,100,1,9,\nQO19,VESSEL,1/20/2020,932,1,120,6,3,\n"
        "QO19,VESSEL,1/20/2020,932,1,70,0,2,\nQO19,VESSEL,1/20/2020,932,2,60,-7,2,3\n"
        "QO19,VESSEL,1/20/2020,931,1,150,1,2,\nQO20,VESSEL,7/1/2020,932,1,110,1,2,\n"
    ),
    "dockside": table(
        "fishery,adfg,sample_date,spcode,size,shell,numcrab\n"
        "QO19,VESSEL,2020-02-01,932,104,2,7\nQO19,VESSEL,2020-02-01,932,101,3,3\n"
    ),
    "fish_tickets": table(
        "fishery,effort,live_number,live_lbs,deadloss_number,deadloss_lbs\n"
        "QO19,600,9000,10000,100,200\nQO19,400,900,1000,,\nQO20,100,2000,3000,0,0\n"
    ),
}


def values(tables, series):
    return tables["catch"].query("series == @series").set_index("year")["value"].to_dict()


def test_pot_counts_are_expanded_by_effort_and_mean_weight(run, dropped):
    tables = run(Fishery, **POTS)
    legal, legal_too, sublegal = (0.000267e-6 * size**3.097253 for size in (100, 120, 70))
    total, landed = 1000 * (20 * (legal + legal_too) / 2 + sublegal), 11200 * 0.000453592
    assert values(tables, "x_total_male")[2019] == pytest.approx(total)
    assert values(tables, "x_retained_male")[2019] == pytest.approx(landed)
    assert values(tables, "x_discarded_male") == {2019: pytest.approx(total - landed)}
    female = 0.001158e-6 * 60**2.708793
    assert values(tables, "x_total_female") == pytest.approx(
        {2019: 1000 * female, 2020: 400 * female}
    )
    assert dropped(tables) == {"another species": 1, "the pot's escape twine had failed": 1}
    retained = tables["compositions"].query("type == 'retained'").squeeze()
    assert (retained["size_lower"], retained["value"], retained["sample_size"]) == (100, 10, 10)
    flags = " ".join(tables["flags"]["message"])
    for words in ("mean weight is that of other years", "are negative", "fewer than 3 vessels"):
        assert words in flags
    assert not any(VESSEL in rows.to_csv() for rows in tables.values())


@pytest.mark.parametrize(
    ("rule", "value"), [("omit", None), ("zero", 0), ("median", 2000 * 11 / 21)]
)
def test_negative_discards_are_always_flagged(run, rule, value):
    series = [
        {"series": kind, "type": kind, "sex": "male", "quantity": "abundance"}
        for kind in ("discarded", "dead")
    ]
    tables = run(Fishery, **POTS, catch=series, negative_discards=rule, handling_mortality=0.3)
    assert values(tables, "discarded").get(2020) == pytest.approx(value)
    assert values(tables, "dead") == pytest.approx({2019: 10000 + 0.3 * 11000, 2020: 2000})
    assert tables["flags"].query("year == 2020")["message"].str.contains("negative").sum() == 2


def test_older_item_tables(run):
    tables = run(
        Fishery,
        total_catch=table(
            "fishery,opening_year,group,total_catch_num,total_catch_lbs\n"
            "TR90,1990,sublegal,10,1000\nTR90,1990,tot_legal,20,4000\nTR90,1990,female,5,100\n"
        ),
        retained_catch=table("opening_year,retained_number,retained_lbs\n1990,18,3000\n1994,0,0\n"),
        total_composition=table(
            "fishery,opening_year,sex,size,soft,new,old,very_old,unknown,total\nTR90,1990,male,141,1,2,3,4,5,15\n"
        ),
        catch=[{"series": kind, "type": kind, "sex": "male"} for kind in ("discarded", "retained")],
        compositions=[{"series": "sizes", "by": "shell"}],
    )
    assert values(tables, "discarded") == {1990: pytest.approx(2000 * 0.000453592)}
    assert list(values(tables, "retained")) == [1990]
    assert tables["compositions"]["value"].tolist() == [3, 7]
    assert tables["dropped"]["records"].item() == 5


def test_discards_need_landings(run):
    caught = table("crab_year,fishery,group,total_catch_wt\n2019/20,QO19,legal_male,5\n")
    assert list(run(Fishery, total_catch=caught)["catch"]["series"]) == ["x_total_male"]
    with pytest.raises(InputError, match="no discarded biomass"):
        run(Fishery, total_catch=caught, catch=[{"series": "d", "type": "discarded"}])
    with pytest.raises(InputError, match="twice"):
        run(Fishery, total_catch=pd.concat([caught, caught]))


def test_years_in_fishery_codes():
    codes = {"qo91": 1990, "qo00": 1999, "qo05o": 2004, "qo05r": 2005, "qo19": 2019, "tr91": 1991}
    assert {code: year_of_code(code) for code in codes} == codes


def test_bycatch_sums_by_crab_year_and_gear(run, tmp_path, dropped):
    recent = tmp_path / "recent.csv"
    rows = "2019,NPT,V,1000,10,10\n2019,PTR,V,500,5,5\n2019,pot,V,4000,1,1\n2020,NPT,V,9,1,1\n"
    header = (
        "Crab Year,Agency Gear Code,Vessel ID,Estimate Wt (kg crab)" + ",Estimate Num (Sum)" * 2
    )
    recent.write_text(f"Crab Bycatch Estimates\n\n{header}\n{rows.replace('V', VESSEL)}", "utf-8")
    early = tmp_path / "early.csv"
    early.write_text('Crab Year,Gear,Estimate Wt (Sum)\n1991 - 1992,FIXED,"2,000"\n', "utf-8")
    tables = run(
        Bycatch,
        estimates=[str(early), str(recent)],
        lengths=table(
            "Haul Offload Date,Sex,Length (cm),Frequency\n15-Jun-20,M,72,3\n15-Jul-20,F,60,2\n"
        ),
        handling_mortality={"trawl": 0.8, "fixed": 0.5},
        catch=[
            {"series": "trawl", "gear": "trawl"},
            {"series": "dead", "type": "dead", "share": 0.5},
        ],
        compositions=[{"series": "sizes"}],
    )
    assert values(tables, "trawl") == {2019: 1.5}
    assert values(tables, "dead") == pytest.approx({1991: 0.5, 2019: (1.2 + 2) / 2})
    assert tables["compositions"][["year", "size_lower", "value"]].to_numpy().tolist() == [
        [2019, 70, 3]
    ]
    assert dropped(tables) == {"the latest year is incomplete": 3}
    assert not any(VESSEL in rows.to_csv() for rows in tables.values())


def test_a_fault_in_a_confidential_file_shows_no_vessel(run):
    pots = POTS["count_pots"].assign(female="many", sampdate="13/13/2020")
    with pytest.raises(InputError, match="'many' is not a number") as error:
        run(Fishery, **POTS | {"count_pots": pots})
    assert "13/13/2020" in str(error.value) and VESSEL not in str(error.value)


@pytest.mark.parametrize(("rule", "kept"), [("keep", [73, -1, 8.4]), ("omit", [8.4])])
def test_implausible_increments_are_flagged_and_never_mended(run, rule, kept):
    molts = table("Sex,Pre-molt,Post-molt\nmale,26.3,99.3\nF,50,49\n1,30,38.4\n")
    tables = run(Growth, molts=molts, implausible=rule)
    assert tables["growth"]["increment"].tolist() == kept
    assert len(tables["flags"]) == 2
