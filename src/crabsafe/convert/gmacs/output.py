"""GMACS's report, Gmacsall.out, as tables laid out like our own results."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from crabsafe.convert.gmacs.inputs import INITIAL, PENALTIES
from crabsafe.files.text import read_text
from crabsafe.schema.errors import InputError
from crabsafe.schema.results import RESULTS
from crabsafe.schema.tables import CLASSES

_LIMIT = 64 * 2**20
_LIKELIHOODS = {"Catches": "catch", "Index": "indices", "Size_composition": "compositions"}
_LIKELIHOODS |= {"Tagging": "tags"}
_DERIVED = {"SSSB/R(F=0)": "b100", "BMSY": "bmsy", "Bcurr/BMSY": "status", "OFL(tot)": "ofl"}
_ALL = {"undetermined": "all", "both": "all"}

Records = Iterator[dict[str, Any]]


class _Report:
    """The lines of a report, with its sections found by name."""

    def __init__(self, path: Path) -> None:
        self.lines = [line.strip().lstrip("-") for line in read_text(path, _LIMIT).split("\n")]
        self.starts: dict[str, int] = {}
        for number, line in enumerate(self.lines):
            if ":" in line:
                self.starts.setdefault(line.partition(":")[0].strip(), number)
        if "Likelihoods_by_type" not in self.starts:
            raise InputError(f"{path}: is not the Gmacsall.out of GMACS 2.20. Check the path.")

    def words(self, name: str) -> list[str]:
        """What follows a label on its own line."""
        return self.lines[self.starts[name]].partition(":")[2].partition("#")[0].split()

    def vector(self, name: str) -> list[float]:
        return [float(word) for word in self.lines[self.starts[name] + 1].split()]

    def section(self, name: str) -> Iterator[str]:
        for line in self.lines[self.starts.get(name, len(self.lines)) + 1 :]:
            if line.startswith(">EO") or re.search(r": *(dataframe|matrix|vector|list)$", line):
                return
            if line and not line.startswith("#"):
                yield line

    def rows(self, name: str) -> list[list[str]]:
        """A data frame's rows, without its header."""
        return [line.split() for line in self.section(name)][1:]

    def labelled(self, name: str) -> dict[str, list[float]]:
        pairs = (line.rpartition(":") for line in self.section(name))
        return {
            label.strip(): [float(word) for word in rest.split() if word not in ("ok", "*")]
            for label, colon, rest in pairs
            if colon
        }


def reported_parameters(path: Path) -> list[tuple[str, float]]:
    """The name and value of each parameter in a report."""
    pattern = re.compile(r"\d+ +(.*?) *: *(-?\d+\.\d+(?:e[+-]?\d+)?)\s")
    matches = (pattern.match(f"{line} ") for line in _Report(path).section("Estimated parameters"))
    return [(match[1], float(match[2])) for match in matches if match]


def read_output(path: Path) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables and summary of a Gmacsall.out. What GMACS does not report is blank.

    Data components are named by number, as in `catch 2`. Numbers at size are those of the season
    that the data file asks for, which the report does not name.
    """
    report = _Report(Path(path))
    try:
        return _read(report)
    except (KeyError, IndexError, ValueError, StopIteration, RuntimeError) as error:
        raise InputError(
            f"{path}: is cut short or damaged ({error!r}). Run GMACS again to write it whole."
        ) from None


def _read(report: _Report) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    units = {
        quantity: report.words(label)[0].replace("_", " ")
        for quantity, label in (("biomass", "Weight unit"), ("abundance", "Numbers unit"))
    }
    sizes = [float(word) for word in next(report.section("N(sex_maturity_shell_con)")).split()[4:]]
    records = {
        "objective": _objective(report),
        "series": _series(report, units),
        "numbers": _numbers(report, sizes, units["abundance"]),
        "processes": _processes(report, sizes),
        "observations": _observations(report, units),
        "advice": _advice(report, units),
    }
    tables = {name: _frame(name, rows) for name, rows in records.items()}
    first, last = map(int, report.words("Year_range")[:2])
    series, advice = tables["series"], tables["advice"]
    summary = {
        "model": report.lines[0].strip("# ").partition(";")[0],
        "objective": float(report.words("Total")[0]),
        "max_gradient": abs(float(report.words("Maximum gradient")[0])),
        "first_year": first,
        "last_year": last,
        "mmb": float(series[series["quantity"] == "mmb"]["value"].iloc[-1]),
        "units": {"numbers": units["abundance"], "biomass": units["biomass"]},
    }
    totals = advice[advice["fleet"] == "all"]
    return tables, summary | dict(zip(totals["quantity"], totals["value"].tolist(), strict=True))


def _frame(name: str, rows: Records) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=RESULTS["fit"][name][0].split())
    classes = [column for column in (*CLASSES, "fleet") if column in frame]
    frame[classes] = frame[classes].astype(object).fillna("all").astype(str)
    return frame


def _objective(report: _Report) -> Records:
    def term(group: str, component: str, value: float, weight: float = 1.0) -> dict[str, Any]:
        keys = {"group": group, "component": component, "value": value, "weight": weight}
        return keys | {"objective": value * weight}

    for label, table in _LIKELIHOODS.items():
        section = report.labelled(label)
        values, weights = section["Raw_likelihood"], section["Emphasis"]
        for n, value in enumerate(values):
            yield term(table, f"{table} {n + 1}", value, weights[min(n, len(weights) - 1)])
    # Before 2.20.22 the growth section only repeats the tags.
    if "Growth_data" in report.starts:
        for n, value in enumerate(next(iter(report.labelled("Growth_likelihood").values())), 1):
            yield term("growth", f"growth {n}", value)
        yield term(
            "penalties", "positive growth", float(report.words("Positive_growth_penalty")[0])
        )
    residuals, _, logits = report.labelled("Recruitment_penalities")["Penalities"]
    yield term("deviations", "recruitment.total", residuals)
    yield term("deviations", "recruitment.male_share", logits)
    for line in report.lines[: report.starts["Maximum gradient"]]:
        if match := re.fullmatch(r"(\d+)\. .*: +(\S+) +(\S+) +(\S+)", line):
            number, (value, weight, product) = int(match[1]), map(float, match.groups()[1:])
            group = "deviations" if number == 13 else "penalties"
            name = PENALTIES.get(number, {8: "smooth molting"}.get(number, "selectivity"))
            yield term(group, name, value, weight) | {"objective": product}
    yield term("penalties", INITIAL, float(report.words("Initial_size_structure")[0]))
    yield term("priors", "all", float(report.words("Priors")[0]))


def _series(report: _Report, units: dict[str, str]) -> Records:
    header = next(report.section("Summary")).split()
    for row in report.rows("Summary"):
        cells = dict(zip(header, map(float, row), strict=False))
        recruits = {sex: cells.get(f"Recruit_{sex}") for sex in ("male", "female")}
        found = [
            ("mmb", "all", cells["SSB"]),
            ("dynamic_b0", "all", cells["Dynamic_B0"] or None),
            ("retained_catch", "all", cells["Retained_mortality"]),
            ("dead_catch", "all", cells["Total_mortality"]),
            ("recruitment", "all", sum(x or 0.0 for x in recruits.values())),
            *(("recruitment", sex, x) for sex, x in recruits.items()),
        ]
        for quantity, sex, value in found:
            if value is not None:
                unit = units["abundance" if quantity == "recruitment" else "biomass"]
                keys = {"quantity": quantity, "year": int(row[0]), "sex": sex}
                yield keys | {"value": value, "se": math.nan, "unit": unit}
    for sex, fleet, year, *seasons in report.rows("Fully-selected_FM_by_season_sex_and_fishery"):
        keys = {"quantity": "fishing_mortality", "year": int(year), "sex": sex, "fleet": fleet}
        yield keys | {"value": sum(map(float, seasons)), "se": math.nan, "unit": "per year"}


def _partition(report: _Report, label: str, word: str) -> str:
    return word.removesuffix("_shell") if report.words(label) == ["2"] else "all"


def _numbers(report: _Report, sizes: list[float], unit: str) -> Records:
    for year, sex, maturity, shell, *values in report.rows("N(sex_maturity_shell_con)"):
        if sex == "female" and report.words("Number of sexes") == ["1"]:
            continue
        keys = {"year": int(year), "sex": sex, "unit": unit}
        keys["maturity"] = _partition(report, "Number of maturity states", maturity)
        keys["shell"] = _partition(report, "Number of shell conditions", shell)
        for size, value in zip(sizes, values, strict=True):
            yield keys | {"size": size, "value": float(value)}


def _processes(report: _Report, sizes: list[float]) -> Records:
    sections = {
        "slx_capture": ("selectivity", ("year", "sex", "fleet")),
        "slx_retaind": ("retention", ("year", "sex", "fleet")),
        "Natural_mortality-by-class": ("natural_mortality", ("year", "sex", "maturity")),
        "Molt probability": ("molting", ("sex", "year")),
        "mature_probability": ("maturation", ("sex", "year")),
    }
    for section, (process, columns) in sections.items():
        runs: dict[tuple[str, ...], list[tuple[dict[str, Any], list[str]]]] = {}
        for row in report.rows(section):
            keys: dict[str, Any] = dict(zip(columns, row, strict=False))
            year, values = int(keys.pop("year")), row[len(columns) :]
            if "maturity" in keys:
                keys["maturity"] = _partition(report, "Number of maturity states", keys["maturity"])
            earlier = runs.setdefault(tuple(keys.values()), [])
            if not earlier or earlier[-1][1] != values:
                earlier.append((keys | {"process": process, "first_year": year}, values))
            earlier[-1][0]["last_year"] = year
        unit = "per year" if process == "natural_mortality" else "proportion"
        for keys, values in (run for found in runs.values() for run in found):
            for size, value in zip(sizes, values, strict=False):
                yield keys | {"size": size, "value": float(value), "unit": unit}


def _observations(report: _Report, units: dict[str, str]) -> Records:
    for table, section in (("catch", "Catch_fit_summary"), ("indices", "Index_fit_summary")):
        header = next(report.section(section), "").split()
        for row in report.rows(section):
            cells = dict(zip(header, row, strict=False))
            if "Predicted" not in cells:
                continue
            quantity = "abundance" if cells["Units"].lower() == "numbers" else "biomass"
            observed = float(cells.get("Index") or cells["Catch"]) * float(cells.get("Mult", 1))
            predicted, cv = float(cells["Predicted"]), float(cells.get("CV") or cells["base_CV"])
            sd = math.sqrt(math.log1p(float(cells.get("actual_CV", cv)) ** 2))
            scored = min(observed, predicted, sd) > 0
            sex, maturity = cells["Sex"].lower(), cells.get("Maturity", "all")
            yield {
                **{"table": table, "series": f"{table} {row[0]}", "fleet": cells["Fleet"]},
                **{"year": int(cells["Year"]), "season": f"season_{cells['Season']}"},
                **{"sex": _ALL.get(sex, sex), "maturity": _ALL.get(maturity, maturity)},
                **{"type": cells.get("Type", "total").lower(), "quantity": quantity},
                **{"observed": observed, "predicted": predicted, "unit": units[quantity]},
                **{"cv": cv, "sd": sd, "fitted": predicted > 0},
                "residual": math.log(observed / predicted) / sd if scored else math.nan,
            }


def _advice(report: _Report, units: dict[str, str]) -> Records:
    derived = report.labelled("Derived quatities")
    labels, numbers = list(derived), list(derived.values())
    if "BMSY" not in derived or not any(row[0] for row in numbers):
        return
    # Some versions print the values a few rows below their labels.
    recruits = report.vector("spr_rbar")
    shift = next((n for n, row in enumerate(numbers) if abs(row[0] - recruits[0]) < 1e-3), 0)
    fleets = report.words("Fleets")
    yield {"quantity": "mean_recruitment", "value": sum(recruits), "unit": units["abundance"]}
    for label, (value, *others) in zip(labels, numbers[shift:], strict=False):
        keys = {"value": value, "se": others[0] if others and others[0] else math.nan}
        if label in _DERIVED and value:
            unit = "ratio" if label == "Bcurr/BMSY" else units["biomass"]
            yield keys | {"quantity": _DERIVED[label], "unit": unit}
        elif (match := re.fullmatch(r"(Fmsy|Fofl|Ofl) \((\d+)\)", label)) and value:
            unit = units["biomass"] if match[1] == "Ofl" else "per year"
            fleet = fleets[int(match[2]) - 1]
            yield keys | {"quantity": match[1].lower(), "fleet": fleet, "unit": unit}
    retained = report.vector("spr_cofl_ret")[0]
    yield {"quantity": "retained_ofl", "value": retained, "unit": units["biomass"]}
