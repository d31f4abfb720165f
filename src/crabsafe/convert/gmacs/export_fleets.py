"""Selectivity, retention and fishing mortality, from our terms into GMACS's."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from crabsafe.convert.gmacs.export_biology import form_of
from crabsafe.convert.gmacs.export_values import SELECTOR, Inexpressible, Source, changed, varies
from crabsafe.convert.gmacs.import_fleets import CURVES
from crabsafe.convert.gmacs.inputs import FLAT_ONE, GIVEN, ONE, ZERO, Data, Gear, Process, Row
from crabsafe.convert.gmacs.values import tidy
from crabsafe.schema.curves import Curve
from crabsafe.schema.fleets import FishingRule

_TYPES = {"logistic_width": 2, "logistic": 3, "double_normal": 4, "logistic_slope": 8}
_TYPES |= {"logistic_top": 10, "half_normal": 14}
_CENTRING = 1e4
"""The weight on a mean deviation with which GMACS's users centre F."""


def fleets(s: Source, data: Data) -> None:
    defined: dict[tuple[str, int, int], int] = {}
    s.control.gears = [Gear() for _ in data.fleets]
    for k, (name, fleet) in enumerate(s.model.fleets.items(), 1):
        allowed = ("selectivity", "availability", "retention", "handling_mortality", "fishing")
        s.only(fleet, f"fleets.{name}", *allowed, "catchability")
        gear = s.control.gears[k - 1]
        own = [_curves(s, data, kind, k, defined) for kind in ("selectivity", "retention")]
        gear.by_sex = (own[0], own[1])
        _fishing(s, data, k, gear)
    for number in (1, 11, 12):
        s.weigh(number, 1.0)


def _chain(s: Source, spec: Any) -> list[Any]:
    """A rule as the curves that it multiplies, with names replaced by what they stand for."""
    if not isinstance(spec, Curve):
        return [spec]
    if spec.form is None and changed(spec, "curve", "times", *SELECTOR):
        raise Inexpressible("GMACS mirrors a curve only as it is")
    first = [spec] if spec.form else _chain(s, s.model.curves[spec.curve])
    return first + [link for other in spec.times for link in _chain(s, other)]


def _chains(s: Source, data: Data, kind: str, k: int) -> list[list[Any]]:
    fleet = list(s.model.fleets.values())[k - 1]
    if kind == "selectivity" and fleet.availability:
        raise Inexpressible("GMACS has no availability")
    rules = getattr(fleet, kind)
    absent = float(kind == "selectivity" and not rules)
    found = (s.rule(rules, h) for h in range(1, data.sexes + 1))
    return [[absent] if rule is None else _chain(s, rule) for rule in found]


def _host(s: Source, data: Data, k: int, chains: list[list[Any]]) -> int:
    """The fleet whose selectivity is the rest of this one's. GMACS embeds in the fleets' order."""
    for host in range(1, len(data.fleets) + 1):
        with suppress(Inexpressible):
            theirs = [c if host < k else c[:1] for c in _chains(s, data, "selectivity", host)]
            pairs = zip(chains, theirs, strict=True)
            if host != k and all(list(map(_key, a[1:])) == list(map(_key, b)) for a, b in pairs):
                return host
    raise Inexpressible("GMACS multiplies a curve only by another fleet's selectivity")


def _key(spec: Any) -> int:
    """What makes two curves the same one: a flat type, or else identity."""
    value = spec.arguments.get("value") if isinstance(spec, Curve) else getattr(spec, "value", spec)
    if value in (0, 1, FLAT_ONE) and not varies(spec) and not getattr(spec, "phase", 0):
        return ONE if value else ZERO
    return id(spec)


def _curves(
    s: Source, data: Data, kind: str, k: int, defined: dict[tuple[str, int, int], int]
) -> bool:
    """Fill one fleet's selectivity or retention. Returns whether females have their own."""
    gear, name = s.control.gears[k - 1], list(s.model.fleets)[k - 1]
    where, processes = f"{kind}.{name}", list[Process]()
    try:
        chains = _chains(s, data, kind, k)
        embedded = any(len(chain) > 1 for chain in chains)
        if embedded and kind == "retention":
            raise Inexpressible("GMACS does not multiply retention curves")
        host = _host(s, data, k, chains) if embedded else 0
        for h, (spec, *_) in enumerate(chains, 1):
            key = _key(spec)
            if key in (ZERO, ONE):
                processes.append(Process(key))
            elif (kind, h, key) in defined:
                processes.append(Process(-defined[kind, h, key]))
            elif h == 2 and key == _key(chains[0][0]):
                processes.append(Process(max(processes[0].type, 0)))
            else:
                processes.append(_process(s, data, spec, where, kind))
        gear.host = gear.host or host
        for h, chain in enumerate(chains, 1):
            defined.setdefault((kind, h, _key(chain[0])), k)
    except Inexpressible as reason:
        fleet, resolved = s.model.fleets[name], s.stock.fishing.gears[name]
        s.hold([getattr(fleet, kind), fleet.availability * (kind == "selectivity")], where, reason)
        rows = resolved.capture if kind == "selectivity" else resolved.retention
        tables = [s.at_size(rows, where, h) for h in range(1, data.sexes + 1)]
        if np.max(tables) > 1:
            s.lose(f"{where}: GMACS cuts given values off at 1.")
        processes = [Process(GIVEN, given=list(t)) if t.any() else Process(ZERO) for t in tables]
    for process in processes:
        process.kept = kind == "retention" and process.type != ZERO
    setattr(gear, kind, processes)
    return len(processes) == 2 and bool(processes[1].parameters)


def _process(s: Source, data: Data, spec: Any, where: str, kind: str) -> Process:
    if not isinstance(spec, Curve):
        return _by_class(s, data, spec, where)
    options = ["normalise"] if kind == "selectivity" else ["multiplier"]
    function = form_of(spec, "times", "falling", "first_values", *options)
    code, given = _TYPES.get(function, 0), spec.arguments
    at_top = code != 10 or s.constant(given["z999"], where) == data.midpoints[-1]
    if (not code and function != "values") or (code == 8) != spec.falling or not at_top:
        raise Inexpressible("GMACS has no such curve")
    extras = (spec.first_values and code != 8) or (spec.multiplier and code not in (2, 3, 14))
    if extras or (code == 4 and len(given) > 3):
        raise Inexpressible("GMACS has no such options for this curve")
    if spec.normalise is not None and spec.normalise not in data.midpoints:
        raise Inexpressible("GMACS divides a curve only by its value at a midpoint")
    if code:
        values = [given[key] for key in CURVES[code][1:]]
        extra = s.stock.parameters.term(spec.first_values, where).width if spec.first_values else 0
        values += s.elements(spec.first_values, extra) if extra else []
        values += [spec.multiplier] if spec.multiplier else []
        rows = [s.varying(value, where, "selectivity") for value in values]
        process = Process(code, rows, extra=extra, has_maximum=bool(spec.multiplier))
    else:
        process = _by_class(s, data, given["values"], where)
    process.unit_class = 0 if spec.normalise is None else data.midpoints.index(spec.normalise) + 1
    return process


def _by_class(s: Source, data: Data, values: Any, where: str) -> Process:
    rows = [s.varying(x, where, "selectivity") for x in s.elements(values, data.classes)]
    name = values if isinstance(values, str) else s.names.get(id(values))
    s.weigh(9, 2 * s.take_penalty(f"diff(log({name}))"))
    return Process(0, rows)


def _fishing(s: Source, data: Data, k: int, gear: Gear) -> None:
    """F as GMACS's mean and deviations, which are taken from the model's F in each cell."""
    name, fleet = list(s.model.fleets.items())[k - 1]
    where, cells = f"fishing.{name}", data.cells(k, data.last_year)
    gear.deviations, gear.female_deviations = [0.0], [0.0]
    rates = _rates(s, name)
    if set(rates) != set(cells):
        s.lose(f"{where}: GMACS estimates an F in just the years and seasons that have catch rows.")
    if not cells:
        return
    logs = np.log([np.maximum(rates.get(cell, [0.01]), 1e-12)[[0, -1]] for cell in cells])
    males = [rule for rule in fleet.fishing if rule.sex != ["female"]]
    females = [rule for rule in fleet.fishing if rule.sex == ["female"]]
    try:
        gear.log_f, gear.log_ratio = _means(s, males, females, where)
        deviations = males[0].deviations
        assert deviations is not None
        low, high = deviations.bounds
        gear.deviation_bounds = (-12 if low is None else low, 12 if high is None else high)
        if gear.log_f.phase < 1 and np.any(deviations.phase):
            s.lose(f"{where}: GMACS estimates the mean with the deviations.")
            gear.log_f.phase = int(np.max(deviations.phase))
    except Inexpressible as reason:
        s.lose(f"{where}: {reason}, so it becomes an estimated mean with free deviations.")
        gear.log_f = Row(logs[:, 0].mean(), -30, 5, phase=1)
        ratio = (logs[:, 1] - logs[:, 0]).mean()
        gear.log_ratio = Row(ratio, -30, 10, phase=1 if females else -1)
        gear.deviation_bounds, gear.penalties[0] = (-30, 30), _CENTRING
    gear.initial_f, gear.initial_ratio = (
        tidy(math.exp(r.value)) for r in (gear.log_f, gear.log_ratio)
    )
    gear.deviations = np.round(logs[:, 0] - gear.log_f.value, 13).tolist()
    offsets = dict(
        zip(cells, np.round(logs[:, 1] - logs[:, 0] - gear.log_ratio.value, 13), strict=True)
    )
    gear.female_deviations = [offsets.pop(c) for c in data.cells(k, data.last_year, True)] or [0.0]
    if any(abs(offset) > 1e-9 for offset in offsets.values()):
        s.lose(f"{where}: GMACS varies the female ratio only where a catch row is of females.")
    _penalties(s, gear, males, females)


def _rates(s: Source, fleet: str) -> dict[tuple[int, int], np.ndarray]:
    """F by sex in each year and GMACS season in which the fleet fishes."""
    fishing, rates = s.stock.fishing, {}
    f = s.outputs.state.values[fishing.f_slot]
    for n, (season, name) in enumerate(fishing.fisheries):
        for i in np.flatnonzero(fishing.open[:-1, n]) if name == fleet else ():
            own = f[i, n, 0, :, -1, 0]
            rates[s.grid.first + int(i), s.seasons[s.grid.seasons[season]]] = (
                own if own.any() else own + 0.01
            )
    return rates


def _means(
    s: Source, males: list[FishingRule], females: list[FishingRule], where: str
) -> tuple[Row, Row]:
    """The rows of log mean F and of the log female ratio."""
    for rules in (males, females):
        if len({rule.season for rule in rules}) < len(rules):
            raise Inexpressible("GMACS has one rule for a season")
        if any(r.blocks or r.covariates or r.maturity or r.shell or r.prior for r in rules):
            raise Inexpressible("GMACS's F has no blocks, covariates, classes or priors")
    if not males or any(
        rule.deviations is None or rule.deviations.effect != "exp" for rule in males
    ):
        raise Inexpressible("GMACS has a deviation of F for each year")
    for rule in (*males, *females):
        allowed = ("years", "values", "bounds", "phase", "centred")
        s.only(rule.deviations, f"{where}.deviations", *allowed) if rule.deviations else None
    by_season = {rule.season: s.product(rule) for rule in males}
    means = [s.base(rule) for rule in males]
    ratios = [s.base(rule).times(by_season.get(rule.season, means[0]), -1) for rule in females]
    if any(x != both[0] for both in (means, ratios) for x in both):
        raise Inexpressible("GMACS has one mean F and one female ratio for all seasons")
    ratio = ratios[0] if ratios else float(not males[0].sex or "female" in males[0].sex)
    rows = s.logarithm(means[0], where).base, s.logarithm(ratio, where).base
    for row in rows:
        if row.prior:
            s.lose(f"{where}: GMACS has no priors on F, so they are left out.")
        # The control file holds these values with 1e-14 added.
        row.lower = min(row.lower, -40 if row.value < -30 else row.lower)
    return rows


def _penalties(s: Source, gear: Gear, males: list[FishingRule], females: list[FishingRule]) -> None:
    for female, rules in enumerate((males, females)):
        series = [f"{s.names[id(rule)]}.deviations" for rule in rules if rule.deviations]
        gear.penalties[female] += s.take_penalty(f"mean({', '.join(series)})")
        gear.penalties[2 + female] = max((s.take_penalty(one) for one in series), default=0.0)
        if any(rule.deviations and rule.deviations.centred for rule in rules):
            gear.penalties[female] = _CENTRING
    seasons = {s.names[id(rule)]: rule in females for rule in (*males, *females)}
    found: set[str] = set()
    for penalty in list(s.penalties):
        match = re.fullmatch(r"log\(sum\(([\w.]+)\[.*\]\) / \d+\)", penalty.of or "")
        if match and match[1] in seasons and penalty.dist == "normal":
            s.penalties.remove(penalty)
            s.weigh(2, penalty.weight)
            target = tidy(math.exp(s.constant(penalty.mean, penalty.name)))
            if seasons[match[1]] or match[1] in found:
                gear.initial_ratio = max(target - 1e-14, 0.0)
            else:
                gear.initial_f = target
            found.add(match[1])
            sd, early = s.constant(penalty.sd, penalty.name), penalty.early_weight
            gear.penalty_sd = (tidy(sd * math.sqrt(penalty.weight / early)) if early else sd, sd)
