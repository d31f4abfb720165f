"""The stock's classes, year, weight, mortality and growth, from GMACS's terms into ours."""

import math
from itertools import groupby
from typing import Any

import numpy as np

from crabsafe.convert.gmacs.inputs import MATURITIES, SEXES, Mortality, Process, periods
from crabsafe.convert.gmacs.values import (
    Draft,
    Keys,
    as_keys,
    merge_sexes,
    one_or_list,
    season_name,
    tidy,
    tidy_all,
)
from crabsafe.schema.years import format_years


def population(d: Draft) -> Keys:
    data = d.data
    if data.shells == 2 and data.maturities == 2:
        d.refuse("a model with both two shell conditions and two maturity states", in_data=True)
    keys: Keys = {"sizes": tidy_all(data.breaks)}
    keys |= {"sexes": ["male", "female"]} if data.sexes == 2 else {}
    keys |= {"maturity": True} if data.maturities == 2 else {}
    keys |= {"shells": ["new", "old"]} if data.shells == 2 else {}
    limits = {
        SEXES[h]: tidy(data.midpoints[last - 1])
        for h, last in enumerate(data.last_class, 1)
        if last < data.classes
    }
    return keys | ({"max_size": limits} if limits else {})


def steps(d: Draft) -> list[Any]:
    data, found = d.data, list[Any]()
    for j, shares in enumerate(data.m_shares[: d.last - d.first + 1].T, 1):
        season: Keys = {"season": season_name(j)}
        if np.ptp(shares):
            season["m_share"] = name = f"m_share_{j}"
            for year, share in enumerate(shares, d.first):
                d.add_row("covariates", name=name, year=year, value=share)
        elif shares[0]:
            season["m_share"] = tidy(shares[0])
        if not data.continuous[j - 1]:
            season["fishing"] = "capture_pulse"
        found += ["mating"] * (j == data.mating_season) + [season]
        found += ["molt"] * (j == data.growth_season) + ["recruit"] * (j == data.recruit_season)
    return found


def selector(d: Draft, sex: int, maturity: int) -> Keys:
    """The keys that pick a sex and maturity, leaving out a partition with one class."""
    keys = {"sex": SEXES[sex]} if d.data.sexes == 2 else {}
    return keys | ({"maturity": MATURITIES[maturity]} if d.data.maturities == 2 else {})


def weight(d: Draft) -> Any:
    c, rules = d.control, []
    if c.weight_type == 3 and d.inputs.setup.peel and len(c.weights) > 1:
        d.refuse("a peel with weights by year for several groups, which GMACS misaligns,")
    for (h, m), given in zip(d.data.groups, c.weights, strict=True):
        keys = selector(d, h, m)
        if d.data.maturities == 2 and np.array_equal(c.weights[2 * h - 2], c.weights[2 * h - 1]):
            if m == 2:
                continue
            del keys["maturity"]
        if c.weight_type == 1:
            curve = {"curve": "power", "a": tidy(given[0]), "b": tidy(given[1])}
        else:
            rows = np.atleast_2d(given)[: d.last - d.first + 2]
            curve = d.at_size("_".join(["weight", *keys.values()]), dict(enumerate(rows, d.first)))
        rules.append(keys | curve)
    return one_or_list(rules)


def maturity(d: Draft) -> Keys:
    """What counts as mature biomass."""
    c, keys = d.control, Keys()
    if d.data.maturities == 1 or c.functional_maturity:
        rules = [
            {"sex": SEXES[h], "curve": "values", "values": tidy_all(values)}
            for h, values in enumerate(c.mature, 1)
        ]
        keys["proportion_mature"] = one_or_list(merge_sexes(rules, d.data.sexes))
    weights = [c.male_weight, 1 - c.male_weight]
    if c.male_weight < 0:
        weights = [1, 1]
        d.note(
            "A negative lambda is taken to count both sexes fully in mature biomass, as GMACS "
            "means it to. GMACS 2.20.32b itself weights them by lambda and 1 - lambda."
        )
    if c.male_weight != 1:
        shares = zip(SEXES[1 : d.data.sexes + 1], tidy_all(weights), strict=False)
        keys["mature_biomass"] = dict(shares)
    return keys


def mortality_name(d: Draft, group: int) -> str:
    return "_".join(["M", *selector(d, *d.data.groups[group - 1]).values()])


def natural_mortality(d: Draft) -> Any:
    """One rule for each sex and maturity, which later groups can refer to by name."""
    bases: list[list[str]] = []
    forms: list[list[Keys]] = []
    rules = []
    for n, group in enumerate(d.control.mortality, 1):
        if group.mirror:
            bases.append(bases[group.mirror - 1])
            form = forms[group.mirror - 1]
        else:
            form = _mortality(d, n, group, bases, forms)
        forms.append(form)
        rules += [selector(d, *d.data.groups[n - 1]) | rule for rule in form]
    return rules[0]["value"] if [list(r) for r in rules] == [["value"]] else one_or_list(rules)


def _mortality(
    d: Draft, n: int, group: Mortality, bases: list[list[str]], forms: list[list[Keys]]
) -> list[Keys]:
    """A group's rules. Its formulas by size class, before blocks, are added to `bases`."""
    p, name = group.parameter, mortality_name(d, n)
    assert p is not None
    if group.spline:
        d.refuse("a spline of natural mortality in time", p.base.line)
    if group.relative_to:
        offset = _exp(d.named(f"{name}_offset", d.value(p.base)))
        base = [f"{other}{offset}" for other in bases[group.relative_to - 1]]
    else:
        base = [name] * d.data.classes
    for start, row in zip(group.breaks, group.break_rows, strict=True):
        term = d.named(
            f"{name}_from_{tidy(d.data.breaks[start - 1])}".replace(".", "_"), d.value(row)
        )
        base[start - 1 :] = [
            x + _exp(term) if group.relative_to else term for x in base[start - 1 :]
        ]
    by_size = len(set(base)) > 1
    if by_size or group.pattern_of:
        if not group.relative_to:
            d.parameters[name] = d.keys(p.base)
        bases.append(base)
        return _by_size(d, group, base) if by_size else _patterned(d, group, bases, forms)
    own = {"value": base[0]} if group.relative_to else d.keys(p.base)
    d.parameters[name] = as_keys(d.value(p, multiplies=group.multiplies, **own))
    bases.append([f"{name}.base" if "blocks" in d.parameters[name] else name] * d.data.classes)
    return [{"value": name}]


def _exp(term: str) -> str:
    return "" if term == "0" else f" * exp({term})"


def _patterned(
    d: Draft, group: Mortality, bases: list[list[str]], forms: list[list[Keys]]
) -> list[Keys]:
    """M = the other group's M times the ratio of their bases."""
    other, own = bases[group.pattern_of - 1][0], bases[-1][0]
    yearly = forms[group.pattern_of - 1][0].get("value")
    if yearly is None:
        d.refuse("sharing the time pattern of a natural mortality that has size breaks")
    if own.startswith(f"{other} ") or own == other:
        return [{"value": yearly + own.removeprefix(other)}]
    return [{"value": f"{yearly} * {own} / {f'({other})' if ' ' in other else other}"}]


def _by_size(d: Draft, group: Mortality, base: list[str]) -> list[Keys]:
    p = group.parameter
    assert p is not None
    if group.pattern_of:
        d.refuse("a natural mortality with both size breaks and a shared pattern", p.base.line)
    runs = [next(run) for _, run in groupby(enumerate(base), lambda pair: pair[1])]
    rule: Keys = {"curve": "steps", "breaks": tidy_all(d.data.breaks[i] for i, _ in runs[1:])}
    rule["values"] = [formula for _, formula in runs]
    time = as_keys(d.value(p, multiplies=group.multiplies, value=1))
    if "blocks" not in time:
        return [rule]
    return [rule | {"multiplier": time}] if group.multiplies else [rule, *time["blocks"]]


def growth(d: Draft) -> Keys:
    """Molting, growth and maturation."""
    c, sexes = d.control, 1 if d.control.shared_growth else d.data.sexes
    if sexes < d.data.sexes and len(set(d.data.last_class)) > 1:
        d.refuse("shared growth for sexes with different last size classes")
    molting = [r for h in range(1, sexes + 1) for r in _molting(d, h, c.molting[h - 1])]
    rules = [r for h in range(1, sexes + 1) for r in _growth(d, h, c.growth[h - 1])]
    keys = {"molting": one_or_list(merge_sexes(molting, sexes))} if molting else {}
    keys |= {"terminal_molt": True} if c.terminal_molt else {}
    keys["growth"] = one_or_list(merge_sexes(rules, sexes))
    maturation = []
    for h, process in enumerate(c.maturation, 1):
        if process.type:
            kind = {1: "constant", 2: "logistic", 3: "free"}[process.type]
            d.refuse(f"{kind} maturation (type {process.type}), which GMACS itself gets wrong,")
        maturation.append(_given(d, "maturation", h, process))
    if maturation:
        keys["maturation"] = one_or_list(merge_sexes(maturation, d.data.sexes))
    return keys


def _given(d: Draft, name: str, h: int, process: Process) -> Keys:
    padding = (0, d.data.classes - d.data.last_class[h - 1])
    by_year = {
        year: np.pad(values, padding)
        for years, values in zip(
            periods(process.spans, d.first, d.last), process.given, strict=True
        )
        for year in years
        if year <= d.last
    }
    return {"sex": SEXES[h], **d.at_size(f"{name}_{SEXES[h]}", dict(sorted(by_year.items())))}


def _molting(d: Draft, h: int, process: Process) -> list[Keys]:
    if process.type == 3:
        d.refuse("free molting probabilities (type 3), which GMACS itself gets wrong,")
    if process.type == 2:
        z50, cv = map(d.value, process.parameters)
        return [{"sex": SEXES[h], "curve": "logistic", "falling": True, "z50": z50, "cv": cv}]
    return [] if process.type == 1 else [_given(d, "molting", h, process)]


def _growth(d: Draft, h: int, process: Process) -> list[Keys]:
    rule: Keys = {"sex": SEXES[h]}
    if process.type in (5, 6, 7):
        d.refuse(f"von Bertalanffy growth (matrix type {process.type})")
    if process.type in (1, 2):
        return [rule | keys for keys in _matrices(d, process)]
    if process.type != 3 and d.data.last_class[h - 1] < d.data.classes:
        d.refuse(f"growth matrix type {process.type} for a sex with fewer size classes")
    *mean, last = process.parameters
    stem = "growth" if d.data.sexes == 1 else f"growth_{SEXES[h]}"
    if process.increment == 1:
        slope = d.negated(f"{stem}_decline", mean[1])
        rule["increment"] = {"curve": "linear", "intercept": d.value(mean[0]), "slope": slope}
    elif process.increment == 4:
        a = f"exp({d.named(f'{stem}_log_a', d.value(mean[0]))})"
        rule["size_after"] = {"curve": "power", "a": a, "b": d.value(mean[1])}
    elif process.increment == 5:
        points = zip(("z1", "y1", "z2", "y2"), map(d.value, mean), strict=True)
        rule["size_after"] = {"curve": "power", **dict(points)}
    else:
        rule["increment"] = {"curve": "values", **by_class(d, mean)}
    spread = d.value(last)
    if process.increment == 4:
        spread = f"exp({d.named(f'{stem}_log_spread', spread)})"
    if process.type == 8:
        return [rule | {"distribution": "normal", "sd": spread, "normal_cdf": "polynomial"}]
    return [
        rule | {"beta": spread} | ({"of": "size", "tails": "truncate"} if process.type == 4 else {})
    ]


def by_class(d: Draft, parameters: list[Any], logged: bool = False) -> Keys:
    """The `values` of a curve. Fixed values that all change in the same blocks stay together."""
    spans = parameters[0].spans
    alike = all(p.spans == spans and not p.slopes and not p.deviation_type for p in parameters)
    rows = [row for p in parameters for row in p.rows]
    if not spans or not alike or any(row.estimated or row.relative for row in rows):
        return {"values": d.vector(parameters, logged)}
    blocks = [
        {"years": years, "value": tidy_all(p.blocks[n].value for p in parameters)}
        for n, span in enumerate(spans)
        if (years := d.years(span))
    ]
    return {"values": {"value": tidy_all(p.base.value for p in parameters), "blocks": blocks}}


def _matrices(d: Draft, process: Process) -> list[Keys]:
    rules: list[Keys] = []
    for years, given in zip(periods(process.spans, d.first, d.last), process.given, strict=True):
        matrix = np.eye(d.data.classes)
        matrix[: len(given), : len(given)] = given
        keys = {"years": format_years(years)} if rules else {}
        rules.append(keys | {"matrix": [tidy_all(row) for row in matrix]})
    return rules


def check_equilibrium(d: Draft) -> None:
    """Say so if GMACS's finite run-in stops visibly short of the equilibrium that we solve for."""
    c = d.control
    rates = [g.parameter.base.value for g in c.mortality if g.parameter and not g.relative_to]
    shortfall = math.exp(-(c.equilibrium_years - 1) * max(min(rates), 0))
    if shortfall > 1e-7 and (c.initial == 0 or d.inputs.projection.tier == 3):
        d.note(
            f"GMACS stops its equilibria after {c.equilibrium_years} years, while crabsafe solves "
            f"them exactly. Results may differ by a fraction of {shortfall:.0e} or more."
        )
