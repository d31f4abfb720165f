"""Every distinct curve of a model, computed once. A process is an array of rows of this table."""

from itertools import groupby
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.nn import sigmoid

from crabsafe.model import curves
from crabsafe.model.grid import Array, Distinct
from crabsafe.model.parameters import Parameters
from crabsafe.model.special import TINY, choose, take
from crabsafe.model.tape import ZERO, Slot
from crabsafe.schema.curves import CURVE_NAMES, Curve, Form
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.parameters import Parameter

ZEROS, ONES, UNSET = 0, 1, -1


class Factor(NamedTuple):
    """One curve: a function, the nodes of its arguments, and what is then done to it."""

    function: str
    open_ended: bool = False
    widths: tuple[tuple[str, int], ...] = ()
    nodes: tuple[float, ...] = ()
    transform: str = "none"
    falling: bool = False
    first_values: tuple[int, ...] = ()
    top: int = 10**6
    normalise: str | float = "none"


class CurveTable:
    """Rows that are products of curves, at the bins' midpoints and at any other sizes asked for."""

    def __init__(self, parameters: Parameters, named: dict[str, Curve], at_size: pd.DataFrame):
        self.parameters, self.grid = parameters, parameters.grid
        self._named, self.at_size = named, at_size
        self._factors, self._products, self._points = Distinct(), Distinct(), Distinct()
        for value in (0.0, 1.0):
            self._rows([Factor("fixed", nodes=(value,) * len(self.grid.sizes))])

    def process(
        self, rules: list[Any], where: str, default: int, fleet: str | None = None
    ) -> Array:
        """Rows (year, area, sex, maturity, shell) for a list of rules."""
        rows = self.grid.full(default)
        for rule in rules:
            own = self.by_year(rule, where, self.grid.year_mask(rule.years), fleet)
            rows = np.where(self.grid.mask(rule, where), own[:, None, None, None, None], rows)
        return rows

    def required(self, rules: list[Any], where: str) -> Array:
        """The rows of a process that every class needs. The year after the last may be left out."""
        rows = self.process(rules, where, UNSET)
        rows[-1] = np.where(rows[-1] == UNSET, rows[-2], rows[-1])
        for cell in np.argwhere(rows == UNSET)[:1]:
            raise InputError(f"{where}: no rule covers {self.grid.describe(cell)}. Add one.")
        return rows

    def by_year(
        self,
        spec: Curve | Parameter,
        where: str,
        years: Array,
        fleet: str | None = None,
        within: tuple[str, ...] = (),
    ) -> Array:
        """The row of a curve in each of `years`."""
        if isinstance(spec, Parameter):
            return self._of_value(spec, where, years, fleet)
        if spec.form:
            rows = self._of_form(spec, spec.form, where, years, fleet)
        else:
            named, inner = self._referred(spec, where, within), (*within, spec.curve)
            rows = self.by_year(named, f"curves.{spec.curve}", years, fleet, inner)
        if spec.multiplier is not None:
            rows = self.multiply(rows, self._of_value(spec.multiplier, where, years, fleet))
        for other in spec.times:
            rows = self.multiply(rows, self.by_year(other, where, years, fleet, within))
        return rows

    def _referred(self, spec: Curve, where: str, within: tuple[str, ...]) -> Curve:
        """A named curve, with the options that stand beside the reference to it."""
        if spec.curve not in self._named or spec.curve in within:
            known = [*CURVE_NAMES, *(name for name in self._named if name not in within)]
            raise InputError(f"{where}: unknown curve '{spec.curve}'. {suggest(spec.curve, known)}")
        named = self._named[spec.curve]
        options = spec.model_fields_set & set(Curve.model_fields)
        options -= {"curve", "name", "multiplier", "times"}
        for key in options:
            if named.model_fields_set & {key, "multiplier", "times"}:
                raise InputError(f"{where}: put '{key}' where '{spec.curve}' is defined.")
        return named.model_copy(update={key: getattr(spec, key) for key in options})

    def multiply(self, x: Array, y: Array) -> Array:
        """The rows that are the products of two arrays of rows."""
        pairs = Distinct()
        index, factors = pairs.of(x, y), self._products.keys
        rows = [
            ZEROS
            if ZEROS in pair
            else self._products.id(
                tuple(sorted(f for row in pair for f in factors[row] if f != ONES)) or (ONES,)
            )
            for pair in pairs.keys
        ]
        return np.array(rows)[index]

    def column(self, size: Array | float, time: Array | float = 1.0) -> Array:
        """The columns that hold curves at other sizes than the midpoints."""
        return len(self.grid.sizes) + self._points.of(size, time)

    def _rows(self, factors: list[Factor | None]) -> Array:
        return np.array(
            [ZEROS if f is None else self._products.id((self._factors.id(f),)) for f in factors]
        )

    def _of_value(self, spec: Any, where: str, years: Array, fleet: str | None) -> Array:
        nodes, count = self.parameters.by_year(spec, where, years, fleet), len(self.grid.sizes)
        if nodes.shape[1] not in (1, count):
            raise InputError(f"{where}: has {nodes.shape[1]} values. Give 1, or {count} by size.")
        function, key = ("constant", "value") if nodes.shape[1] == 1 else ("values", "values")
        return self._instances(Factor(function), {key: nodes}, nodes[:, :0], years)

    def _of_form(
        self, spec: Curve, form: Form, where: str, years: Array, fleet: str | None
    ) -> Array:
        top = 10**6 if spec.max_size is None else int(self.grid.bin_of(spec.max_size))
        if isinstance(spec.normalise, float):
            self.column(spec.normalise)
        factor = Factor(form.function, spec.tails == "accumulate", transform=spec.transform)
        normalise = "none" if spec.normalise is None else spec.normalise
        factor = factor._replace(falling=spec.falling, top=top, normalise=normalise)
        arguments = {}
        for key, value in {**form.optional, **spec.arguments}.items():
            read = self.parameters.by_year if key in form.vectors else self.parameters.scalar
            arguments[key] = read(value, f"{where}.{key}", years, fleet).reshape(len(years), -1)
        if spec.table:
            arguments["values"] = self.parameters.tape.constant(
                self.given(spec.table, where, years)
            )
        elif form.function == "values":
            arguments["values"] = self._padded(spec, arguments["values"], where)
        elif "values" in arguments:
            other = "breaks" if "breaks" in arguments else "knots"
            wanted = arguments[other].shape[1] + (other == "breaks")
            if arguments["values"].shape[1] != wanted or wanted < 2:
                raise InputError(f"{where}: needs {max(wanted, 2)} values to go with its {other}.")
        first = np.zeros((len(years), 0), int)
        if spec.first_values is not None:
            first = self.parameters.by_year(
                spec.first_values, f"{where}.first_values", years, fleet
            )
        return self._instances(factor, arguments, first[:, : len(self.grid.sizes)], years)

    def _instances(
        self, factor: Factor, arguments: dict[str, Array], first: Array, years: Array
    ) -> Array:
        tape, count = self.parameters.tape, len(self.grid.sizes)
        widths = tuple((key, arguments[key].shape[1]) for key in sorted(arguments))
        joined = np.hstack([arguments[key] for key, _ in widths])
        fixed = factor.function in ("constant", "values") and tape.is_constant(joined[years])
        factors: list[Factor | None] = []
        for needed, nodes, replaced in zip(years, joined.tolist(), first.tolist(), strict=True):
            own = factor._replace(widths=widths, nodes=tuple(nodes), first_values=tuple(replaced))
            if needed and fixed:
                values = tuple(np.broadcast_to(tape.values(nodes), count).tolist())
                own = own._replace(function="fixed", widths=(), nodes=values)
            factors.append(own if needed else None)
        return self._rows(factors)

    def _padded(self, spec: Curve, nodes: Array, where: str) -> Array:
        tape, count = self.parameters.tape, len(self.grid.sizes)
        start = 0 if spec.from_size is None else int(self.grid.bin_of(spec.from_size))
        rest = count - start - nodes.shape[1]
        if rest < 0:
            raise InputError(f"{where}: has {nodes.shape[1]} values for {count - start} bins.")
        below = np.full((len(nodes), start), tape.constant(spec.below))
        above = nodes[:, -1:] if spec.above is None else tape.constant(spec.above)
        return np.hstack([below, nodes, np.broadcast_to(above, (len(nodes), rest))])

    def given(self, name: str, where: str, years: Array) -> Array:
        """Values (year, size) from the at_size table. The year after the last may be left out."""
        rows = self.at_size[self.at_size.name == name]
        if rows.empty:
            known = self.at_size.name.unique()
            raise InputError(f"{where}: at_size has no rows named '{name}'. {suggest(name, known)}")
        values = np.full((len(years), len(self.grid.sizes)), np.nan)
        year, bins = rows.year.to_numpy(float, na_value=np.nan), self.grid.bin_of(rows["size"])
        always, within = np.isnan(year), np.isin(year, self.grid.years)
        values[:, bins[always]] = rows.value.to_numpy()[always]
        values[year[within].astype(int) - self.grid.first, bins[within]] = rows.value[within]
        values[-1] = np.where(np.isnan(values[-1]), values[-2], values[-1])
        for i, j in np.argwhere(np.isnan(values) & years[:, None])[:1]:
            raise InputError(
                f"{where}: at_size has no '{name}' for size {self.grid.sizes[j]:g} in "
                f"{self.grid.years[i]}. Add the row."
            )
        return np.nan_to_num(values)

    def finish(self) -> None:
        """Group the curves by function, and ask the tape for their arguments."""
        grid, tape = self.grid, self.parameters.tape
        size, time = np.array(self._points.keys).reshape(-1, 2).T
        bins = np.append(np.arange(len(grid.sizes)), grid.bin_of(size))
        time = np.append(np.ones(len(grid.sizes)), time)
        mid = np.append(grid.sizes, size)
        self.sizes = curves.Sizes(mid, grid.edges[bins], grid.edges[bins + 1], bins, time)
        self._sorted: list[Factor] = sorted(self._factors.keys, key=lambda f: f[:3])
        self._groups: list[tuple[Factor, Array | Slot]] = []
        for _, run in groupby(self._sorted, key=lambda f: f[:3]):
            group = list(run)
            nodes = np.array([factor.nodes for factor in group])
            fixed = group[0].function == "fixed"
            self._groups.append((group[0], nodes[:, bins] if fixed else tape.output(nodes)))
        self._replaced = np.array([bins < len(f.first_values) for f in self._sorted])
        if self._replaced.any():
            padded = [f.first_values + (ZERO,) * len(grid.sizes) for f in self._sorted]
            self._first = tape.output([np.array(nodes)[bins] for nodes in padded])
        place = {self._factors.ids[factor]: i for i, factor in enumerate(self._sorted)}
        depth = max(map(len, self._products.keys))
        padded = [row + (ONES,) * (depth - len(row)) for row in self._products.keys]
        self._index = np.array([[place[factor] for factor in row] for row in padded]).T

    def __call__(self, values: list[jax.Array]) -> jax.Array:
        """The table (row, size)."""
        parts = [
            self._evaluate(factor, values[given]) if isinstance(given, int) else given
            for factor, given in self._groups
        ]
        first, *others = take(self._adjust(jnp.concatenate(parts), values), self._index)
        for other in others:
            first = first * other
        return first

    def _evaluate(self, factor: Factor, arguments: jax.Array) -> jax.Array:
        z = self.sizes
        if factor.open_ended:
            lower = np.where(z.bin == 0, -1e6, z.lower)
            z = z._replace(lower=lower, upper=np.where(z.bin == z.bin.max(), 1e6, z.upper))
        keys, widths = zip(*factor.widths, strict=True)
        parts = jax.lax.split(arguments, widths, axis=1)
        return getattr(curves, factor.function)(z, **dict(zip(keys, parts, strict=True)))

    def _adjust(self, y: jax.Array, values: list[jax.Array]) -> jax.Array:
        """Apply the options of `schema.curves.Curve`, in their order."""

        def option(key: str) -> Array:
            return np.array([getattr(factor, key) for factor in self._sorted])[:, None]

        if (chosen := option("transform") == "exp").any():
            y = choose(chosen, jnp.exp(choose(chosen, y, 0.0)), y)
        y = choose(option("transform") == "logistic", sigmoid(y), y)
        y = choose(option("falling"), 1 - y, y)
        if self._replaced.any():
            y = jnp.where(self._replaced, values[self._first], y)
        bins, is_bin = self.sizes.bin, np.arange(y.shape[1]) < len(self.grid.sizes)
        if (above := bins > option("top")).any():
            pile = (bins == option("top")) & option("open_ended")
            y = jnp.where(above, 0.0, y) + choose(pile, (y * (above & is_bin)).sum(1)[:, None], 0.0)
        weights = np.array([self._normaliser(factor.normalise) for factor in self._sorted])
        by_max = np.array([[factor.normalise == "max"] for factor in self._sorted])
        divisor = choose(weights.any(1, keepdims=True), (y * weights).sum(1, keepdims=True), 1.0)
        divisor = choose(by_max, y[:, : is_bin.sum()].max(1, keepdims=True), divisor)
        return y / (divisor + TINY) if weights.any() or by_max.any() else y

    def _normaliser(self, normalise: str | float) -> Array:
        """Weights on the columns that give the divisor."""
        columns, count = np.arange(len(self.sizes.mid)), len(self.grid.sizes)
        if isinstance(normalise, str):
            return (columns < count) * {"sum": 1.0, "mean": 1 / count}.get(normalise, 0.0)
        return (columns == self.column(normalise)).astype(float)
