"""TCSAM02's results as tidy CSV tables, turned into the tables of one of our runs.

Numbers are in millions and biomass in 1000 t. Any of the files may be absent.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from crabsafe.convert.tcsam02.read_data import FITS
from crabsafe.convert.tcsam02.records import AXES, Crab
from crabsafe.convert.tcsam02.totals import UNITS
from crabsafe.files.layout import Faults, check_layout
from crabsafe.files.read import read_file
from crabsafe.schema.bridged import ALL_COMPONENTS
from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import ALL, Column

Tables = dict[str, pd.DataFrame]

FILES = {
    "objective_components": "group objective name? part? data? fit_type? form? weight?",
    "numbers": "year size millions",
    "numbers_totals": "year millions",
    "mmb_recruitment": "year mmb_kt recruitment_millions? mfb_kt?",
    "capture_rates": "fleet first_year last_year capture_rate",
    "ofl": "quantity value",
    "fitted_totals": "fleet catch_type quantity year observed predicted",
    "natural_mortality": "first_year last_year m",
    "terminal_molt": "first_year last_year size probability",
    "growth_mean": "combination size mean_post_molt_size",
    "recruitment_sizes": "size proportion",
    "fishery_selectivity": "fleet first_year last_year size selectivity retention?",
    "survey_selectivity": "fleet first_year last_year size selectivity availability? "
    "catchability_at_size?",
}
"""The columns that are read, beside sex, maturity and shell. Those with `?` may be absent."""
_TEXT = ("group", "name", "part", "data", "fit_type", "form", "fleet", "catch_type", "quantity")
_TYPES = {"retained": "retained", "discard": "discarded", "total": "total", "index": "index"}
_ADVICE = {
    "average_recruitment": ("mean_recruitment", UNITS["numbers"]),
    **{key: (key.lower(), UNITS["biomass"]) for key in ("B100", "BMSY", "MSY", "OFL")},
    "projected_MMB": ("projected_mmb", UNITS["biomass"]),
    **{key: (key.lower(), "per year") for key in ("FMSY", "FOFL")},
}


def output_files(folder: Path) -> list[Path]:
    return [path for name in FILES if (path := folder / f"{name}.csv").is_file()]


def read_output(folder: Path) -> tuple[Tables, dict[str, Any]]:
    """The tables and summary of a run, as far as a folder of tidy tables has them."""
    given = {path.stem: _read(path) for path in output_files(folder)}
    if not given:
        names = ", ".join(f"{name}.csv" for name in FILES)
        raise InputError(f"{folder}: holds no table of results. It needs some of {names}.")
    tables: Tables = {}
    for name, parts in (("series", _series(given)), ("processes", _processes(given))):
        if frames := list(parts):
            tables[name] = pd.concat(frames, ignore_index=True)
    if "numbers" in given:
        numbers = given["numbers"].rename(columns={"millions": "value"})
        tables["numbers"] = numbers.assign(season="start", unit=UNITS["numbers"])
    if "objective_components" in given:
        tables["objective"] = _objective(given["objective_components"])
    if "fitted_totals" in given:
        tables["observations"] = _observations(given["fitted_totals"])
    tables["advice"] = _advice(given)
    total = tables["objective"].objective.sum() if "objective" in tables else None
    return tables, {"objective": total}


def _read(path: Path) -> pd.DataFrame:
    columns = [Column(axis, "text", "", default=ALL) for axis in AXES]
    for name in FILES[path.stem].split():
        key = name.rstrip("?")
        kind: Any = "text" if key in _TEXT else "integer" if key.endswith("year") else "number"
        columns.append(Column(key, kind, "", required=key == name))
    faults = Faults(path)
    frame = check_layout(read_file(path, [c.name for c in columns]), columns, faults, aliases={})
    faults.check()
    for axis in AXES:
        # `MALE`, `new shell`, `NEW_SHELL` and `ALL_SEX` are all told by their first word.
        frame[axis] = frame[axis].str.lower().str.split(r"[ _]").str[0]
    return frame.assign(area=ALL).reset_index(drop=True)


def _series_name(fleet: str, part: str, crab: Crab, quantity: str) -> str:
    kind = _TYPES.get(str(part).split(".")[0], str(part))
    return "_".join([fleet, *[kind] * (kind != "index"), *crab.keys().values(), quantity])


def _component(row: Any) -> tuple[str, str]:
    """The group and component that the importer gives to one of TCSAM02's terms."""
    crab = Crab(row.sex, row.maturity, row.shell)
    if row.group in ("fisheries", "surveys"):
        if row.data != "n.at.z":
            table = "catch" if row.group == "fisheries" else "indices"
            return table, _series_name(row.name, row.part, crab, str(row.data))
        crab = crab._replace(**dict.fromkeys(FITS.get(row.fit_type, ("", ""))[1].split(), ALL))
        return "compositions", _series_name(row.name, row.part, crab, "sizes")
    if row.group == "growthdata":
        return "growth", f"{row.name}_{row.sex}"
    if row.group in ("maturityogivedata", "chelaheightdata"):
        return "maturity", row.name
    # Priors and penalties are known by number only, so just their totals can be compared.
    if row.group == "recruitment" or (str(row.part).startswith("pDevs") and row.form == "normal"):
        return "deviations", ALL_COMPONENTS
    return row.group.removesuffix("data"), ALL_COMPONENTS


def _objective(rows: pd.DataFrame) -> pd.DataFrame:
    names = pd.DataFrame(map(_component, rows.itertuples()), columns=["group", "component"])
    grouped = names.assign(weight=rows.weight, objective=rows.objective).groupby(
        list(names), sort=False
    )
    table = grouped.agg({"weight": "first", "objective": "sum"}).reset_index()
    table["weight"] = table.weight.mask(table.component == ALL_COMPONENTS)
    return table[table.objective != 0]


def _observations(rows: pd.DataFrame) -> pd.DataFrame:
    # A group that has no data is saved with zeros.
    groups = rows.groupby([*AXES, "fleet", "catch_type", "quantity"])
    rows = rows[groups["observed"].transform("any")]
    kinds = rows.catch_type.str.split(".").str[0].replace(_TYPES)
    return rows.assign(
        table=(kinds == "index").map({True: "indices", False: "catch"}),
        series=[
            _series_name(row.fleet, row.catch_type, Crab(*row[1:4]), row.quantity)
            for row in rows.itertuples()
        ],
        type=kinds.replace("index", "total"),
        unit=(rows.quantity == "biomass").map({True: UNITS["biomass"], False: UNITS["numbers"]}),
    ).drop(columns="catch_type")


def _series(given: Tables) -> Iterator[pd.DataFrame]:
    def part(rows: pd.DataFrame, quantity: str, column: str, unit: str, **keys: Any) -> Any:
        keys = {"area": ALL, "sex": rows.sex, "fleet": rows.get("fleet", ALL)} | keys
        values = {"value": rows[column], "unit": unit}
        return pd.DataFrame({"quantity": quantity, "year": rows.year} | keys | values).dropna()

    if (rows := given.get("mmb_recruitment")) is not None:
        yield part(rows, "mmb", "mmb_kt", UNITS["biomass"])
        yield part(rows, "recruitment", "recruitment_millions", UNITS["numbers"])
        yield part(rows, "mature_biomass", "mmb_kt", UNITS["biomass"], sex="male")
        yield part(rows, "mature_biomass", "mfb_kt", UNITS["biomass"], sex="female")
    if (rows := given.get("numbers_totals")) is not None:
        both = pd.concat([rows[rows.sex != ALL], rows.assign(sex=ALL)])
        totals = both.groupby(["year", "sex"], as_index=False).millions.sum()
        yield part(totals, "abundance", "millions", UNITS["numbers"])
    if (rows := given.get("capture_rates")) is not None:
        spans = zip(rows.first_year, rows.last_year.clip(upper=rows.first_year + 1000), strict=True)
        years = rows.assign(year=[range(a, b + 1) for a, b in spans]).explode("year").dropna()
        years = years.astype({"year": int}).reset_index(drop=True)
        yield part(years, "fishing_mortality", "capture_rate", "per year")


def _processes(given: Tables) -> Iterator[pd.DataFrame]:
    sized = [rows["size"] for rows in given.values() if "size" in rows]
    sizes = pd.DataFrame({"size": sorted(set(sized[0])) if sized else []})
    years = (
        given["mmb_recruitment"].year if "mmb_recruitment" in given else pd.Series([], dtype=int)
    )
    always = {"first_year": years.min(), "last_year": years.max()}

    def part(rows: pd.DataFrame, process: str, values: Any, unit: str = "proportion") -> Any:
        keys = {"fleet": ALL} | always | {"process": process, "value": values, "unit": unit}
        keys |= {key: rows[key] for key in ("fleet", *always, "area", *AXES, "size") if key in rows}
        return pd.DataFrame(keys).dropna()

    if (rows := given.get("natural_mortality")) is not None:
        rows = rows.merge(sizes, how="cross")
        yield part(rows, "natural_mortality", rows.m, "per year")
    if (rows := given.get("terminal_molt")) is not None:
        yield part(rows, "maturation", rows.probability)
    if (rows := given.get("recruitment_sizes")) is not None:
        rows = rows.drop_duplicates("size", keep="last")
        yield part(rows, "recruit_sizes", rows.proportion)
    if (rows := given.get("growth_mean")) is not None and set(rows.combination) == {1, 2}:
        rows = rows.assign(sex=rows.combination.map({1: "male", 2: "female"}))
        yield part(rows, "increment", rows.mean_post_molt_size - rows["size"], "mm")
    if (rows := given.get("fishery_selectivity")) is not None:
        yield from (part(rows, name, rows[name]) for name in ("selectivity", "retention"))
    if (rows := given.get("survey_selectivity")) is not None:
        yield from (part(rows, name, rows[name]) for name in ("selectivity", "availability"))
        shape = rows.selectivity * rows.availability
        yield part(rows, "catchability", rows.catchability_at_size / shape.where(shape > 0))


def _advice(given: Tables) -> pd.DataFrame:
    rows = []
    if len(series := given.get("mmb_recruitment", pd.DataFrame())):
        rows.append(("mmb", UNITS["biomass"], series.mmb_kt[series.year.idxmax()]))
    if "ofl" in given:
        pairs = zip(given["ofl"].quantity, given["ofl"].value, strict=True)
        rows += [(*_ADVICE[name], value) for name, value in pairs if name in _ADVICE]
    return pd.DataFrame(rows, columns=["quantity", "unit", "value"]).assign(fleet=ALL)
