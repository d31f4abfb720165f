"""The layouts of raw records. Each column lists the names it goes by; the first found is read.

Only these columns are ever loaded.
"""

from typing import Any

from crabsafe.schema.tables import Column

Layout = dict[Column, tuple[str, ...]]
_KINDS: dict[str, Any] = {"t": "text", "i": "integer", "n": "number", "+": "number"}


def _layout(**columns: str) -> Layout:
    """Each value is a kind, then names. The kind is t(ext), i(nteger), n(umber) or + (a number
    that is not negative), with ! if every row needs it."""
    layout = {}
    for name, text in columns.items():
        kind, *names = text.split()
        minimum = 0 if kind[0] == "+" else None
        column = Column(name, _KINDS[kind[0]], "", kind.endswith("!"), minimum=minimum)
        layout[column] = tuple(names or [name])
    return layout


_HAUL = {
    "year": "i akfin_survey_year survey_year year",
    "cruise": "i cruise cruise_number",
    "hauljoin": "i hauljoin haul_join_id haul_join",
    "vessel": "t vessel vessel_number",
    "haul": "i haul haul_number",
    "date": "t start_date start_time date",
}
_CRAB = {
    "species": "t species_code spcode species",
    "sex": "t",
    "size": "n",
    "length": "n",
    "width": "n",
    "size_1mm": "n",
    "length_1mm": "n",
    "width_1mm": "n",
    "shell": "i shell_condition shell",
    "clutch": "i clutch_size clutch",
    "factor": "n sampling_factor sampfactor sampfrac",
}
_STRATUM = {
    "district": "t",
    "stratum": "t",
    "area": "+ total_area_sq_nm total_area",
    "area_km2": "+ area_km2 area_km²",
}
HAULS = _layout(
    **_HAUL,
    **_STRATUM,
    station="t gis_station station_id stationid station",
    haul_type="i",
    performance="n",
    swept="n area_swept area_swept_variable",
    distance="n distance_fished distance_fished_km",
    net_width="n net_width net_width_m",
    latitude="n mid_latitude latitude start_latitude starting_latitude_dd",
    longitude="n mid_longitude longitude start_longitude starting_longitude_dd",
)
SPECIMENS = _layout(
    **_HAUL,
    **_CRAB,
    chela="n chela_height",
    weight="n calculated_weight",
    weight_1mm="n calculated_weight_1mm",
)
STRATA = _layout(
    **_STRATUM,
    year="i survey_year akfin_survey_year year",
    station="t station_id gis_station station",
    species="t species_code",
)
SIZE_GROUPS = _layout(district="t!", sex="t!", category="t!", size_min="n!", size_max="n!")
CATCH_WEIGHTS = _layout(**_HAUL, kg="+ wt_kg weight_kg weight")
TROUGH_WINDOWS = _layout(species="t", midpoint="n!", lower="n!", upper="n!")

_POT = {"year": "i! year survey_year", "station": "t! station station_id", "pot": "t! pot spn"}
SURVEY_POTS = _layout(**_POT, **_STRATUM, latitude="n", longitude="n")
SURVEY_POT_CRAB = _layout(**_POT, **_CRAB)

_FISHERY = {"fishery": "t", "year": "i crab_year opening_year"}
_SAMPLED = {
    **_FISHERY,
    "fishery": "t!",
    "date": "t sampdate sample_date",
    "statarea": "i statarea stat_area",
    "species": "t spcode",
}
SHELL_COLUMNS = {
    "new": ("molting", "soft", "pliable", "new_pliable", "new"),
    "old": ("old", "very_old", "very_very_old"),
}
COUNT_POTS = _layout(
    **_SAMPLED,
    vessel="t adfg",
    biotwine="t biotwine_ok",
    female="n",
    sublegal="n",
    legal="n tot_legal",
)
MEASURE_POTS = _layout(
    **_SAMPLED, sex="t", size="n", legal="i", shell="i", clutch="i", biotwine="t biotwine_ok"
)
DOCKSIDE = _layout(**_SAMPLED, vessel="t adfg", size="n", shell="i", count="+! numcrab")
LANDINGS = [f"{fleet}_{state}" for fleet in ("tot", "dir", "inc") for state in ("live", "deadloss")]
FISH_TICKETS = _layout(
    **_FISHERY | {"fishery": "t!"},
    statarea="i statarea stat_area",
    effort="+ effort pots pot_lifts dir_effort",
    **{
        f"{part}_{unit}": "+ "
        + " ".join(f"{stem}_{end}" for stem in (part, part.removeprefix("tot_")) for end in ends)
        for part in LANDINGS
        for unit, ends in (("n", ("n", "number", "num")), ("lb", ("lb", "lbs", "pounds")))
    },
)
TOTAL_CATCH = _layout(
    **_FISHERY,
    group="t!",
    count="+",
    pots="+ obs_effort",
    effort="+ ft_effort",
    mean_weight="+ avg_wt",
    abundance="+ total_catch_n total_catch_num",
    biomass="+ total_catch_wt total_catch_t",
    pounds="+ total_catch_lbs total_catch_lb",
)
RETAINED_CATCH = _layout(
    **_FISHERY,
    abundance="+ tot_retained_n retained_n retained_number",
    biomass="+ tot_retained_wt retained_wt retained_t",
    pounds="+ retained_lbs retained_lb",
)
SUMMARY_COMPOSITION = _layout(
    **_FISHERY,
    size="n",
    sex="t",
    shell="t",
    count="+ total",
    **dict.fromkeys([*SHELL_COLUMNS["new"], *SHELL_COLUMNS["old"]], "+"),
)

_GROUNDFISH = {
    "gear": "t agency_gear_code gear_description gear",
    "species": "t species_group_name species_name species",
    "reporting_area": "i reporting_area_code nmfs_area",
}
BYCATCH_ESTIMATES = _layout(
    **_GROUNDFISH,
    year="t! crab_year",
    vessel="t vessel_id",
    kg="+ estimate_wt_kg_crab estimated_crab_weight_kg estimate_wt_sum",
    abundance="+ estimate_num_sum estimated_number",
)
BYCATCH_LENGTHS = _layout(
    **_GROUNDFISH,
    date="t haul_offload_date offload_date",
    sex="t",
    size="n length_cm length_mm length",
    count="+! frequency",
)

MOLTS = _layout(
    sex="t",
    year="i",
    size="n premolt pre_molt premolt_size pre_molt_size premolt_cw premolt_mm premolt_mm_cw size",
    size_after="n postmolt post_molt postmolt_size post_molt_size postmolt_cw postmolt_mm "
    "postmolt_mm_cw",
    increment="n increment molt_increment molt_inc",
    cv="+",
    missing_limbs="i missing_limbs legs_missing",
)

BSFRF_RECORDS = _layout(
    study="t study idx_sbs",
    year="i",
    boat="t",
    tow="t! tow haul",
    station="t nmfs_stn station stationid",
    date="t date start_date",
    swept="n aswept_nm2",
    latitude="n mid_latitude latitude start_latitude lat",
    longitude="n mid_longitude longitude start_longitude long lon",
    species="t",
    sex="t",
    shell="i",
    size="n carapace",
    size_1mm="n fixed_size fixed_cl cl_fixed",
    factor="n sampfactor",
    clutch="i full",
)
PAIRS = _layout(
    pair="t! station haul",
    year="i",
    sex="t",
    size="n! width length size",
    measured="+! meas_n test1",
    measured_reference="+! meas_b test2",
    caught="+ num_n",
    caught_reference="+ num_b",
    fraction="+ sampling_test1",
    fraction_reference="+ sampling_test2",
    swept="+ area_n",
    swept_reference="+ area_b",
)
