"""Fisheries and surveys, with capture rates that are extrapolated from effort."""

import math
from collections import Counter
from collections.abc import Mapping

from crabsafe.convert.tcsam02.curves import Curves
from crabsafe.convert.tcsam02.parameters import Draft
from crabsafe.convert.tcsam02.population import fishing_season
from crabsafe.convert.tcsam02.records import Crab, Row, Scenario, refuse
from crabsafe.convert.tcsam02.rules import Cell, Keys, as_rules, last_rows, shortest, through_gaps
from crabsafe.schema.years import format_years

# The effort likelihood has a fixed CV of 0.1, and the offset of the size compositions.
_EFFORT_VARIANCE = math.log(1.01)
_EFFORT_OFFSET = 0.001


def fleet_cells(draft: Draft, name: str, extrapolated: bool = True) -> dict[Cell, Row]:
    """The row of each year and class. Rows that use effort come after all others."""
    if name in draft.config.surveys:
        rows = [row for row in draft.info.rows["surveys"] if row.fleet == name]
        return last_rows(rows, draft.config.survey_years)
    rows = [row for row in draft.info.rows["fisheries"] if row.fleet == name]
    later = [row for row in rows if row.extras["useEffX"]] if extrapolated else []
    return last_rows([row for row in rows if not row.extras["useEffX"]] + later, draft.config.years)


def fleets(draft: Draft) -> dict[str, Keys]:
    curves = Curves(draft)
    found = {name: _fishery(draft, name, curves) for name in draft.config.fisheries}
    found |= {name: _survey(draft, name, curves) for name in draft.config.surveys}
    for scenario in draft.options.scenarios:
        _effort_likelihood(draft, scenario)
    return found


def _written(processes: Mapping[str, Mapping[Cell, Keys | None]], years: range) -> Keys:
    rules = {process: as_rules(grid, years) for process, grid in processes.items()}
    return {"selectivity": 0} | {process: shortest(own) for process, own in rules.items() if own}


def _fishery(draft: Draft, name: str, curves: Curves) -> Keys:
    cells, years = fleet_cells(draft, name), draft.config.years
    if not cells:
        refuse(f"{draft.info.path}, fisheries", f"no row lets {name} fish in any year. Add one.")
    rates: dict[tuple[Row, Crab], str] = {}
    fishing = {}
    for (year, crab), row in cells.items():
        if (row, crab) not in rates:
            rates[row, crab] = _capture_rate(draft, row, crab)
        fishing[year, crab] = {"season": fishing_season(draft, year), "value": rates[row, crab]}
    processes = {
        "selectivity": {cell: curves.of(r, "selectivity", cell[0]) for cell, r in cells.items()},
        "retention": {cell: _retention(draft, r, cell[0], curves) for cell, r in cells.items()},
        "handling_mortality": {
            cell: {"value": draft.name(r.uses["pHM"])} if "pHM" in r.uses else None
            for cell, r in cells.items()
        },
    }
    # Closed years catch nothing, so the rules may run through them and stay short.
    filled = {process: through_gaps(grid, years) for process, grid in processes.items()}
    return {"fishing": as_rules(fishing, None)} | _written(filled, years)


def _retention(draft: Draft, row: Row, year: int, curves: Curves) -> Keys | None:
    keys = curves.of(row, "retention", year)
    if keys is None or "pLgtRet" not in row.uses:
        return keys
    return keys | {"multiplier": f"logistic({draft.name(row.uses['pLgtRet'])})"}


def _capture_rate(draft: Draft, row: Row, crab: Crab) -> str:
    number, scenarios = int(row.extras["useEffX"]), draft.options.scenarios
    if not number:
        terms = draft.terms(row, ["pLnC", "pDevsLnC", "pDC1", "pDC2", "pDC3", "pDC4"])
        return f"exp({' + '.join(terms) or 0})"
    scenario = scenarios[number - 1] if 0 < number <= len(scenarios) else None
    if not scenario or scenario.fleet != row.fleet or not scenario.crab.holds(crab):
        refuse(row.place, f"the options file has no capture-rate scenario {number} for these crab.")
    _need_effort(draft, row.fleet, row.years, row.place)
    factors = [f"exp({name})" for name in draft.terms(row, ["pLnEffX"])]
    return " * ".join(["effort", *factors, _rate_per_effort(draft, scenario, crab)])


def _need_effort(draft: Draft, fleet: str, years: tuple[int, ...], place: str) -> None:
    effort = draft.inputs.data.fleets[fleet].effort
    if not any(effort.get(year) for year in years if year in draft.config.years):
        refuse(place, f"{fleet} has no effort in these years. Add it to the fishery's data file.")


def _rates_in(draft: Draft, scenario: Scenario, crab: Crab) -> dict[str, list[int]]:
    """The years of a scenario that have each formula for the capture rate; closed years have 0."""
    cells = fleet_cells(draft, scenario.fleet, extrapolated=False)
    found: dict[str, list[int]] = {}
    for year in (year for year in scenario.years if year in draft.config.years):
        rate = _capture_rate(draft, cells[year, crab], crab) if (year, crab) in cells else "0"
        found.setdefault(rate, []).append(year)
    return found


def _rate_per_effort(draft: Draft, scenario: Scenario, crab: Crab) -> str:
    """The sum of capture rates over the scenario's years, divided by the sum of effort."""
    _need_effort(draft, scenario.fleet, scenario.years, scenario.place)
    rates = _rates_in(draft, scenario, crab)
    sums = [f"sum({rate}[{format_years(own)}])" for rate, own in rates.items() if rate != "0"]
    total = sums[0] if len(sums) == 1 else f"({' + '.join(sums) or 0})"
    years = format_years(year for own in rates.values() for year in own)
    return f"{total} / sum(effort[{years}])"


def _effort_likelihood(draft: Draft, scenario: Scenario) -> None:
    """Effort against the effort that the capture rates imply, if its factor is estimated."""
    factors = draft.info.lists["pLnEffX"]
    if scenario.parameter > len(factors):
        refuse(scenario.place, f"pLnEffX has no entry {scenario.parameter}. Correct the index.")
    if not (scenario.parameter and scenario.weight and factors[scenario.parameter - 1].estimated):
        return
    factor = draft.name(factors[scenario.parameter - 1])
    residuals: Counter[str] = Counter()
    for crab in scenario.crab.classes():
        ratio = _rate_per_effort(draft, scenario, crab)
        for rate, years in _rates_in(draft, scenario, crab).items():
            implied = f"{rate} / (exp({factor}) * {ratio}) + {_EFFORT_OFFSET}"
            residuals[f"log((effort + {_EFFORT_OFFSET}) / ({implied}))[{format_years(years)}]"] += 1
    for formula, classes in residuals.items():
        weight = classes * scenario.weight / _EFFORT_VARIANCE
        keys = {"name": f"{scenario.fleet} effort", "group": "effort", "fleet": scenario.fleet}
        draft.penalties.append(keys | {"of": formula, "dist": "squares", "weight": weight})


def _survey(draft: Draft, name: str, curves: Curves) -> Keys:
    cells = fleet_cells(draft, name)
    for row in (
        row for row in cells.values() if "pA" in row.uses and not row.extras["availability"]
    ):
        draft.note(
            f"{row.place}: pA is applied once. TCSAM02 squares it when there is no availability "
            "curve, so its results will differ."
        )
    processes: dict[str, Mapping[Cell, Keys | None]] = {
        "selectivity": {cell: curves.of(r, "selectivity", cell[0]) for cell, r in cells.items()},
        "catchability": {cell: _catchability(draft, row) for cell, row in cells.items()},
        "availability": {
            cell: curves.of(row, "availability", cell[0]) or {"value": 0}
            for cell, row in cells.items()
            if row.extras["availability"]
        },
    }
    return _written(processes, draft.config.survey_years)


def _catchability(draft: Draft, row: Row) -> Keys | None:
    factors = draft.terms(row, ["pQ", "pA"])
    if offsets := draft.terms(row, [f"pDQ{k}" for k in range(1, 5)]):
        factors.append(f"exp({' + '.join(offsets)})")
    return {"value": " * ".join(factors)} if factors else None
