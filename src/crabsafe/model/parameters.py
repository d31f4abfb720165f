"""Resolves named parameters, with their blocks, covariates and deviations, onto the tape."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.model.deviations import deviations_of
from crabsafe.model.formulas import Formulas, Term, single
from crabsafe.model.grid import Array, Grid, collapse
from crabsafe.model.naming import Place, named_values
from crabsafe.model.priors import Priors
from crabsafe.model.tape import MISSING, ZERO, Tape
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.model import Model
from crabsafe.schema.observations import Scoring
from crabsafe.schema.parameters import Block, Estimable, Parameter

COLUMNS = ["name", "kind", "year", "start", "lower", "upper", "phase", "scale", "jitter"]
COLUMNS += ["centred", "random", "vector"]


class Parameters:
    """The model's parameters. Each is resolved when first needed, so order does not matter."""

    def __init__(
        self, model: Model, scorings: dict[str, Scoring], series: dict[str, Array], grid: Grid
    ) -> None:
        self.grid, self.tape = grid, Tape()
        self.priors = Priors(self.tape)
        self.rows: list[dict[str, Any]] = []
        self.spreads: set[int] = set()
        """The nodes that set the spread of random effects."""
        self._series = series
        self._specs: dict[str, tuple[Place, Any]] = {}
        self._names: dict[int, str] = {}
        self._terms: dict[str, Term | None] = {}
        for place, spec in named_values(model, scorings):
            if place.name in self._specs or place.name in series:
                raise InputError(f"two things are named '{place.name}'. Give one another name.")
            self._specs[place.name] = (place, spec)
            if isinstance(spec, Parameter | list):
                self._names[id(spec)] = place.name

    def term(self, spec: Any, where: str, fleet: str | None = None) -> Term:
        """The nodes of a number, a formula, a parameter or a list of these."""
        if id(spec) in self._names:
            return self._named(self._names[id(spec)])
        return self._resolve(spec, Place(where, fleet=fleet))

    def by_year(
        self, spec: Any, where: str, years: Array | None = None, fleet: str | None = None
    ) -> Array:
        """Nodes (year, element) for a value that is needed in `years`; in all by default."""
        term = self.term(spec, where, fleet)
        nodes = np.broadcast_to(term.nodes, (len(self.grid.years), term.width))
        bad = ~np.isfinite(self.tape.values(term.nodes)).all(axis=1)
        bad = bad & (np.ones(len(nodes), bool) if years is None else years)
        if bad.any():
            raise InputError(
                f"{where}: is not a finite number in {self.grid.years[bad][0]}. Check its formula, "
                "and that each covariate in it has a row for that year."
            )
        return np.where(nodes == MISSING, ZERO, nodes)

    def scalar(
        self, spec: Any, where: str, years: Array | None = None, fleet: str | None = None
    ) -> Array:
        """As `by_year`, for a value that is one number in each year."""
        nodes = self.by_year(spec, where, years, fleet)
        if nodes.shape[1] != 1:
            raise InputError(f"{where}: must be one value, not a list of {nodes.shape[1]}.")
        return nodes[:, 0]

    def by_class(self, rules: list[Any], where: str, default: int, fleet: str | None) -> Array:
        """Nodes (year, area, sex, maturity, shell) for a list of rules."""
        nodes = self.grid.full(default)
        for rule in rules:
            mask = self.grid.mask(rule, where)
            values = self.scalar(rule, where, self.grid.year_mask(rule.years), fleet)
            nodes = np.where(mask, values[:, None, None, None, None], nodes)
        return nodes

    def define(self, name: str, term: Term) -> None:
        """Make a derived series available to formulas."""
        self._terms[name] = term

    def formulas(self, fleet: str | None = None) -> Formulas:
        return Formulas(self.tape, self.grid, partial(self._lookup, fleet))

    def table(self) -> pd.DataFrame:
        """One row for each element of the parameter vector, those that nothing uses included.

        `random` marks random effects, and `spread` the parameters that set their variance.
        """
        for name in self._specs:
            self._named(name)
        table = pd.DataFrame(self.rows, columns=COLUMNS)
        for name in table.name[table.name.duplicated()]:
            raise InputError(f"two parameters are named '{name}'. Give one another name.")
        spread = np.zeros(len(table), bool)
        for node in self.spreads:
            spread |= self.tape.parameters_of(node)
        return table.assign(spread=spread & ~table.random.to_numpy(bool))

    def _lookup(self, fleet: str | None, name: str) -> Term:
        name = f"effort.{fleet}" if name == "effort" and fleet else name
        owner, _, part = name.rpartition(".")
        if name in self._series:
            return Term(self.tape.constant(self._series[name])[:, None])
        if name not in self._specs and owner in self._specs and name not in self._terms:
            self._named(owner)
        if name in self._specs or name in self._terms:
            return self._named(name)
        if owner in self._specs and part in ("base", "deviations"):
            raise ValueError(f"'{owner}' has no {part}.")
        known = [*self._specs, *self._series, *self._terms]
        raise ValueError(f"nothing is named '{name}'. {suggest(name, known)}")

    def _named(self, name: str) -> Term:
        if name not in self._terms:
            self._terms[name] = None
            place, spec = self._specs[name]
            own = self._names.get(id(spec), name) == name
            self._terms[name] = self._resolve(spec, place) if own else self.term(spec, name)
        term = self._terms[name]
        if term is None:
            raise InputError(f"{name}: depends on itself. Refer to '{name}.base', or to another.")
        return term

    def _resolve(self, spec: Any, place: Place) -> Term:
        if isinstance(spec, str):
            return self.formulas(place.fleet)(spec, place.name)
        if isinstance(spec, Parameter):
            return self._parameter(spec, place)
        if isinstance(spec, list):
            parts = [self.term(item, place.name, place.fleet).nodes for item in spec]
            if not parts:
                raise InputError(f"{place.name}: is an empty list. Give at least one value.")
            rows = max(len(part) for part in parts)
            return Term(np.hstack([np.broadcast_to(p, (rows, p.shape[1])) for p in parts]))
        return single(self.tape.constant(spec))

    def _parameter(self, spec: Parameter, place: Place) -> Term:
        name, tape = place.name, self.tape
        years = self.grid.year_mask(place.years)
        nodes = self._estimable(spec, place, "value", years)
        self._terms[f"{name}.base"] = Term(nodes)
        for block in spec.blocks:
            nodes = self._block(nodes, block, spec, place)
        for effect in dict.fromkeys(covariate.effect for covariate in spec.covariates):
            total, acts = np.full((1, 1), ZERO), np.zeros(len(years), bool)
            for covariate in (c for c in spec.covariates if c.effect == effect):
                own = place._replace(stem=f"{name}.{covariate.series}", suffix="")
                within = self.grid.year_mask(covariate.years)
                slope = self._estimable(covariate, own, "covariate", within)
                series = self.term(covariate.series, own.name, place.fleet).nodes
                total = tape.add(
                    total, np.where(within[:, None], tape.multiply(slope, series), ZERO)
                )
                acts |= within
            nodes = np.where(acts[:, None], self.effect(effect, nodes, total), nodes)
        if spec.deviations:
            shifts = deviations_of(self, spec.deviations, place)
            changed = self.effect(spec.deviations.effect, nodes, shifts[:, None])
            nodes = np.where(shifts[:, None] == ZERO, nodes, changed)
        return Term(collapse(nodes, keep=[1]))

    def _block(self, nodes: Array, block: Block, parent: Parameter, place: Place) -> Array:
        own = place._replace(stem=f"{place.name}[{block.years.replace(' ', '')}]", suffix="")
        if block.effect == "replace":
            unset = set(Estimable.model_fields) - block.model_fields_set - {"name"}
            if isinstance(block.value, str):
                unset &= {"value"}
            block = block.model_copy(update={key: getattr(parent, key) for key in unset})
        elif block.effect == "multiply" and "value" not in block.model_fields_set:
            block = block.model_copy(update={"value": 1.0})
        years = self.grid.year_mask(block.years)
        values = self._estimable(block, own, "block", years)
        if values.shape[1] not in (1, nodes.shape[1]):
            raise InputError(
                f"{own.name}: needs as many values as its parameter, {nodes.shape[1]}."
            )
        return np.where(years[:, None], self.effect(block.effect, nodes, values), nodes)

    def effect(self, effect: str, p: Array, u: Array) -> Array:
        """How a block, covariate or deviation u changes a parameter p."""
        tape = self.tape
        match effect:
            case "replace":
                return u
            case "add":
                return tape.add(p, u)
            case "multiply":
                return tape.multiply(p, u)
            case "exp":
                return tape.multiply(p, tape.apply("exp", u))
            case "logit":
                return tape.apply("logistic", tape.add(tape.logit(p), u))
        return tape.power(p, tape.apply("exp", u))

    def _estimable(self, spec: Estimable, place: Place, kind: str, years: Array) -> Array:
        """Nodes (1 or year, element) for one value, or one list of values, and its prior."""
        name = (spec.name if kind != "value" else None) or place.name
        random = getattr(spec, "random", False)
        if isinstance(spec.value, str):
            if np.any(spec.phase):
                raise InputError(f"{name}: a formula cannot be estimated. Remove its phase.")
            nodes = self.term(spec.value, name, place.fleet).nodes
        else:
            listed = isinstance(spec.value, list)
            starts = np.atleast_1d(spec.value)
            names = [f"{name}[{i + 1}]" for i in range(len(starts))] if listed else [name]
            first = self.grid.years[years][0] if years.any() else self.grid.last + 2
            vector = f"{name}.deviations" if random else name
            keys = {"kind": kind, "year": first, "vector": vector, "scale": spec.scale}
            nodes = self.declare(names, starts, spec, keys)[None]
        if spec.prior:
            arguments = {
                key: self.term(value, f"{name}.prior.{key}", place.fleet).nodes[0]
                for key, value in spec.prior.arguments().items()
            }
            group = "deviations" if random else "priors"
            self.priors.add(group, name, spec.prior, nodes[0], arguments, bounds=spec.bounds)
            if random:
                self.spreads.update(arguments["sd"].tolist())
        return nodes

    def declare(self, names: list[str], starts: Array, spec: Any, keys: dict[str, Any]) -> Array:
        """Append elements to the parameter vector, and return their nodes on the natural scale."""
        where, logged = keys["vector"], keys["scale"] == "log"
        if not names or np.size(spec.phase) not in (1, len(names)):
            raise InputError(f"{where}: has {len(names)} values but {np.size(spec.phase)} phases.")
        random = getattr(spec, "random", False)
        low, high = (None, None) if random else spec.bounds
        low = max(0.0 if logged else -np.inf, -np.inf if low is None else low)
        high = np.inf if high is None else high
        if np.any(spec.phase) and low >= high:
            raise InputError(f"{where}: its bounds leave no room. Write them as [lower, upper].")
        rows = pd.DataFrame({"name": names, "start": starts, "phase": spec.phase, **keys})
        nodes = []
        for row in rows.to_dict("records"):
            start = row["start"]
            if (logged and start <= 0) or (row["phase"] and not low <= start <= high):
                raise InputError(
                    f"{row['name']}: starts at {start:g}, outside its bounds ({low:g}, {high:g}). "
                    "Change the value, the bounds or the scale."
                )
            defaults = {"centred": False, "random": random, "jitter": spec.jitter and not random}
            self.rows.append({**defaults, **row, "lower": low, "upper": high})
            nodes.append(self.tape.parameter(float(np.log(start)) if logged else start))
        return self.tape.apply("exp", nodes) if logged else np.array(nodes)


def yearly_series(tables: dict[str, pd.DataFrame], grid: Grid) -> dict[str, Array]:
    """Covariates and effort by year. The year after the last repeats a covariate's last value."""
    series = {}
    for name, rows in tables["covariates"].groupby("name", sort=False):
        values = rows.set_index("year").value.reindex(grid.years).to_numpy(float, copy=True)
        values[-1] = values[-2] if np.isnan(values[-1]) else values[-1]
        series[str(name)] = values
    for name, rows in tables["effort"].groupby("fleet", sort=False):
        values = rows.set_index("year").value.reindex(grid.years, fill_value=0.0)
        series[f"effort.{name}"] = values.to_numpy(float)
    return series
