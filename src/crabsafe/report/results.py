"""Reading the results that the config asks for now, so that no stale folder is reported."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from crabsafe.files.config import Folder
from crabsafe.files.parquet import read_results, read_table
from crabsafe.files.records import read_record
from crabsafe.files.text import read_text
from crabsafe.report.markup import is_number
from crabsafe.report.style import Style, nth
from crabsafe.schema.analyses import Analysis
from crabsafe.schema.assessment import Assessment
from crabsafe.schema.base import validate
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.model import Model
from crabsafe.schema.report import ADOPTED, HISTORY
from crabsafe.schema.tables import ALL
from crabsafe.schema.units import Units

NOT_CONVERGED = "not converged"
WEIGHTS = ["msst", "mmb", "tac", "retained_catch", "total_catch", "ofl", "abc", "bmsy"]
WEIGHTS += ["projected_mmb"]
"""The columns of `adopted.csv` that are in its unit."""


@dataclass
class Run:
    """A folder of results: a fit, an analysis of one, or a step of a bridge."""

    name: str
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    style: Style = nth(0)
    flaw: str = ""
    """Why its numbers cannot be relied on, if they cannot."""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.flaw})" if self.flaw else self.name

    def table(self, name: str) -> pd.DataFrame:
        return self.tables.get(name, pd.DataFrame())

    def series(self, quantity: str) -> pd.DataFrame:
        """The stock's total of a quantity, by year."""
        rows = self.tables["series"]
        totals = (rows[["area", "sex", "fleet"]] == ALL).all(axis=1)
        return rows[totals & (rows["quantity"] == quantity)].set_index("year").sort_index()

    def at(self, quantity: str, year: int) -> float:
        return float(self.series(quantity)["value"].get(year, float("nan")))

    @cached_property
    def advice(self) -> pd.DataFrame:
        """The stock's advice by quantity: value, se, unit and corrected."""
        rows = self.tables["advice"]
        return rows[rows["fleet"].fillna(ALL) == ALL].set_index("quantity")

    def value(self, quantity: str, column: str = "value") -> float:
        found = self.advice[column].get(quantity)
        return float(found) if is_number(found) else float("nan")


@dataclass
class Results:
    """An assessment and what the workflow has made of it."""

    folder: Folder
    path: Path
    _analyses: dict[str, list[Run]] = field(default_factory=dict)

    @property
    def assessment(self) -> Assessment:
        return self.folder.assessment

    @property
    def units(self) -> Units:
        return self.assessment.units

    @property
    def size_label(self) -> str:
        return f"Size ({self.units.size})"

    @cached_property
    def names(self) -> list[str]:
        """The compared models."""
        known, preferred = self.assessment.models, self.assessment.preferred_model
        chosen = self.assessment.report.models or list(known)
        for name in set(chosen) - set(known):
            raise InputError(
                f"{self.folder.file}: report.models: no model '{name}'. {suggest(name, known)}"
            )
        return list(dict.fromkeys(chosen if preferred in chosen else [preferred, *chosen]))

    @cached_property
    def fits(self) -> dict[str, Run]:
        """Every model's fit. The preferred model has the first style."""
        order = dict.fromkeys([self.assessment.preferred_model, *self.names, *self._analysed()])
        return {name: self._fit(name, nth(i)) for i, name in enumerate(order)}

    def _analysed(self) -> Iterator[str]:
        for kind in self.kinds:
            yield from self.assessment.models_of(kind)

    @property
    def kinds(self) -> list[str]:
        """The analyses of single models that are switched on."""
        return [kind for kind, given in self.assessment.analyses if isinstance(given, Analysis)]

    def _fit(self, name: str, style: Style) -> Run:
        path = self.path / "models" / name
        adopted = name in self.assessment.models_of("jitter") and (
            read_results(path / "jitter")[1].get("adopted")
        )
        tables, summary = read_results(path / ("jitter/best" if adopted else "fit"))
        return Run(name, tables, summary, style, "" if summary["converged"] else NOT_CONVERGED)

    @property
    def runs(self) -> list[Run]:
        """The fits of the compared models."""
        return [self.fits[name] for name in self.names]

    @property
    def preferred(self) -> Run:
        return self.fits[self.assessment.preferred_model]

    def analysis(self, kind: str) -> list[Run]:
        """An analysis' results for each model that it is asked for, flawed if the fit is."""
        if kind not in self._analyses:
            names = self.assessment.models_of(kind) if kind in self.kinds else []
            self._analyses[kind] = [self._analysis(kind, self.fits[name]) for name in names]
        return self._analyses[kind]

    def _analysis(self, kind: str, fit: Run) -> Run:
        tables, summary = read_results(self.path / "models" / fit.name / kind)
        own = f"{kind} {NOT_CONVERGED}" if summary.get("converged") is False else ""
        return Run(fit.name, tables, summary, fit.style, fit.flaw or own)

    def preferred_analysis(self, kind: str) -> Run | None:
        return next((run for run in self.analysis(kind) if run.name == self.preferred.name), None)

    @cached_property
    def configs(self) -> dict[str, dict[str, Any]]:
        """Each model's keys, as they were when it was fitted."""
        paths = {name: self.path / "models" / name / "model.json" for name in self.fits}
        return {name: json.loads(read_text(path))["model"] for name, path in paths.items()}

    @cached_property
    def models(self) -> dict[str, Model]:
        return {name: validate(Model, keys, name) for name, keys in self.configs.items()}

    @property
    def model(self) -> Model:
        """The preferred model."""
        return self.models[self.preferred.name]

    @cached_property
    def data(self) -> dict[str, pd.DataFrame]:
        """The assembled tables that have rows."""
        tables = {p.stem: read_table(p) for p in sorted((self.path / "data").glob("*.parquet"))}
        return {name: table for name, table in tables.items() if not table.empty}

    @property
    def advice_year(self) -> int:
        return int(self.preferred.summary["advice_year"])

    @cached_property
    def first_index_year(self) -> int:
        """Estimates before the first index may be no more than a model's start-up."""
        rows = self.preferred.table("observations")
        years = rows["year"][(rows["table"] == "indices") & rows["fitted"]] if len(rows) else []
        return min(int(min(years, default=0)), self.model.last_year - 1)

    def year(self, year: Any) -> str:
        """A year of the advice, such as 2025/26."""
        crab = self.assessment.report.years == "crab"
        return f"{int(year)}/{(int(year) + 1) % 100:02d}" if crab else str(int(year))

    @cached_property
    def adopted(self) -> pd.DataFrame:
        """What was adopted for the years before this advice, by year, in the models' units."""
        rows = read_record(self.folder.path / "adopted.csv", ADOPTED, WEIGHTS, ["year"], self.units)
        return rows[rows["year"] < self.advice_year].set_index("year").sort_index()

    @cached_property
    def history(self) -> pd.DataFrame:
        """Earlier assessments' MMB, in the models' units."""
        path = self.folder.path / "history.csv"
        return read_record(path, HISTORY, ["mmb"], ["assessment", "year"], self.units)
