"""Trawl and pot surveys: which hauls count, and the tables made from them."""

from collections.abc import Callable

import pandas as pd

from crabsafe.extract.compositions import add_compositions
from crabsafe.extract.crab import recode
from crabsafe.extract.design import (
    CELL_NMI2,
    STRATUM,
    Design,
    by_stratum,
    expand,
    expansion,
    number_stations,
)
from crabsafe.extract.indices import add_indices, totals
from crabsafe.extract.ledger import Ledger, in_years
from crabsafe.extract.maturity import add_ogives
from crabsafe.extract.survey_records import (
    prepare_crab,
    read_by_haul,
    read_hauls,
    read_specimens,
    size_columns,
    station_key,
    with_area,
)
from crabsafe.schema import raw
from crabsafe.schema.extractions import Counted, PotSurvey, TrawlSurvey
from crabsafe.schema.series import CompositionSeries, IndexSeries
from crabsafe.schema.years import format_years

RETOW = 17


def _unstratified(hauls: pd.DataFrame) -> pd.Series:
    def named(name: str) -> bool:
        return "unstrat" in name or name in ("north", "90")

    return recode(hauls["stratum"], named).eq(True) | recode(hauls["district"], named).eq(True)


def is_retow(hauls: pd.DataFrame) -> pd.Series:
    return hauls["haul_type"].isin([RETOW]).astype(bool)


def _choose_hauls(hauls: pd.DataFrame, settings: TrawlSurvey, ledger: Ledger) -> pd.DataFrame:
    """The hauls that count, and for which sex. Only Bristol Bay red king crab use retows."""
    elsewhere = hauls["district"].str.contains("prib|north|norton|unstrat", case=False, na=False)
    unused = is_retow(hauls) & (elsewhere | (settings.species != "red king"))
    hauls = ledger.drop(hauls, unused, "hauls", "a retow for Bristol Bay red king crab females")
    if settings.good_hauls_only:
        poor = in_years(hauls["year"], settings.good_hauls_only) & (hauls["performance"] != 0)
        hauls = ledger.drop(hauls, poor, "hauls", "performance is not 0")
    ledger.flag_count(hauls["performance"] < 0, "hauls have a negative performance. They count.")
    empty = _unstratified(hauls) & ~hauls["caught"]
    hauls = number_stations(ledger.drop(hauls, empty, "hauls", "no crab, in an unstratified area"))
    cells = hauls.groupby(STRATUM)["unit"].transform("nunique")
    retow = is_retow(hauls)
    return hauls.assign(
        area=hauls["area"].mask(_unstratified(hauls), CELL_NMI2 * cells),
        male=~retow,
        female=retow | ~hauls["unit"].isin(hauls["unit"][retow]),
    )


def read_survey(settings: TrawlSurvey, ledger: Ledger) -> tuple[pd.DataFrame, ...]:
    """All hauls in the files; those in the design, with `measured` years marked; and their crab."""
    every, hauls = read_hauls(settings, ledger)
    rows = read_specimens(settings, every, ledger)
    one_table = (settings.hauls or settings.specimens) == settings.specimens and (
        ledger.records["hauls"] == ledger.records["specimens"]
    )
    if one_table and (rows["factor"] > 0).all():
        # crabpack's specimens repeat their hauls' columns, but leave out the empty hauls.
        advice = "Hauls without crab must count too"
        if settings.strata is None:
            raise ledger.fail(f"the specimens list no empty haul. {advice}: give the haul table.")
        ledger.flag(f"The specimens list no empty haul. {advice}: check the export.")
    years = every["year"][every.index.isin(rows["haul"].unique())]
    # crabpack's two tables are one pull, so there a year without crab is a true zero. A separate
    # haul table may just cover more years than the specimen files do.
    whole_pull = settings.strata is None and not settings.catch_weights
    hauls = hauls.assign(measured=hauls["year"].isin(years) | whole_pull)
    return every, hauls, prepare_crab(rows, hauls, settings, ledger)


def survey_design(
    hauls: pd.DataFrame, crab: pd.DataFrame, settings: TrawlSurvey, ledger: Ledger
) -> Design:
    """The design of the years in which crab were measured."""
    hauls = _choose_hauls(hauls[hauls["measured"]], settings, ledger)
    if hauls.empty:
        raise ledger.fail("no haul is left in a year with specimens. Check the years and strata.")
    return expand(hauls, crab, ledger)


def _scaled_catch(
    hauls: pd.DataFrame, every: pd.DataFrame, design: Design, settings: TrawlSurvey, ledger: Ledger
) -> Callable[[pd.Series], pd.DataFrame]:
    """For years with only catch weights: M = R T and V_M = T^2 v_R + R^2 V + V v_R, where R is the
    mean share of the class in total biomass over measured years, and v_R that mean's variance."""
    file = str(settings.catch_weights)
    catch = read_by_haul(file, raw.CATCH_WEIGHTS, "catch weights", ["kg"], every, ledger)
    catch = ledger.drop(catch, catch["haul"] < 0, "catch weights", "no haul record")
    listed = hauls["year"].isin(every["year"].loc[catch["haul"].unique()])
    hauls = ledger.drop(hauls, ~listed, "hauls", "no specimens or catch weights for its year")
    tonnes = (catch.groupby("haul")["kg"].sum() / 1000).reindex(hauls.index, fill_value=0.0)
    whole = totals(design, design.crab, "all", "biomass").groupby("year")["value"].sum()
    if hauls.empty or (whole > 0).sum() < 2:
        raise ledger.fail("catch_weights needs a year without specimens, and two years with them.")
    hauls = _choose_hauls(hauls.assign(caught=tonnes > 0), settings, ledger)
    hauls = hauls[hauls["male"]]
    amount = tonnes[hauls.index] * expansion(hauls)
    strata = by_stratum(Design(hauls, catch).stations("all"), hauls["unit"], amount)
    if settings.ratio_variance == "shared":
        strata = strata.groupby("year").sum()
    years = format_years(hauls["year"].unique())
    ledger.flag(f"Biomass in {years} is catch weight times the class's mean share in other years.")

    def scale(biomass: pd.Series) -> pd.DataFrame:
        shares = (biomass / whole).dropna()
        share, error = shares.mean(), shares.var() / len(shares)
        total, variance = strata["value"], strata["variance"]
        variance = total**2 * error + (share**2 + error) * variance
        return pd.DataFrame({"value": share * total, "variance": variance}).groupby("year").sum()

    return scale


def _describe(design: Design, ledger: Ledger) -> None:
    hauls, crab = design.hauls, design.crab
    density = {
        sex: (crab[crab["sex"] == sex].groupby("haul")["factor"].sum() / hauls["swept"])
        .fillna(0.0)
        .where(hauls[sex])
        for sex in ("male", "female")
    }
    ledger.add("hauls", hauls.assign(**density, area_swept=hauls["swept"]))
    stations = design.stations("all").value_counts().sort_index()
    for year, stratum in stations.index[stations == 1]:
        ledger.flag(f"Stratum {stratum} has one station, so its variance is left out.", year)


def _usual_series(design: Design, settings: Counted, name: str) -> tuple[list, list]:
    """Males, by maturity if a size was given for it, and females by maturity if it is known."""
    crab = design.crab
    known = crab["maturity"][crab["sex"] == "female"].notna().any()
    groups: list[dict] = [
        {"sex": "male", "by": ["maturity"] * (settings.mature_size is not None)},
        {"sex": "female", "by": ["maturity"] * bool(known)},
    ]
    indices = [
        IndexSeries.model_validate({"series": f"{name}_{g['sex']}_{q}", "quantity": q, **g})
        for q in ("abundance", "biomass")
        for g in groups
    ]
    shell = ["shell"] * bool(crab["shell_code"].notna().any())
    compositions = [
        CompositionSeries(series=f"{name}_{g['sex']}_sizes", sex=g["sex"], by=g["by"] + shell)
        for g in groups
    ]
    if settings.indices is None and settings.compositions is None:
        return indices, compositions
    return settings.indices or [], settings.compositions or []


def in_millions(design: Design) -> pd.DataFrame:
    """A design's crab, for compositions in millions."""
    return design.crab.assign(number=design.crab["number"] / 1e6)


def trawl_survey(settings: TrawlSurvey, ledger: Ledger) -> None:
    """Area-swept indices, compositions in millions of crab, and maturity ogives."""
    every, hauls, crab = read_survey(settings, ledger)
    design = survey_design(hauls, crab, settings, ledger)
    unmeasured, rest = None, hauls[~hauls["measured"]]
    if settings.catch_weights:
        unmeasured = _scaled_catch(rest, every, design, settings, ledger)
    elif len(rest):
        ledger.drop(rest, ~rest["measured"], "hauls", "no specimens for its year")
        years = format_years(rest["year"].unique())
        ledger.flag(f"The specimens do not cover {years}. These years are left out, not zero.")
    ledger.flag_count(
        design.hauls[design.hauls["male"]].groupby("unit").size() > 1,
        "stations have several hauls in a year. Their densities are averaged.",
    )
    _describe(design, ledger)
    groups = None
    if settings.size_groups:
        groups = ledger.read(settings.size_groups, raw.SIZE_GROUPS, "size groups", (), "sizegroups")
    indices, compositions = _usual_series(design, settings, ledger.name)
    add_indices(design, indices, settings, ledger, size_groups=groups, unmeasured=unmeasured)
    crab = in_millions(design)
    add_compositions([(series, crab) for series in compositions], settings, ledger, design)
    if settings.ogives:
        add_ogives(design.crab, settings, settings.ogives, ledger)


def pot_survey(settings: PotSurvey, ledger: Ledger) -> None:
    """Crab or kg per pot: the mean over stations, with strata weighted by any areas given."""
    key = ["year", "key", "pot"]
    every = with_area(ledger.read_all(settings.pots, raw.SURVEY_POTS, "pots"))
    every = every.assign(key=station_key(every["station"]), stratum=every["stratum"].fillna("ALL"))
    for row in every[every.duplicated(key)].head(1).itertuples():
        raise ledger.fail(f"pot {row.pot} of station {row.station} is listed twice in {row.year}.")
    needs = ["sex", size_columns(settings.species)]
    rows = ledger.read_all(settings.specimens, raw.SURVEY_POT_CRAB, "specimens", needs)
    rows = rows.assign(key=station_key(rows["station"]))
    haul = pd.MultiIndex.from_frame(every[key]).get_indexer(pd.MultiIndex.from_frame(rows[key]))
    rows = rows.assign(haul=haul, factor=rows["factor"].fillna(1.0).where(rows["sex"].notna()))
    pots = ledger.keep_years(every, settings.years, "pots").assign(
        swept=1.0, male=True, female=True
    )
    if 0 < pots["area"].isna().sum() < len(pots):
        raise ledger.fail(
            "some pots give their stratum's area and others do not. Give all or none."
        )
    pots["area"] = pots["area"].fillna(pots.groupby(STRATUM)["key"].transform("nunique"))
    pots["area"] /= pots["year"].map(pots.drop_duplicates(STRATUM).groupby("year")["area"].sum())
    design = expand(pots, prepare_crab(rows, pots, settings, ledger), ledger)
    _describe(design, ledger)
    indices, compositions = _usual_series(design, settings, ledger.name)
    add_indices(design, indices, settings, ledger, relative=True)
    add_compositions([(series, design.crab) for series in compositions], settings, ledger, design)
