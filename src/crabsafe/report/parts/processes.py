"""Figures of the estimated processes: selectivity, mortality, growth and the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crabsafe.report.marks import YEAR, Kind, Mark, Panel
from crabsafe.report.overlay import class_name, groups, overlaid, per_run, stacked
from crabsafe.report.results import Results, Run
from crabsafe.report.style import nth, ramp
from crabsafe.report.writer import Writer, shows
from crabsafe.schema.tables import ALL, CLASSES

_BY_SIZE = {
    "selectivity": "Selectivity",
    "retention": "Retention",
    "availability": "Availability",
    "molting": "Chance of molting",
    "maturation": "Chance of maturing",
    "increment": "Mean increment",
    "recruit_sizes": "Share of recruits",
    "natural_mortality": "M",
}
_FISHING = ("selectivity", "retention", "availability")
_NAMED_PERIODS = 5


def _distinct(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """One process of one fleet, and the classes that it differs between."""
    columns = [column for column in CLASSES if rows[column].nunique() > 1]
    for column in columns:
        # One model may give a curve for all classes where another gives one for each.
        shared, names = rows[column] == ALL, rows[column][rows[column] != ALL].unique()
        rows = pd.concat([rows[~shared], *(rows[shared].assign(**{column: n}) for n in names)])
    rows = rows.reset_index(drop=True)
    for column in reversed(columns.copy()):
        others = ["run", "first_year", "last_year", "size", *(c for c in columns if c != column)]
        values = rows.groupby(others, dropna=False)["value"]
        alike = (values.max() - values.min()).max() < 1e-9 and values.size().min() > 1
        if alike:
            columns.remove(column)
            rows = rows.drop_duplicates(others)
    return rows, columns


def _classes(runs: Sequence[Run], process: str) -> list[tuple[str, pd.DataFrame]]:
    """A process' rows, named, for each fleet and each class that differs."""
    found = []
    for (fleet,), every in groups(stacked(runs, "processes", process=process), ["fleet"]):
        rows, columns = _distinct(every)
        found += [
            (class_name(["fleet", *columns], [fleet, *values]), part)
            for values, part in groups(rows, columns)
        ]
    return found


def _shaped(rows: pd.DataFrame) -> bool:
    """Whether it varies with size."""
    values = rows.groupby(["run", "first_year"])["value"]
    return bool((values.max() - values.min()).max() > 1e-9)


def _kind(rows: pd.DataFrame) -> Kind:
    return "linked" if rows["size"].nunique() <= 8 else "line"


def _unit(results: Results, process: str) -> str:
    return {"increment": results.units.size, "natural_mortality": "per year"}.get(process, "")


def _latest(results: Results, runs: Sequence[Run], processes: Sequence[str]) -> list[Panel]:
    """Each run's curve in the last period in which it varies with size."""
    panels = []
    for process in processes:
        for name, rows in _classes(runs, process):
            values = rows.groupby(["run", "first_year"])["value"]
            rows = rows[values.transform("max") - values.transform("min") > 1e-9]
            last = rows[rows["first_year"] == rows.groupby("run")["first_year"].transform("max")]
            marks = overlaid(runs, last, "size", "value", _kind(rows))
            y = _BY_SIZE[process]
            panels.append(Panel(name, results.size_label, y, marks, _unit(results, process)))
    return panels


def _periods(results: Results, run: Run) -> list[Panel]:
    """Every curve of the processes that change shape over time."""
    panels = []
    for process, y in _BY_SIZE.items():
        for name, rows in _classes([run], process):
            curves: dict[bytes, tuple[list[str], pd.DataFrame]] = {}
            for (a, b), part in groups(
                rows.sort_values("first_year", kind="stable"), ["first_year", "last_year"]
            ):
                if _shaped(part):
                    years, _ = curves.setdefault(part["value"].to_numpy().tobytes(), ([], part))
                    years.append(str(a) if a == b else f"{a}–{b}")
            marks, n = [], len(curves)
            for i, (years, part) in enumerate(curves.values()):
                named = n <= _NAMED_PERIODS or i in (0, n // 2, n - 1)
                style = nth(i) if n <= _NAMED_PERIODS else ramp(i, n)
                key = ", ".join(years[:2]) + ", …" * (len(years) > 2)
                marks.append(Mark(_kind(part), part["size"], part["value"], key * named, style))
            if n > 1:
                unit = _unit(results, process)
                panels.append(Panel(name, results.size_label, y, marks, unit, legend=True))
    return panels


def _over_time(runs: Sequence[Run], process: str, y: str, unit: str = "") -> list[Panel]:
    """The mean over sizes, as steps."""
    panels = []
    for name, rows in _classes(runs, process):
        if (rows["value"] == 1).all():
            continue
        marks = []
        for run, part in per_run(runs, rows):
            steps = part.groupby(["first_year", "last_year"])["value"].mean().reset_index()
            x = np.c_[steps["first_year"] - 0.5, steps["last_year"] + 0.5].ravel()
            key = run.label * (len(runs) > 1)
            marks.append(Mark("line", x, steps["value"].repeat(2), key, run.style))
        panels.append(Panel(name, YEAR, y, marks, unit))
    return panels


def _movement(results: Results, runs: Sequence[Run]) -> list[Panel]:
    """The share that moves at each size, in each run's last period."""
    every = stacked(runs, "processes")
    names = every["process"].unique() if len(every) else []
    panels = []
    for process in (name for name in names if name.startswith("movement to ")):
        for (area,), both in groups(every[every["process"] == process], ["area"]):
            rows, columns = _distinct(both)
            for values, part in groups(rows, columns):
                last = part["first_year"] == part.groupby("run")["first_year"].transform("max")
                marks = overlaid(runs, part[last], "size", "value", _kind(part))
                title = class_name(columns, values, f"From {area} {process.split(' ', 1)[1]}")
                panels.append(Panel(title, results.size_label, "Share that move", marks))
    return panels


def compare_processes(results: Results, out: Writer, runs: Sequence[Run], prefix: str = "") -> str:
    """Overlaid processes, as sentences that point to the figures."""
    note = "\nA curve that changes over time is shown for its last period."
    biology = [process for process in _BY_SIZE if process not in _FISHING]
    figures = {
        "selectivity and retention": out.figure(
            f"{prefix}selectivity",
            f"Selectivity, retention and availability by size{note}",
            _latest(results, runs, _FISHING),
            runs,
        ),
        "molting, growth and the sizes of recruits": out.figure(
            f"{prefix}biology",
            f"Biological processes by size{note}",
            _latest(results, runs, biology),
            runs,
        ),
        "movement": out.figure(
            f"{prefix}movement", f"Movement between areas{note}", _movement(results, runs), runs
        ),
        "natural mortality and catchability": out.figure(
            f"{prefix}natural-mortality",
            "Natural mortality (M), and any catchability that is not 1, by year\nEach is a mean "
            "over sizes.",
            _over_time(runs, "natural_mortality", "M", "per year")
            + _over_time(runs, "catchability", "Catchability"),
            runs,
        ),
    }
    shown = [f"{words} ({figure})" for words, figure in figures.items() if figure]
    return f"The figures show {'; '.join(shown)}." if shown else ""


def processes(results: Results, out: Writer) -> None:
    run = results.preferred
    overlays = compare_processes(results, out, results.runs)
    caption = (
        f"Curves that change over time, model {run.name}\nWhere there are many, they run from "
        "dark in the first period to light in the last."
    )
    periods = out.figure("periods", caption, _periods(results, run), [run])
    out.say(overlays, shows(periods, "the curves that change over time"))
