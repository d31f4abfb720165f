"""GMACS's parameter rows as crabsafe values, and the model that the translation builds up."""

import math
import re
from dataclasses import replace
from typing import Any, NoReturn

import pandas as pd

from crabsafe.convert.gmacs.inputs import PENALTIES, SEXES, Inputs, Row, Span, Varying
from crabsafe.schema.errors import InputError
from crabsafe.schema.years import format_years

Keys = dict[str, Any]
LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)

PRIOR_KEYS = {
    1: ("normal", "mean", "sd"),
    2: ("lognormal", "median", "sd"),
    3: ("beta", "alpha", "beta"),
    4: ("gamma", "shape", "rate"),
}
_UNSET: Keys = {"bounds": [None, None], "phase": 0, "scale": "natural", "prior": None}


def tidy(number: float) -> float | int:
    """A number without the noise of arithmetic in its last digit, and whole if it can be."""
    number = float(f"{number:.15g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def tidy_all(numbers: Any) -> list[float | int]:
    return [tidy(number) for number in numbers]


def unique(name: str, taken: Any) -> str:
    """`name`, numbered if it is taken already."""
    return next(n for i in range(1, 10**6) if (n := f"{name}_{i}" if i > 1 else name) not in taken)


def season_name(season: int) -> str:
    return f"season_{season}"


def one_or_list(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


def as_keys(value: Any) -> Keys:
    return value if isinstance(value, dict) else {"value": value}


def merge_sexes(rules: list[Keys], sexes: int) -> list[Keys]:
    """Rules without their `sex`, if it is the only one or both have the same constants."""
    plain = [
        [{k: v for k, v in rule.items() if k != "sex"} for rule in rules if rule["sex"] == sex]
        for sex in SEXES[1 : sexes + 1]
    ]
    return plain[0] if sexes == 1 or (plain[0] == plain[1] and is_constant(plain)) else rules


def is_constant(keys: Any) -> bool:
    if isinstance(keys, dict):
        return "phase" not in keys and all(map(is_constant, keys.values()))
    return all(map(is_constant, keys)) if isinstance(keys, list) else True


class Draft:
    """The model and tables that are being written, and what the author should be told."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.data, self.control = inputs, inputs.data, inputs.control
        self.first, self.last = inputs.data.first_year, inputs.last_year
        self.units: dict[str, str] = {}
        self.parameters: Keys = {}
        self.curves: Keys = {}
        self.penalties: list[Keys] = []
        self.constants: dict[str, dict[str, float]] = {}
        self.rows: dict[str, list[Keys]] = {}
        self.notes: list[str] = []
        self.series: dict[str, tuple[str, int]] = {}
        """For each series, its table and the number of GMACS's component."""
        self.fleets: list[str] = []
        for name in inputs.data.fleets:
            word = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
            word = word if word[:1].isalpha() and word != "all" else f"fleet_{word}"
            self.fleets.append(unique(word, self.fleets))
        self._placed: set[int] = set()

    def refuse(self, what: str, line: int = 0, in_data: bool = False) -> NoReturn:
        path = self.inputs.setup.data if in_data else self.inputs.setup.control
        raise InputError(
            f"{path}{f', line {line}' if line else ''}: {what} is not supported. Change it in a "
            "copy of the GMACS files, import that, and then set what you need in model.yaml."
        )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: pd.DataFrame(rows) for name, rows in self.rows.items() if rows}

    def add_row(self, table: str, **cells: Any) -> None:
        self.rows.setdefault(table, []).append(cells)

    def add_constant(self, group: str, component: str, amount: float) -> None:
        if amount:
            amounts = self.constants.setdefault(group, {})
            amounts[component] = tidy(amounts.get(component, 0.0) + amount)

    def penalise(self, number: int, of: str, weight: float = 1.0, **prior: Any) -> None:
        """Add a term to one of GMACS's numbered penalties, if that has any weight."""
        weight *= self.control.penalties[number]
        if weight:
            keys = {"name": PENALTIES[number], "of": of, **prior}
            self.penalties.append(keys if weight == 1 else keys | {"weight": tidy(weight)})

    def at_size(self, name: str, by_year: dict[int, Any]) -> Keys:
        """A curve of given values, which go to the at_size table if they change with the year."""
        rows = {year: tidy_all(values) for year, values in by_year.items()}
        if all(values == rows[self.first] for values in rows.values()):
            return {"curve": "values", "values": rows[self.first]}
        for year, values in rows.items():
            for size, value in zip(self.data.midpoints, values, strict=True):
                self.add_row("at_size", name=name, year=year, size=size, value=value)
        return {"curve": "table", "table": name}

    def years(self, span: Span) -> str | int | None:
        """A block's years within the model, or None if it has none."""
        first, last = max(span[0], self.first), span[1]
        if first > min(last or self.last, self.last + 1):
            return None
        if last > self.last:
            return f"{first}:"
        return first if first == last else f"{first}:{last or 'last'}"

    def window(self, first: int, last: int) -> str | int:
        """Years that follow the last model year when it moves, if they end near it."""

        def relative(year: int) -> str:
            return f"last{year - self.last:+}".removesuffix("+0")

        if last < self.last - 2:
            return first if first == last else f"{first}:{last}"
        start = relative(first) if last - first < 10 and first > self.first else first
        return relative(last) if first == last else f"{start}:{relative(last)}"

    def keys(self, row: Row, logged: bool = False) -> Keys:
        """A row's value and, if it is estimated, its bounds, phase and prior."""
        self._placed.add(id(row))
        keys: Keys = {"value": tidy(row.value)}
        if not row.estimated:
            return keys
        keys |= {"bounds": tidy_all([row.lower, row.upper]), "phase": row.phase}
        keys |= {"scale": "log"} if logged else {}
        if row.prior == 0:
            self.add_constant("priors", "uniform", math.log(row.upper - row.lower))
            return keys
        if row.p2 <= 0 or (row.prior > 1 and row.p1 <= 0):
            self.refuse("a prior with a spread, shape or median that is not positive", row.line)
        if logged and row.prior == 3:
            self.refuse("a beta prior on a parameter that is estimated as a logarithm", row.line)
        dist, first, second = PRIOR_KEYS[row.prior]
        prior = {"dist": dist, first: tidy(row.p1), second: tidy(row.p2)}
        return keys | {"prior": {k: v for k, v in prior.items() if v != "normal"}}

    def value(
        self, p: Varying | Row, logged: bool = False, multiplies: bool = False, **base: Any
    ) -> Any:
        """A parameter with its blocks and deviations, or just a number if that is all it is.

        With `multiplies` its blocks are log multipliers. `base` stands in for its own row.
        """
        p = p if isinstance(p, Varying) else Varying(p)
        if p.slopes:
            self.refuse("a covariate", p.base.line)
        keys = base or self.keys(p.base, logged)
        blocks = []
        for span, row in zip(p.spans, p.blocks, strict=True):
            if (years := self.years(span)) is None:
                continue
            if row.relative and logged:
                self.refuse("a relative selectivity block", row.line)
            block = self.keys(row, logged)
            if multiplies or row.relative:
                if row.estimated or row.value:
                    blocks.append({"years": years, "effect": "exp", **block})
            elif row.estimated or p.base.estimated or block != keys or len(p.blocks) > 1:
                blocks.append({"years": years, **differences(block, keys)})
        keys = keys | ({"blocks": blocks} if blocks else {})
        if p.deviation_type:
            keys["deviations"] = self._deviations(p, logged)
        return keys["value"] if len(keys) == 1 else keys

    def _deviations(self, p: Varying, logged: bool) -> Keys:
        c = self.control
        if not any(p is x for curve in c.curves() for x in curve.parameters) or not logged:
            self.refuse("a series of deviations outside selectivity and retention", p.base.line)
        kind = p.deviation_type if self.inputs.version >= 29 else 1
        if kind > 2 or p.blocks:
            self.refuse(f"selectivity deviation type {kind}, or one with blocks,", p.base.line)
        keys: Keys = {"years": format_years(p.deviation_years)}
        keys |= {"effect": "power"} if kind == 1 else {}
        keys |= deviation_keys(p.deviations, c.deviation_phase)
        if weight := c.penalties[13]:
            keys |= {"sd": tidy(p.deviation_sd)} | ({"weight": tidy(weight)} if weight != 1 else {})
        return keys

    def vector(self, parameters: list[Varying], logged: bool = False) -> Any:
        """Values by size: one parameter with a list if its elements are alike, or else a list."""
        values = [self.value(p, logged) for p in parameters]
        if not any(isinstance(value, dict) for value in values):
            return values
        return _stacked([as_keys(value) for value in values]) or values

    def named(self, name: str, value: Any) -> str:
        """A term for a formula: a parameter's new name, or a constant's digits."""
        if not isinstance(value, dict | list):
            return str(value)
        name = unique(name, self.parameters)
        self.parameters[name] = value
        return name

    def negated(self, name: str, p: Varying) -> Any:
        """Minus a parameter."""
        if any(row.estimated and row.prior > 1 for row in p.rows):
            return f"-{self.named(name, self.value(p))}"
        self._placed.update(map(id, p.rows))
        return self.value(replace(p, base=_flip(p.base), blocks=list(map(_flip, p.blocks))))

    def is_placed(self, row: Row) -> bool:
        return id(row) in self._placed

    def place(self, row: Row) -> None:
        """Mark a row that was translated through a copy."""
        self._placed.add(id(row))

    def keep_unused(self, name: str, row: Row, logged: bool = False) -> None:
        """Keep a parameter that GMACS estimates although nothing depends on it."""
        if row.estimated and not self.is_placed(row):
            name = self.named(name, self.keys(row, logged))
            self.note(f"Nothing depends on {name} (line {row.line}), but GMACS estimates it.")


def _flip(row: Row) -> Row:
    if row.relative:
        return row
    return replace(row, value=-row.value, lower=-row.upper, upper=-row.lower, p1=-row.p1)


def differences(block: Keys, base: Keys) -> Keys:
    """The keys that a replacing block needs, given that it inherits the others."""
    wanted: Keys = _UNSET | block if "phase" in block else {"phase": 0, "prior": None}
    changed: Keys = {key: x for key, x in wanted.items() if x != (_UNSET | base).get(key)}
    if "phase" not in block and "bounds" in base:
        low, high = base["bounds"]
        if not low <= block["value"] <= high:
            changed["bounds"] = [None, None]
    return {"value": block["value"], **changed}


def deviation_keys(values: list[float], phase: int) -> Keys:
    """A series' phase and starting values, where they are not the defaults."""
    keys: Keys = {} if phase == 1 else {"phase": max(phase, 0)}
    return keys | ({"values": tidy_all(values)} if any(values) else {})


def _stacked(items: list[Keys]) -> Keys | None:
    """One parameter with lists, if the elements agree in all that cannot be a list."""
    if any("blocks" in item or "deviations" in item for item in items):
        return None
    free = [item for item in items if "phase" in item]
    shared: Keys = {key: free[0][key] for key in ("bounds", "scale") if key in free[0]}
    low, high = shared["bounds"]
    if any(item.get(key) != x for item in free for key, x in shared.items()):
        return None
    if not all(low <= item["value"] <= high for item in items):
        return None
    priors = [item.get("prior", {}) for item in items]
    if any(prior.keys() != priors[0].keys() for prior in priors):
        return None
    if len({prior.get("dist") for prior in priors}) > 1:
        return None

    def column(values: list[Any]) -> Any:
        return values[0] if len(set(values)) == 1 else values

    keys: Keys = {"value": [item["value"] for item in items], **shared}
    keys["phase"] = column([item.get("phase", 0) for item in items])
    prior = {key: column([prior[key] for prior in priors]) for key in priors[0]}
    return keys | ({"prior": prior} if prior else {})
