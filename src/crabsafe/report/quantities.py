"""The management quantities: their names, and their units in the status tables."""

from crabsafe.report.results import Results
from crabsafe.schema.units import WEIGHTS, factor

QUANTITIES = {
    "mmb": "Terminal MMB",
    "mean_recruitment": "Mean recruitment",
    "b100": "B_100",
    "bmsy": "B_MSY",
    "msst": "MSST",
    "projected_mmb": "Projected MMB",
    "status": "Projected MMB/B_MSY",
    "fmsy": "F_MSY",
    "fofl": "F_OFL",
    "msy": "MSY",
    "ofl": "OFL",
    "retained_ofl": "Retained part of the OFL",
    "abc": "ABC",
}
POUNDS = "million lb"
_SMALL_STOCK = 3000
"""Tonnes of B_MSY below which the status tables are in t, and not in 1,000 t."""


def unit_of(results: Results, quantity: str) -> str:
    """The unit of a management quantity, or "" if it has none."""
    if quantity in ("fmsy", "fofl"):
        return "per year"
    if "recruitment" in quantity:
        return results.units.numbers
    return results.units.biomass if quantity in QUANTITIES and quantity != "status" else ""


def heading(results: Results, quantity: str) -> str:
    """A quantity's name with its unit."""
    unit = unit_of(results, quantity)
    return QUANTITIES.get(quantity, quantity) + (f" ({unit})" if unit else "")


def status_units(results: Results) -> dict[str, float]:
    """The units of the status tables, each with its factor. A mere label converts to nothing."""
    unit = results.units.biomass
    if unit not in WEIGHTS:
        return {unit: 1.0}
    small = results.preferred.value("bmsy") * factor(unit, "t") < _SMALL_STOCK
    return {target: factor(unit, target) for target in ("t" if small else "1000 t", POUNDS)}
