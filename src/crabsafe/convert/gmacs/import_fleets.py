"""Selectivity, retention and fishing mortality, from GMACS's terms into ours."""

import math
from collections import Counter
from typing import Any

import numpy as np

from crabsafe.convert.gmacs.import_biology import by_class
from crabsafe.convert.gmacs.inputs import (
    FLAT_ONE,
    GIVEN,
    ONE,
    PENALTIES,
    SEXES,
    ZERO,
    Gear,
    Process,
    Row,
)
from crabsafe.convert.gmacs.values import (
    Draft,
    Keys,
    as_keys,
    deviation_keys,
    one_or_list,
    season_name,
    tidy,
    tidy_all,
    unique,
)
from crabsafe.schema.years import format_years

CURVES = {
    2: ("logistic", "z50", "width"),
    3: ("logistic", "z50", "z95"),
    4: ("double_normal", "width", "peak", "right_width"),
    8: ("logistic", "z50", "slope"),
    10: ("logistic", "slope"),
    14: ("half_normal", "width", "peak"),
}
"""By selectivity type, our curve and its arguments in the order of GMACS's rows."""
_UNCHECKED = {
    1: "coefficients",
    7: "four-parameter double normal",
    9: "spline",
    12: "spline with floors",
    13: "stacked logistic",
}

Source = tuple[str, int, int]
"""Where a curve is defined: `selectivity` or `retention`, the fleet and the sex."""


def fleets(d: Draft) -> Keys:
    curves = _Curves(d)
    found = {}
    for k, (name, gear) in enumerate(zip(d.fleets, d.control.gears, strict=True), 1):
        keys = {kind: curves.rules(kind, k) for kind in ("selectivity", "retention")}
        keys |= {"handling_mortality": _handling(d, k), "fishing": _fishing(d, k, gear)}
        found[name] = {key: value for key, value in keys.items() if value != []}
    curves.penalise_unused()
    return found


class _Curves:
    """Each fleet's curves, as products of those defined. One that is used twice gets a name."""

    def __init__(self, d: Draft) -> None:
        self.d = d
        self.sexes = range(1, d.data.sexes + 1)
        self.factors: dict[Source, list[Source]] = {}
        self.names: dict[Source, str] = {}
        numbered = list(enumerate(d.control.gears, 1))
        for k, _ in numbered:
            for h in self.sexes:
                self.factors["selectivity", k, h] = [self.source("selectivity", k, h)]
                self.factors["retention", k, h] = self.retention(k, h)
        for k, gear in numbered:
            for h in self.sexes if gear.host else ():
                self.factors["selectivity", k, h] += self.factors["selectivity", gear.host, h]
        self.uses = Counter(
            source
            for (kind, k, h), factors in self.factors.items()
            for source in factors
            if h == 1 or factors != self.factors[kind, k, 1]
        )

    def process(self, kind: str, k: int, h: int) -> Process:
        return getattr(self.d.control.gears[k - 1], kind)[h - 1]

    def source(self, kind: str, k: int, h: int) -> Source:
        code = self.process(kind, k, h).type
        if code < 0:
            if -code >= k:
                self.d.refuse(f"mirroring the {kind} of a fleet that does not come earlier")
            return self.source(kind, -code, h)
        own = self.d.control.gears[k - 1].by_sex[kind == "retention"] or code in (ZERO, ONE, GIVEN)
        if h == 2 and (not own or (code in (ZERO, ONE) and code == self.process(kind, k, 1).type)):
            return self.source(kind, k, 1)
        return kind, k, h

    def retention(self, k: int, h: int) -> list[Source]:
        """GMACS drops retention from deaths if its flag is off, but never from predictions."""
        data, source = self.d.data, self.source("retention", k, h)
        if self.process(*source).type == ZERO:
            return []
        if self.process("retention", k, h).kept:
            return [source]
        frames: list[Any] = [*data.catch, *data.compositions]
        rows = [row for frame in frames for row in frame if row.type]
        rows += [row for row in data.indices if data.index_kinds[row.number - 1] == 2]
        if not any(row.fleet == k and row.sex in (0, h) for row in rows):
            return []
        if not data.cells(k, self.d.last) or _always_dies(self.d, k):
            return [source]
        if _peak(self.process(*source), data.midpoints[-1]) > 1e-9:
            self.d.refuse(
                f"a {SEXES[h]} retention curve for {data.fleets[k - 1]} that its data use while "
                "its retention flag is 0"
            )
        return []

    def penalise_unused(self) -> None:
        """GMACS smooths a retention curve by class even if its flag is off."""
        for kind, k, h in self.factors:
            process = self.process(kind, k, h)
            unused = process.parameters and not self.uses[kind, k, h]
            if unused and process.type == 0 and self.d.control.penalties[9]:
                self.reference((kind, k, h))

    def rules(self, kind: str, k: int) -> Any:
        by_sex = [self.factors[kind, k, h] for h in self.sexes]
        if all(factors == by_sex[0] for factors in by_sex):
            rule = self.rule(by_sex[0])
            return rule["value"] if list(rule) == ["value"] else rule or []
        rules = [{"sex": SEXES[h], **self.rule(f)} for h, f in enumerate(by_sex, 1) if f]
        return one_or_list(rules)

    def rule(self, factors: list[Source]) -> Keys:
        if not factors:
            return {}
        first, *others = (self.reference(source) for source in factors)
        if not others:
            return {"value": first["value"]} if first["curve"] == "constant" else first
        times = [other["curve"] if len(other) == 1 else other for other in others]
        return first | {"times": one_or_list(times)}

    def reference(self, source: Source) -> Keys:
        kind, k, h = source
        process, d = self.process(*source), self.d
        by_sex = d.data.sexes == 2 and self.source(kind, k, 1) != self.source(kind, k, 2)
        stem = f"{kind}_{d.fleets[k - 1]}{f'_{SEXES[h]}' * by_sex}"
        if self.uses[source] < 2 or process.type in (ZERO, ONE):
            return _curve(d, process, stem)
        if source not in self.names:
            self.names[source] = name = unique(stem, d.curves)
            d.curves[name] = _curve(d, process, f"{stem}_values")
        return {"curve": self.names[source]}


def _peak(process: Process, largest: float) -> float:
    """The most that a fixed logistic retention reaches; 1 for any other curve."""
    rows = [row for p in process.parameters for row in p.rows]
    if process.type not in (2, 3) or len(rows) != 2 or any(row.estimated for row in rows):
        return 1.0
    z50, second = (row.value for row in rows)
    width = second if process.type == 2 else (second - z50) / math.log(19)
    return math.exp(min((largest - z50) / width, 0)) if width > 0 else 1.0


def _always_dies(d: Draft, k: int) -> bool:
    return all(row.handling == 1 for frame in d.data.catch for row in frame if row.fleet == k)


def _curve(d: Draft, process: Process, name: str) -> Keys:
    code, z = process.type, d.data.midpoints
    parameters = process.parameters[: -1 if process.has_maximum else None]
    line = parameters[0].base.line if parameters else 0
    if code in _UNCHECKED:
        d.refuse(f"selectivity type {code} ({_UNCHECKED[code]})", line)
    if process.has_maximum and code not in (2, 3, 14):
        d.refuse(f"an estimated maximum retention for selectivity type {code}", line)
    if code in (ZERO, ONE):
        return {"curve": "constant", "value": FLAT_ONE if code == ONE else 0}
    if code == GIVEN:
        given = np.clip(process.given[: d.last - d.first + 2], 1e-10, 1 - 1e-10)
        return d.at_size(name, dict(enumerate(given, d.first)))
    if code == 0:
        curve = {"curve": "values", **by_class(d, parameters, logged=True)}
        if d.control.penalties[9]:
            curve["values"] = d.named(name, curve["values"])
            d.penalise(9, f"diff(log({curve['values']}))", mean=0, sd=1)
    else:
        shape, *arguments = CURVES[code]
        curve = {"curve": shape} | ({"falling": True} if code == 8 else {})
        curve |= {"z999": tidy(z[-1])} if code == 10 else {}
        curve |= {
            key: d.value(p, logged=True) for key, p in zip(arguments, parameters, strict=False)
        }
        if first := parameters[len(arguments) :]:
            curve["first_values"] = d.vector(first, logged=True)
    if process.unit_class:
        curve["normalise"] = tidy(z[process.unit_class - 1])
    if process.has_maximum:
        curve["multiplier"] = d.value(process.parameters[-1], logged=True)
    return curve


def _handling(d: Draft, k: int) -> Any:
    """By year, with the largest value in years without fishing."""
    by_year: dict[int, float] = {}
    for row in (row for frame in d.data.catch for row in frame if row.fleet == k):
        inside = d.first <= row.year <= d.last
        if inside and by_year.setdefault(row.year, row.handling) != row.handling:
            d.refuse("a second handling mortality for one fleet and year", row.line, in_data=True)
    largest, *others = sorted(set(by_year.values()), reverse=True) or [1]
    blocks = [
        {"years": format_years(y for y, x in by_year.items() if x == value), "value": tidy(value)}
        for value in others
    ]
    if blocks:
        return {"value": tidy(largest), "blocks": blocks}
    return [] if largest == 1 else tidy(largest)


def _natural(d: Draft, row: Row) -> Keys:
    """A parameter that GMACS keeps as a logarithm, without a prior."""
    d.place(row)
    if max(row.value, row.upper if row.estimated else 0) > 200:
        d.refuse("a log fishing mortality or offset above 200", row.line)
    # GMACS adds 1e-14 before it takes the logarithm of what was typed.
    value = math.exp(row.value)
    typed = float(f"{value - 1e-14:.9g}")
    value = typed if math.isclose(typed + 1e-14, value, rel_tol=1e-13) and typed > 1e-7 else value
    if not row.estimated:
        return {"value": tidy(value)}
    low, high = (float(f"{math.exp(bound):.6g}") for bound in (row.lower, row.upper))
    bounds = tidy_all([min(low, value), max(high, value)])
    return {"value": tidy(value), "bounds": bounds, "phase": row.phase, "scale": "log"}


def female_ratio(d: Draft, k: int) -> Any:
    """Female F as a multiple of male F: a number or a parameter's name."""
    name = f"{d.fleets[k - 1]}_female_ratio"
    if name not in d.parameters:
        keys = _natural(d, d.control.gears[k - 1].log_ratio)
        if len(keys) == 1:
            return keys["value"]
        d.parameters[name] = keys
    return name


def _fishing(d: Draft, k: int, gear: Gear) -> Any:
    """One rule for each season, and one for the females if their F differs."""
    cells = dict(zip(d.data.cells(k, d.last), gear.deviations, strict=False))
    female = dict(zip(d.data.cells(k, d.last, True), gear.female_deviations, strict=False))
    seasons = sorted({season for _, season in cells})
    fleet, rules = d.fleets[k - 1], list[Keys]()
    names: tuple[list[str], list[str]] = ([], [])
    mean = _natural(d, gear.log_f) if cells else {}
    if len(seasons) > 1:
        mean = as_keys(d.named(f"F_{fleet}", mean if len(mean) > 1 else mean["value"]))
    bounds = (
        {} if gear.deviation_bounds == (-12, 12) else {"bounds": tidy_all(gear.deviation_bounds)}
    )
    for season in seasons:
        name = f"F_{fleet}" + f"_{season_name(season)}" * (len(seasons) > 1)
        where = {"season": season_name(season)} if len(seasons) > 1 else {}
        years = {year: x for (year, j), x in cells.items() if j == season}
        _check_pulse(d, fleet, season, list(years))
        deviations = bounds | deviation_keys(list(years.values()), gear.log_f.phase)
        rules.append({"name": name, **where, **mean, "deviations": deviations})
        names[0].append(name)
        _mean_f(d, gear, name, list(years), gear.initial_f)
        if d.data.sexes == 2:
            own = {year: x for (year, j), x in female.items() if j == season}
            rule = _female_rule(d, k, name, own, len(female))
            if rule:
                rules.append({"name": f"{name}_female", "sex": "female", **where, **rule})
                names[1].extend([f"{name}_female"] * ("deviations" in rule))
            ratio = gear.initial_ratio + 1e-14
            _mean_f(d, gear, f"{name}_female" if rule else name, list(years), ratio)
    _penalise_deviations(d, gear, 0, names[0], gear.deviations)
    if d.data.sexes == 2:
        _penalise_deviations(d, gear, 1, names[1], gear.female_deviations)
    return one_or_list(rules)


def _check_pulse(d: Draft, fleet: str, season: int, years: list[int]) -> None:
    shares = d.data.m_shares[np.array(years) - d.first, season - 1]
    if not d.data.continuous[season - 1] and shares.any():
        d.refuse(f"catch by {fleet} in an instantaneous season with a share of M", in_data=True)


def _female_rule(d: Draft, k: int, name: str, own: dict[int, float], cells: int) -> Keys:
    ratio = female_ratio(d, k)
    phase = d.control.gears[k - 1].log_ratio.phase
    phase = 0 if cells < 2 and d.inputs.version >= 28 else phase
    rule: Keys = {"value": name if ratio == 1 else f"{name} * {ratio}"}
    if own and (phase > 0 or any(own.values())):
        keys = {"years": format_years(own), "bounds": [-10, 10]}
        return rule | {"deviations": keys | deviation_keys(list(own.values()), phase)}
    return {} if ratio == 1 else rule


def _mean_f(d: Draft, gear: Gear, name: str, years: list[int], target: float) -> None:
    """Penalty 2, on mean F over all model years."""
    if not target or not d.control.penalties[2]:
        return
    early, late = gear.penalty_sd
    if not early or not late:
        d.refuse("a penalty on mean F with a standard deviation of 0", gear.log_f.line)
    of = f"log(sum({name}[{format_years(years)}]) / {d.last - d.first + 1})"
    prior: Keys = {"mean": f"log({tidy(target)})", "sd": tidy(late)}
    d.penalise(2, of, **prior, early_weight=tidy(d.control.penalties[2] * (late / early) ** 2))


def _penalise_deviations(
    d: Draft, gear: Gear, female: int, names: list[str], values: list[float]
) -> None:
    """Penalties 1, 11 and 12. A fleet without deviations still has a placeholder in them."""
    on_mean, on_each = gear.penalties[female], gear.penalties[2 + female]
    if not names:
        for number, weight in ((1, on_mean), (11 + female, on_each)):
            amount = d.control.penalties[number] * weight * values[0] ** 2
            d.add_constant("penalties", PENALTIES[number], amount * (amount > 1e-12))
        return
    series = [f"{name}.deviations" for name in names]
    d.penalise(1, f"mean({', '.join(series)})", on_mean, dist="squares")
    for one in series:
        d.penalise(11 + female, one, on_each, dist="squares")
