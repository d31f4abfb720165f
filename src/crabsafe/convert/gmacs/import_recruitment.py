"""Recruitment and initial numbers, from GMACS's terms into ours."""

import math
from itertools import product
from typing import Any

import numpy as np

from crabsafe.convert.gmacs.import_biology import selector
from crabsafe.convert.gmacs.inputs import INITIAL, PENALTIES, SEXES, SHELLS, Row, Varying
from crabsafe.convert.gmacs.values import (
    LOG_ROOT_2PI,
    Draft,
    Keys,
    deviation_keys,
    merge_sexes,
    one_or_list,
    tidy,
)
from crabsafe.schema.years import format_years


def _term(d: Draft, name: str) -> str:
    """A core parameter as a term of a formula."""
    return name if name in d.parameters else d.named(name, d.value(d.control.core[name]))


def recruitment(d: Draft) -> Keys:
    c = d.control
    if c.stock_recruit:
        d.refuse("a Beverton-Holt stock-recruit curve in the fit")
    for p in (*c.core.values(), *c.initial_rows):
        if p.blocks or p.slopes or p.deviation_type:
            d.refuse("a block, covariate or deviation on a core parameter", p.base.line)
    mean = _term(d, "log_unfished_recruits" if c.initial == 0 else "log_mean_recruits")
    total = f"{'2 * ' * (d.data.sexes == 2)}exp({mean})"
    keys: Keys = {"total": {"value": total, "deviations": _deviations(d)}}
    if c.recruit_phase > 0:
        years = "" if c.recruit_years == (d.first, d.last) else "[first:last]"
        d.penalise(6, f"diff(recruitment.total.deviations{years})", mean=0, sd=1)
    if d.data.sexes == 2:
        keys |= _male_share(d)
        d.penalise(7, "log(sum(recruits.female) / sum(recruits.male))", dist="squares")
    return keys | {"sizes": _sizes(d)}


def _years(d: Draft) -> Keys:
    first, last = d.control.recruit_years
    if (first, last) == (d.first, d.last):
        return {}
    return {"years": f"{first}:last{last - d.last:+}".removesuffix("+0")}


def _deviations(d: Draft) -> Keys:
    c = d.control
    keys = _years(d) | {"sd": f"exp({_term(d, 'log_recruitment_sd')})"}
    if autocorrelation := d.value(c.core["recruitment_autocorrelation"]):
        keys["autocorrelation"] = autocorrelation
    if "years" in keys:
        keys["scored_years"] = "first:last"
    if d.data.sexes == 2 and d.inputs.version in (30, 31):
        keys["mean"] = "-log(2)"
    # GMACS reads its ramp in the first two years only, and keeps the second value ever after.
    first, later = (tidy(bias_ramp(year, *c.bias_ramp)) for year in (d.first, d.first + 1))
    if first or later:
        changed = {"value": later, "blocks": [{"years": d.first, "value": first}]}
        keys |= {"bias_correction": later if first == later else changed, "bias_in": "density"}
    return keys | deviation_keys(c.recruit_deviations, c.recruit_phase)


def bias_ramp(year: int, start: int, full: int, last_full: int, end: int) -> float:
    if year <= start:
        return 0.0
    if year <= full:
        return (year - start) / (full - start)
    if year <= last_full:
        return 1.0
    return 1 - (year - last_full) / (end - last_full) if year <= end else 0.0


def _male_share(d: Draft) -> Keys:
    c = d.control
    logits = np.array(c.sex_logits)
    keys = _years(d) | {"effect": "logit", "bounds": [-100, 100]}
    if c.sex_phase > 0:
        keys |= {"centred": True, "sd": 2}
        logits = np.round(logits - logits.mean(), 15)
    elif not logits.any():
        return {}
    elif not _years(d) and not np.ptp(logits):
        return {"male_share": tidy(1 / (1 + math.exp(-logits[0])))}
    keys |= deviation_keys(logits.tolist(), c.sex_phase)
    return {"male_share": {"value": 0.5, "deviations": keys}}


def _sizes(d: Draft) -> Any:
    c, z, rules = d.control, d.data.midpoints, []
    for h, last in enumerate(c.recruit_classes, 1):
        mean, beta = (_size_term(d, name, h) for name in ("recruit_size", "recruit_size_scale"))
        rule: Keys = {"sex": SEXES[h], "curve": "gamma", "mean": mean, "beta": beta}
        if c.recruit_sizes:
            # This form divides by the scale twice.
            rule |= {"curve": "gamma_density", "mean": f"{mean} / {_grouped(beta)}"}
            rule["origin"] = tidy(z[0] - (z[1] - z[0]) / 2)
        if last < d.data.classes:
            rule["max_size"] = tidy(z[last - 1])
            rule |= {"tails": "accumulate"} if c.recruit_sizes and d.inputs.version >= 29 else {}
        rules.append(rule)
    return one_or_list(merge_sexes(rules, d.data.sexes))


def _grouped(term: Any) -> str:
    return f"({term})" if " " in str(term) else str(term)


def _size_term(d: Draft, name: str, sex: int) -> Any:
    term = _term(d, name)
    offset = _term(d, f"{name}_female_offset") if sex == 2 else "0"
    if offset != "0":
        return f"{term} * exp({offset})"
    return term if term == name else tidy(float(term))


def initial(d: Draft) -> Keys:
    c, data = d.control, d.data
    if c.initial == 1:
        d.refuse("initial condition 1 (a fished equilibrium), which GMACS never fishes,")
    if c.initial in (0, 5):
        differences = len(data.groups) * data.shells * (data.classes - 1)
        d.add_constant("penalties", PENALTIES[10], c.penalties[10] * differences * LOG_ROOT_2PI)
        if c.initial == 5:
            return {"method": "empty"}
        return {"method": "equilibrium", "recruits": f"exp({_term(d, 'log_unfished_recruits')})"}
    cells = list(c.initial_rows)
    if c.initial == 3:
        cells.insert(c.reference_cell - 1, Varying(Row(0.0)))
    rules = []
    for n, ((h, m), shell) in enumerate(product(data.groups, range(1, data.shells + 1))):
        keys = selector(d, h, m) | ({"shell": SHELLS[shell]} if data.shells == 2 else {})
        own = cells[n * data.classes : (n + 1) * data.classes]
        name = d.named("_".join(["log_initial", *(keys.values() or ["sizes"])]), d.vector(own))
        rules.append(keys | {"curve": "values", "values": name, "transform": "exp"})
        d.penalise(10, f"diff({name})", mean=0, sd=1)
        free = [i for i, p in enumerate(own, 1) if p.base.estimated]
        if c.initial == 3 and free:
            of = name if len(free) == len(own) else f"{name}[{format_years(free)}]"
            d.penalties.append({"name": INITIAL, "of": of, "dist": "squares"})
    total = {"total": f"exp({_term(d, 'log_initial_numbers')})"} if c.initial == 3 else {}
    return {"numbers": one_or_list(rules), **total}
