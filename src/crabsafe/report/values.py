"""The results that prose may cite by name, as text with its unit."""

from typing import Any

import pandas as pd

from crabsafe import __version__
from crabsafe.report.distribution import distribution
from crabsafe.report.markup import amount, fixed, is_number, number, percent
from crabsafe.report.quantities import POUNDS, QUANTITIES, status_units, unit_of
from crabsafe.report.results import WEIGHTS, Results, Run
from crabsafe.schema.units import RELATIVE

_LIKE = dict.fromkeys(["ofl_median", "max_abc", "biomass"], "ofl")
"""Keys of the analyses' summaries that have the unit of a management quantity."""


def named_values(results: Results) -> dict[str, str]:
    """The preferred model's results have plain names, and every model's `models.MODEL.NAME`."""
    year, preferred = results.advice_year, results.preferred
    values = {
        "version": __version__,
        "model": preferred.label,
        "year": results.year(year),
        "previous_year": results.year(year - 1),
    }
    by_model = {name: _marked(run, _of_fit(results, run)) for name, run in results.fits.items()}
    by_model[preferred.name] |= _marked(preferred, _of_distribution(results))
    for kind in results.kinds:
        for run in results.analysis(kind):
            by_model[run.name] |= _marked(run, _of_analysis(results, kind, run))
    for name, found in by_model.items():
        found |= _settings(results, results.fits[name])
        values |= {f"models.{name}.{key}": text for key, text in found.items()}
        values |= found if name == preferred.name else {}
    return values | _observed(preferred) | _adopted(results)


def _marked(run: Run, values: dict[str, str]) -> dict[str, str]:
    return {name: f"{text} ({run.flaw})" if run.flaw else text for name, text in values.items()}


def _of_distribution(results: Results) -> dict[str, str]:
    found = distribution(results)
    if not found:
        return {}
    weights = {"ofl_lower": found.lower, "ofl_upper": found.upper, "max_abc": found.max_abc}
    return {name: amount(value, results.units.biomass) for name, value in weights.items()}


def _settings(results: Results, run: Run) -> dict[str, str]:
    model = results.models[run.name]
    return {
        "first_year": str(model.first_year),
        "last_year": str(model.last_year),
        "buffer": percent(model.advice.buffer),
        "n_parameters": _text(run.summary["n_parameters"]),
        "max_gradient": number(run.summary["max_gradient"], 2),
    }


def _of_fit(results: Results, run: Run) -> dict[str, str]:
    values = {
        "tier": f"{run.summary['tier']}{run.summary['level']}",
        "objective": fixed(run.summary["objective"], 2),
    }
    pounds = status_units(results).get(POUNDS)
    for quantity in map(str, run.advice.index):
        unit = unit_of(results, quantity)
        for column, suffix in (("value", ""), ("se", "_se"), ("corrected", "_corrected")):
            if is_number(value := run.value(quantity, column)):
                values[quantity + suffix] = amount(value, unit)
                if pounds and unit == results.units.biomass:
                    values[f"{quantity}{suffix}_lb"] = amount(value * pounds, POUNDS)
    for quantity in run.tables["series"]["quantity"].unique():
        for year, row in run.series(quantity)[["value", "unit"]].fillna({"unit": ""}).iterrows():
            values[f"{quantity}.{year}"] = amount(*row)
    parameters = run.tables["parameters"]
    for name, value in zip(parameters["name"], parameters["value"], strict=True):
        values[f"parameter.{name}"] = number(value)
    for row in run.table("fit_statistics").to_dict("records"):
        for key in ("sdnr", "mar"):
            if is_number(row[key]):
                values[f"{key}.{row['series']}"] = fixed(row[key], 2)
    return values


def _of_analysis(results: Results, kind: str, run: Run) -> dict[str, str]:
    values = {}
    for key, value in run.summary.items():
        unit = unit_of(results, _LIKE.get(key, key)) if key in QUANTITIES | _LIKE else ""
        if key != "format_version" and (is_number(value) or isinstance(value, str)):
            values[f"{kind}.{key}"] = amount(value, unit) if unit else _text(value, key)
    return values


def _text(value: Any, key: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return str(value) if "year" in key else f"{value:,}"
    return value if isinstance(value, str) else number(value)


def _observed(run: Run) -> dict[str, str]:
    rows = run.table("observations")
    if rows.empty:
        return {}
    rows = rows.drop_duplicates(["series", "year"], keep=False).dropna(subset="observed")
    return {
        f"observed.{series}.{year}": amount(value, "" if unit == RELATIVE else unit)
        for series, year, value, unit in rows[["series", "year", "observed", "unit"]].to_numpy()
    }


def _adopted(results: Results) -> dict[str, str]:
    return {
        f"adopted.{year}.{key}": amount(value, results.units.biomass)
        for year, row in results.adopted.iterrows()
        for key, value in row.items()
        if key in WEIGHTS and pd.notna(value)
    }
