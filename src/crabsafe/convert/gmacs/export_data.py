"""Our tables as GMACS's data file, with the controls that say how each series is scored."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.convert.gmacs.export_values import Inexpressible, Source, fixed
from crabsafe.convert.gmacs.import_compositions import LIKELIHOODS
from crabsafe.convert.gmacs.inputs import (
    CATCH_TYPES,
    MATURITIES,
    SEXES,
    Catch,
    Composition,
    Data,
    Increment,
    Index,
    Row,
    Sample,
    Survey,
    Tag,
    matrix_numbers,
)
from crabsafe.convert.gmacs.values import tidy
from crabsafe.model.observations import checks

_USUAL = ("weight", "use", "years", "constant", "offset")
_CLASSES = ["fleet", "type", "sex", "maturity", "shell"]


class Observations:
    """Adds a model's observations to `data`, and their controls to the source's."""

    def __init__(self, s: Source, data: Data, tables: dict[str, pd.DataFrame]) -> None:
        self.s, self.data = s, data
        self.scorings: dict[str, Any] = s.structure.scorings
        tables = checks.checked(s.model, tables, self.scorings, s.grid)
        self.tables = checks.with_seasons(tables, s.stock.calendar.fisheries, s.grid)
        self.fleets = {name: k for k, name in enumerate(s.model.fleets, 1)}
        self.frames: dict[str, int] = {}
        """The place of each catch series among the frames."""
        self._mirrors: list[tuple[Any, Any]] = []

    def add_all(self) -> None:
        for table in ("catch", "indices", "compositions", "growth", "tags"):
            for name, rows in self.tables[table].groupby("series", sort=False):
                scoring = self.scorings[str(name)]
                years = self.s.grid.years[self.s.grid.year_mask(scoring.years)]
                rows = rows.assign(use=rows.use & (rows.year.isna() | rows.year.isin(years)))
                rows = rows if table == "catch" else rows[rows.use]
                try:
                    if len(rows):
                        getattr(self, table)(str(name), rows, scoring)
                except Inexpressible as reason:
                    self.s.lose(f"The series {name} is left out: {reason}.")
        for table in ("recaptures", "maturity", "mortality"):
            if len(self.tables[table]):
                self.s.lose(f"The table {table} has no counterpart, and is left out.")

    def _place(self, row: Any) -> tuple[int, int, int, int]:
        """Year, season, fleet and sex."""
        season = self.s.seasons[row.season]
        if row.year > self.data.last_year and season > 1:
            raise Inexpressible("after the last year GMACS sees only the first season")
        return int(row.year), season, self.fleets[row.fleet], self._sex(row)

    def _sex(self, row: Any) -> int:
        return 1 if self.data.sexes == 1 else SEXES.index(row.sex)

    def _total(self, name: str, rows: pd.DataFrame, scoring: Any, *allowed: str) -> None:
        if rows.cv.isna().any() or (rows.cv <= 0).any() or (rows.shell != "all").any():
            raise Inexpressible("GMACS needs a cv above 0, and has no totals by shell")
        self.s.only(scoring, f"observations.{name}", *_USUAL, *allowed)

    def catch(self, name: str, rows: pd.DataFrame, scoring: Any) -> None:
        s, frame = self.s, []
        self._total(name, rows, scoring)
        if (rows.maturity != "all").any():
            raise Inexpressible("GMACS has no catch by maturity")
        for row in rows.itertuples():
            year, season, fleet, sex = self._place(row)
            handling, multiplier, kind = self._handling(row.fleet, year), 1.0, row.type
            if kind == "dead":
                if s.model.fleets[row.fleet].retention or not handling:
                    raise Inexpressible("GMACS has no dead catch for a fleet that retains crab")
                kind, multiplier = "total", 1 / handling
            value, effort = (x if row.use and x > 0 else 0.0 for x in (row.value, row.effort))
            effort = 0.0 if row.value == 0 else effort
            codes = (CATCH_TYPES.index(kind), 1 if row.quantity == "biomass" else 2)
            frame.append(
                Catch(year, season, fleet, sex, value, row.cv, *codes, multiplier, effort, handling)
            )
        self.frames[name] = len(self.data.catch)
        self.data.catch.append(frame)
        s.control.catch_emphasis.append(scoring.weight)

    def _handling(self, fleet: str, year: int) -> float:
        s, where = self.s, f"handling_mortality.{fleet}"
        rows = s.stock.fishing.gears[fleet].handling_mortality[year - s.grid.first]
        values = s.outputs.state.curves[rows]
        if np.ptp(values) or s.is_estimated(s.model.fleets[fleet].handling_mortality):
            s.lose(f"{where}: GMACS has one fixed value a year, so that of large males is used.")
        return float(values[0, 0, -1, 0, -1])

    def indices(self, name: str, rows: pd.DataFrame, scoring: Any) -> None:
        data, rows = self.data, rows[rows.value > 0]
        if rows.empty:
            return
        self._total(name, rows, scoring, "precision", "extra_cv", "catchability", "mortality_of")
        kinds = {"total": 1, "retained": 2}
        if rows.type.nunique() > 1 or rows.type.iloc[0] not in kinds:
            raise Inexpressible("GMACS's indices count selected or retained crab")
        if data.sexes == 2 and (rows.sex == "all").any():
            raise Inexpressible("GMACS gets an index of both sexes wrong")
        if data.maturities == 1 and (rows.maturity == "immature").any():
            raise Inexpressible("GMACS needs two maturity states to count immature crab")
        n = len(data.index_kinds) + 1
        found = [
            Index(
                n,
                *self._place(r),
                MATURITIES.index(r.maturity),
                r.value,
                r.cv,
                1 if r.quantity == "biomass" else 2,
                r.timing,
                n,
            )
            for r in rows.itertuples()
        ]
        survey = Survey(precision=scoring.precision, emphasis=scoring.weight)
        self._survey(name, survey, self._catchability(name, rows, scoring), scoring.extra_cv or 0.0)
        data.indices += found
        data.index_kinds.append(kinds[rows.type.iloc[0]])

    def _catchability(self, name: str, rows: pd.DataFrame, scoring: Any) -> Any:
        """The series' own catchability, or its fleet's."""
        s = self.s
        if scoring.catchability == "analytic":
            s.lose(f"{name}: GMACS has no analytic catchability, so it is estimated.")
            return None
        classes = rows[["fleet", "sex", "maturity"]].drop_duplicates().itertuples()
        rules = [
            s.rule(s.model.fleets[row.fleet].catchability, self._sex(row), maturity=row.maturity)
            for row in classes
        ]
        if len(set(map(id, rules))) > 1 or (rules[0] and scoring.catchability != 1):
            raise Inexpressible("GMACS has one catchability for an index")
        return rules[0] or scoring.catchability

    def _survey(self, name: str, survey: Survey, q: Any, cv: Any) -> None:
        """Give an index its q and extra CV, or mirror an earlier index that has the same."""
        s, keys = self.s, []
        for n, (kind, value) in enumerate((("q", q), ("cv", cv))):
            try:
                key = s.product(value) if value is not None and s.is_estimated(value) else None
            except Inexpressible:
                key = None
            same = [i for i, other in enumerate(self._mirrors, 1) if key and other[n] == key]
            if same:
                setattr(survey, f"{kind}_mirror", same[0])
            elif value is None:
                survey.q = replace(s.varying(1.0, name), base=Row(1.0, 0, 1e4, phase=1))
            else:
                setattr(survey, kind, s.varying(value, f"{kind}.{name}", kind))
            keys.append(key)
        for row in survey.cv.rows if survey.cv else ():
            if row.prior:
                s.lose(f"{name}: GMACS gets a prior on an extra CV wrong, so it is left out.")
                row.prior = 0
        self._mirrors.append((keys[0], keys[1]))
        s.control.surveys.append(survey)

    def compositions(self, name: str, rows: pd.DataFrame, scoring: Any) -> None:
        s, c = self.s, self.s.control
        allowed = ["likelihood", "sample_size_multiplier", "dispersion", "pool", "separate"]
        allowed += ["sampled", "weight_by_rate", "mortality_of", "discard_offset"]
        s.only(scoring, f"observations.{name}", *_USUAL, *allowed)
        codes = {word: code for code, word in LIKELIHOODS.items()} | {"dirichlet": 5}
        if scoring.likelihood not in codes:
            s.lose(f"{name}: GMACS has no {scoring.likelihood}, so the multinomial is used.")
        groups = list(self._joined(rows[rows.sample_size > 0], scoring))
        for matrices in groups:
            c.dispersions.append(self._dispersion(name, scoring.dispersion))
            if scoring.weight_by_rate and len({(m[0].fleet, m[0].sex) for m in matrices}) > 1:
                s.lose(f"{name}: GMACS does not weight the joined parts by F or catchability.")
            for matrix in matrices:
                fishes = list(s.model.fleets.values())[matrix[0].fleet - 1].fishes
                from_catch = scoring.sampled == "catch" if scoring.sampled else fishes
                weights = (scoring.sample_size_multiplier, scoring.weight)
                likelihood = codes.get(scoring.likelihood, 1)
                c.samples.append(
                    Sample(likelihood, 0, 0, len(c.dispersions), 2 - from_catch, *weights, 0)
                )
                self.data.compositions.append(list(matrix))

    def _dispersion(self, name: str, rules: list[Any]) -> Row:
        s, where = self.s, f"dispersion.{name}"
        try:
            if len(rules) > 1 or not s.is_estimated(rules):
                value = s.rule(rules, 1) or 1.0
                return fixed(s.constant(value, where), logged=True)
            row = s.logarithm(rules[0], where).base
        except Inexpressible as reason:
            s.lose(f"{where}: {reason}, so it is 1.")
            return fixed(1.0, logged=True)
        for key in ("value", "lower", "upper", "p1", "p2"):
            setattr(row, key, tidy(math.exp(getattr(row, key))))
        return row

    def _joined(self, rows: pd.DataFrame, scoring: Any) -> Iterator[list[tuple[Composition, ...]]]:
        """Sets of matrices that GMACS can lay side by side."""
        layouts: dict[Any, list[list[Composition]]] = {}
        kept = [column for column in _CLASSES if column not in scoring.pool]
        for key, own in rows.groupby(["year", "season", *scoring.separate], sort=False):
            parts = [self._part(part, scoring.pool) for _, part in own.groupby(kept, sort=False)]
            if len(parts) > 1:
                # GMACS multiplies each part by its sample size before it joins them.
                parts = [
                    p._replace(values=tuple(tidy(x / p.sample_size) for x in p.values))
                    for p in parts
                ]
            layouts.setdefault((key[2:], *(len(p.values) for p in parts)), []).append(parts)
        for found in layouts.values():
            yield list(zip(*sorted(found, key=lambda parts: parts[0][:2]), strict=True))

    def _part(self, rows: pd.DataFrame, pooled: list[str]) -> Composition:
        """One row of a matrix, in the model's bins up to its sex's last."""
        data = self.data
        row = next(rows.assign(**dict.fromkeys(pooled, "all")).itertuples())
        place = self._place(row)
        by_maturity = row.maturity != "all" and not (data.maturities == 2 and place[3])
        if row.type == "dead" or by_maturity or (row.shell != "all" and data.maturities == 2):
            raise Inexpressible("GMACS has no compositions of these classes")
        lower, upper = rows.size_lower.to_numpy(), rows.size_upper.fillna(np.inf).to_numpy()
        first = np.searchsorted(data.breaks[:-1], lower, "right") - 1
        count = min(
            int(first.max()) + 1, data.last_class[place[3] - 1] if place[3] else data.classes
        )
        inner = (first >= 0) & (first < count - 1)
        if lower.min() > data.breaks[0] or (upper[inner] > data.breaks[first[inner] + 1]).any():
            raise Inexpressible("GMACS needs the model's own bins")
        inside = first >= 0
        values = np.bincount(np.minimum(first[inside], count - 1), rows.value[inside], count)
        size = rows.groupby(_CLASSES).sample_size.first().sum()
        shell = 0 if row.shell == "all" else self.s.grid.classes["shell"].index(row.shell) + 1
        codes = (CATCH_TYPES.index(row.type), shell, MATURITIES.index(row.maturity))
        return Composition(*place, *codes, float(size), tuple(values.tolist()))

    def growth(self, name: str, rows: pd.DataFrame, scoring: Any) -> None:
        data, kind = self.data, {"lognormal": 1, "gamma": 4}.get(scoring.likelihood)
        if not scoring.weight:
            return
        increments = {p.increment if p.parameters else 0 for p in self.s.control.growth}
        if not kind or increments not in ([{1}] if kind == 1 else [{1}, {4}, {5}]):
            raise Inexpressible("GMACS does not fit increments with this likelihood and growth")
        if data.growth_type not in (0, kind) or (rows.years_at_liberty != 1).any():
            raise Inexpressible("GMACS takes one kind of growth data, and one molt a row")
        self.s.only(scoring, f"observations.{name}", "likelihood", "use", "years")
        data.growth_type = kind
        for row in rows.fillna({"cv": 0.0}).itertuples():
            data.increments.append(Increment(row.size, self._sex(row) or 1, row.increment, row.cv))

    def tags(self, name: str, rows: pd.DataFrame, scoring: Any) -> None:
        data, c, grid = self.data, self.s.control, self.s.grid
        if data.growth_type not in (0, 3) or (rows["count"] % 1).any():
            raise Inexpressible("GMACS takes one kind of growth data, and whole counts of tags")
        if data.tags and c.tag_emphasis != scoring.weight:
            self.s.lose(f"{name}: GMACS has one weight for all tags, and takes the last.")
        data.growth_type, c.tag_emphasis = 3, scoring.weight
        for row in rows.fillna({"release_year": grid.first}).itertuples():
            sex = self._sex(row) or 1
            periods = matrix_numbers(c.growth[sex - 1], grid.first, grid.last)
            release, recapture = grid.bin_of([row.release_size, row.recapture_size]) + 1
            matrix = periods[min(int(row.release_year), grid.last)]
            fleet = self.fleets[row.fleet]
            data.tags.append(
                Tag(
                    release,
                    sex,
                    recapture,
                    row.years_at_liberty,
                    matrix,
                    fleet,
                    row.year,
                    row.count,
                )
            )
