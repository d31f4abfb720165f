"""crabsafe values as GMACS's parameter rows, and the model that an export reads from."""

import ast
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
from pydantic import BaseModel

from crabsafe.convert.gmacs.inputs import SEXES, Control, Row, Varying
from crabsafe.convert.gmacs.values import PRIOR_KEYS, tidy
from crabsafe.convert.gmacs.write import as_spans
from crabsafe.model.naming import named_values
from crabsafe.model.problem import Problem
from crabsafe.schema.parameters import Estimable, Parameter, Selector

ESTIMABLE = set(Estimable.model_fields)
SELECTOR = set(Selector.model_fields)
_WIDEST = 1e10
_LOGGED = ("selectivity", "cv")


class Inexpressible(Exception):
    """Something has no counterpart in GMACS. The caller writes the nearest thing and says so."""


@dataclass(frozen=True)
class Product:
    """A coefficient times powers of parameters, which is all that GMACS can link.

    A key is a parameter's name and how it enters: `plain`, its `base` before blocks, or `exp`.
    """

    coefficient: float
    powers: dict[tuple[str, str], int] = field(default_factory=dict)

    def times(self, other: "Product", power: int = 1) -> "Product":
        powers = dict(self.powers)
        for key, n in other.powers.items():
            powers[key] = powers.get(key, 0) + n * power
        kept = {key: n for key, n in powers.items() if n}
        return Product(self.coefficient * other.coefficient**power, kept)


def fixed(value: float, logged: bool = False) -> Row:
    """A fixed row. GMACS would move a value that is not strictly inside its bounds."""
    value = float(f"{max(value, 1e-12) if logged else value:.14g}")
    if logged:
        return Row(value, tidy(value / 10), tidy(value * 10))
    return Row(value, math.floor(value) - 1, math.ceil(value) + 1)


class Source:
    """A model at its starting values, and the list of what GMACS cannot express of it."""

    def __init__(self, problem: Problem) -> None:
        self.structure = structure = problem.structure
        self.model, self.grid, self.stock = structure.model, structure.grid, structure.stock
        self.outputs = jax.device_get(structure.outputs(problem.start, problem.arguments))
        self.specs = {p.name: spec for p, spec in named_values(self.model, structure.scorings)}
        self.names = {id(spec): name for name, spec in self.specs.items()}
        self.seasons: dict[str, int] = {}
        """GMACS's number for each season."""
        self.control = Control(penalties={})
        self.penalties = list(self.model.penalties)
        self.claimed: set[str] = set()
        self.losses: list[str] = []

    def lose(self, text: str) -> None:
        if text not in self.losses:
            self.losses.append(text)

    def only(self, spec: BaseModel, where: str, *allowed: str) -> None:
        """Report every option of `spec` that is set but is not among those that GMACS has."""
        for key in changed(spec, *allowed):
            self.lose(f"{where}.{key} has no counterpart, and is left out.")

    def hold(self, spec: Any, where: str, reason: Exception) -> None:
        """Report that something is written as its present values, if the fit could change them."""
        if self.is_estimated(spec):
            self.lose(f"{where}: {reason}, so it is fixed at its present values.")

    def walk(self, item: Any, seen: set[str] | None = None) -> Iterator[Any]:
        """All that an item of the config holds or refers to."""
        seen = set() if seen is None else seen
        yield item
        if isinstance(item, str):
            words = {re.sub(r"\.(base|deviations)$", "", w) for w in re.findall(r"[\w.]+", item)}
            for name in words - seen:
                seen.add(name)
                yield from self.walk(self.specs.get(name) or self.model.curves.get(name), seen)
        elif isinstance(item, BaseModel | dict | list):
            parts = enumerate(item) if isinstance(item, list) else dict(item).items()
            for key, part in parts:
                yield from self.walk(part, seen) if key != "name" else ()

    def is_estimated(self, item: Any) -> bool:
        return any(np.any(getattr(part, "phase", 0)) for part in self.walk(item))

    def yearly(self, value: Any) -> np.ndarray:
        """A value at the start, by year."""
        parameters = self.stock.parameters
        nodes = parameters.term(value, "export").nodes[:, 0]
        return np.broadcast_to(parameters.tape.values(nodes), len(self.grid.years))

    def constant(self, value: Any, where: str) -> float:
        values = self.yearly(value)[:-1]
        if self.is_estimated(value) or np.ptp(values):
            self.lose(f"{where} must be a constant, so it is fixed at its first value.")
        return tidy(values[0])

    def at_size(self, rows: np.ndarray, where: str, sex: int, maturity: int = 0) -> np.ndarray:
        """A process by year and size for one sex, and for GMACS's maturity 1 or 2 if given."""
        values = self.outputs.state.curves[rows[:, 0, sex - 1]]
        values = values[:, [-min(maturity, values.shape[1])]] if maturity else values
        if np.ptp(values, axis=(1, 2)).any():
            self.lose(f"{where} differs by maturity or shell, so that of new shell is used.")
        return values[:, -1, 0]

    def rule(self, rules: list[Any], sex: int, **classes: str) -> Any:
        """The one rule that covers a sex, or a class of it, in every year."""
        wanted = {"sex": SEXES[sex], **classes}
        found = [
            rule
            for rule in rules
            if all(name in (getattr(rule, axis) or [name]) for axis, name in wanted.items())
        ]
        if found and any(getattr(found[-1], key) for key in SELECTOR - set(wanted)):
            raise Inexpressible("GMACS has no rules by year or class for it")
        return found[-1] if found else None

    def product(self, value: Any) -> Product:
        if isinstance(value, Product):
            return value
        if isinstance(value, str):
            return self._formula(ast.parse(value.strip(), mode="eval").body)
        if not isinstance(value, Parameter):
            return Product(float(value))
        if isinstance(value.value, str) and not varies(value):
            return self.product(value.value)
        name = self.names.setdefault(id(value), f"<{len(self.names)}>")
        self.specs.setdefault(name, value)
        return Product(1.0, {(name, "plain"): 1})

    def _formula(self, node: ast.expr) -> Product:
        text = ast.unparse(node)
        match node:
            case ast.Name() | ast.Attribute() if text in self.specs:
                return self.product(self.specs[text])
            case ast.Attribute(attr="base") if text.removesuffix(".base") in self.specs:
                return self.base(self.specs[text.removesuffix(".base")])
            case ast.UnaryOp(op=ast.USub()):
                return Product(-1.0).times(self._formula(node.operand))
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                power = 1 if isinstance(node.op, ast.Mult) else -1
                return self._formula(node.left).times(self._formula(node.right), power)
            case ast.Call(func=ast.Name(id="exp")) if ast.unparse(node.args[0]) in self.specs:
                return Product(1.0, {(ast.unparse(node.args[0]), "exp"): 1})
        if self.is_estimated(text) or np.ptp(self.yearly(text)[:-1]):
            raise Inexpressible(f"GMACS has no formula like '{text[:60]}'")
        return Product(float(self.yearly(text)[0]))

    def base(self, spec: Parameter) -> Product:
        """A parameter before its blocks, covariates and deviations."""
        if isinstance(spec.value, str) or not varies(spec):
            return self.product(spec.value if isinstance(spec.value, str) else spec)
        [(name, _)] = self.product(spec).powers
        return Product(1.0, {(name, "base"): 1})

    def single(self, value: Any) -> tuple[float, str, str]:
        """A value as coefficient, parameter and how that enters; with no name for a constant."""
        product, free = self.product(value), []
        coefficient = product.coefficient
        for (name, how), power in product.powers.items():
            spec = self.specs[name]
            if isinstance(spec, list) or isinstance(getattr(spec, "value", 0), list):
                raise Inexpressible("GMACS takes one value here")
            if self.is_estimated(spec) or (how != "base" and varies(spec)):
                free.append((name, how, power))
            else:
                number = spec.value if how == "base" else self.yearly(spec)[0]
                coefficient *= (math.exp(number) if how == "exp" else number) ** power
        if len(free) > 1 or (free and free[0][2] != 1):
            raise Inexpressible("GMACS cannot link parameters in this way")
        return (coefficient, *free[0][:2]) if free else (coefficient, "", "")

    def claim(self, name: str) -> Any:
        """A parameter that is about to become rows."""
        if name in self.claimed and self.is_estimated(self.specs[name]):
            self.lose(f"{name} is shared, but GMACS will estimate each use of it separately.")
        self.claimed.add(name)
        return self.specs[name]

    def row(self, spec: Estimable, where: str, logged: bool = False, scale: float = 1.0) -> Row:
        """One number's row, multiplied by `scale`."""
        if not isinstance(spec.value, float):
            raise Inexpressible("GMACS cannot link parameters in this way")
        if not spec.phase:
            return fixed(spec.value * scale, logged)
        positive = logged or spec.scale == "log"
        low = -_WIDEST if spec.bounds[0] is None else spec.bounds[0]
        low = 1 / _WIDEST if positive and low <= 0 else low
        high = _WIDEST if spec.bounds[1] is None else spec.bounds[1]
        low, high = sorted((low * scale, high * scale))
        row = Row(spec.value * scale, low, high, phase=int(np.max(spec.phase)))
        if not spec.prior:
            return row
        for code, (dist, *keys) in PRIOR_KEYS.items():
            given = spec.prior.arguments()
            usable = (code == 1 or scale == 1) and not (code == 3 and logged)
            if usable and (spec.prior.dist, set(given), spec.prior.weight) == (dist, set(keys), 1):
                p1, p2 = (self.constant(given[key], f"{where}.prior.{key}") for key in keys)
                return replace(row, prior=code, p1=p1 * scale, p2=p2 * abs(scale))
        self.lose(f"{where}: its prior has no counterpart, and is left out.")
        return row

    def varying(self, value: Any, where: str, kind: str = "growth", sign: float = 1.0) -> Varying:
        """A value with its blocks. `kind` is growth, mortality, selectivity, q or cv."""
        logged = kind in _LOGGED
        try:
            coefficient, name, how = self.single(value)
            if not name:
                return Varying(fixed(coefficient * sign, logged))
            if how == "exp":
                raise Inexpressible("GMACS does not estimate the logarithm of it")
            spec = self.claim(name)
            p = Varying(self.row(spec, where, logged, coefficient * sign))
            return p if how == "base" else self.in_time(p, spec, where, kind, coefficient * sign)
        except Inexpressible as reason:
            if isinstance(value, Product):
                raise
            self.hold(value, where, reason)
            return self.frozen(self.yearly(value) * sign, kind)

    def frozen(self, values: np.ndarray, kind: str) -> Varying:
        """Fixed values by year, as a base and blocks."""
        logged = kind in _LOGGED
        p = Varying(fixed(values[0], logged))
        values = values[: len(self._years(None, kind))]
        for value in dict.fromkeys(values[values != values[0]]):
            spans = as_spans(self.grid.years[: len(values)][values == value].tolist())
            p.spans += spans
            p.blocks += [fixed(value, logged) for _ in spans]
        return p

    def _years(self, text: str | None, kind: str) -> list[int]:
        """Growth and M end with the last year in GMACS; the others run one year on."""
        years = self.grid.years[self.grid.year_mask(text)]
        return years[years <= self.grid.last + (kind not in ("growth", "mortality"))].tolist()

    def in_time(self, p: Varying, spec: Parameter, where: str, kind: str, scale: float) -> Varying:
        """Add a parameter's blocks and deviations to its base row."""
        effects = {block.effect for block in spec.blocks}
        allowed = {"replace", "exp"} if kind in ("growth", "mortality") else {"replace"}
        if effects - allowed or spec.covariates or (kind == "mortality" and len(effects) > 1):
            raise Inexpressible("GMACS has no such blocks, and covariates are not exported")
        for block in spec.blocks:
            relative = block.effect == "exp"
            unset = () if relative else ESTIMABLE - block.model_fields_set
            block = block.model_copy(update={key: getattr(spec, key) for key in unset})
            spans = as_spans(self._years(block.years, kind))
            if len(spans) > 1 and block.phase:
                self.lose(f"{where}: GMACS will estimate each run of {block.years} separately.")
            row = self.row(block, where, kind in _LOGGED, 1 if relative else scale)
            p.spans += spans
            p.blocks += [replace(row, relative=relative) for _ in spans]
        if own := spec.deviations:
            if kind != "selectivity" or spec.blocks or own.effect not in ("exp", "power"):
                raise Inexpressible("GMACS has no such deviations")
            self.only(
                own, f"{where}.deviations", "years", "effect", "values", "phase", "sd", "weight"
            )
            p.deviation_type = 2 if own.effect == "exp" else 1
            p.deviation_years = self._years(own.years or "first:last", kind)
            p.deviations = list(own.values or [0.0] * len(p.deviation_years))
            p.deviation_sd = 1.0 if own.sd is None else self.constant(own.sd, f"{where}.sd")
            self.control.deviation_phase = int(np.max(own.phase)) or -1
            self.weigh(13, own.weight * (own.sd is not None))
        return p

    def logarithm(self, value: Any, where: str, kind: str = "") -> Varying:
        """The row of a value that GMACS has typed as a logarithm. Only growth can have blocks."""
        coefficient, name, how = self.single(value)
        shift = math.log(coefficient) if coefficient > 0 else -100.0
        if not name:
            return Varying(fixed(shift))
        spec = self.claim(name)
        if how != "base" and varies(spec) and (how != "exp" or shift or not kind):
            raise Inexpressible("GMACS cannot vary it in time in this way")
        row = self.row(spec, where, how != "exp")
        if how != "exp":
            start, low, high = np.log([row.value, row.lower, row.upper]).tolist()
            normal = (1, math.log(row.p1), row.p2) if row.prior == 2 else (0, 0.0, 1.0)
            if row.prior:
                became = "loses its Jacobian" if row.prior == 2 else "is left out"
                self.lose(f"{where}: GMACS puts priors on its logarithm, so its prior {became}.")
            row = Row(start, low, high, *normal, row.phase)
        elif shift and row.prior > 1:
            raise Inexpressible("GMACS cannot shift its prior")
        for key in ("value", "lower", "upper", "p1") if abs(shift) > 1e-14 else ():
            setattr(row, key, getattr(row, key) + shift)
        return self.in_time(Varying(row), spec, where, kind, 1.0) if kind else Varying(row)

    def elements(self, values: Any, count: int) -> list[Any]:
        """The `count` values of a list, or of a parameter that holds a list."""
        while isinstance(values, str) and values in self.specs:
            values = self.specs[values]
        if isinstance(values, Parameter) and isinstance(values.value, list):
            if id(values) in self.names:
                self.claim(self.names[id(values)])
            values = [_element(values, i) for i in range(len(values.value))]
        if not isinstance(values, list) or len(values) != count:
            raise Inexpressible(f"GMACS needs a list of {count} values here")
        return values

    def weigh(self, number: int, weight: float) -> None:
        """Set the weight of a penalty that GMACS applies to all its terms alike."""
        weights = self.control.penalties
        if weights.setdefault(number, weight) != weight:
            self.lose(
                f"GMACS's penalty {number} has one weight for all terms, and takes the first."
            )

    def take_penalty(self, *formulas: str) -> float:
        """The weight that the model's penalties put on the sum of a formula's squares."""
        wanted, total = {formula.replace(" ", "") for formula in formulas}, 0.0
        for penalty in list(self.penalties):
            plain = penalty.dist in ("normal", "squares") and not (penalty.mean or penalty.years)
            if plain and (penalty.of or "").replace(" ", "") in wanted:
                self.penalties.remove(penalty)
                sd = penalty.sd and self.constant(penalty.sd, f"{penalty.name}.sd")
                total += penalty.weight / (2 * sd**2 if sd else 1)
        return total


def varies(spec: Any) -> bool:
    return isinstance(spec, Parameter) and bool(spec.blocks or spec.covariates or spec.deviations)


def changed(spec: BaseModel, *allowed: str) -> list[str]:
    """The keys that differ from their defaults, other than those allowed."""
    fields = type(spec).model_fields
    keys = sorted(set(fields) - {"name", "jitter", *allowed})
    return [key for key in keys if getattr(spec, key) != fields[key].default]


def _element(spec: Any, i: int) -> Any:
    """One element of a parameter, block or prior that holds lists."""
    update = {
        key: [_element(block, i) for block in value] if key == "blocks" else value[i]
        for key, value in spec
        if isinstance(value, list) and key != "covariates"
    }
    if getattr(spec, "prior", None):
        update["prior"] = _element(spec.prior, i)
    if getattr(spec, "deviations", None) or getattr(spec, "covariates", None):
        raise Inexpressible("GMACS cannot vary a list of values together")
    return spec.model_copy(update=update)
