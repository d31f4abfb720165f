"""Recruitment and initial numbers, from our terms into GMACS's."""

import math
from itertools import product
from typing import Any

import numpy as np

from crabsafe.convert.gmacs.export_biology import form_of
from crabsafe.convert.gmacs.export_values import Inexpressible, Product, Source, fixed
from crabsafe.convert.gmacs.import_recruitment import bias_ramp
from crabsafe.convert.gmacs.inputs import MATURITIES, PENALTIES, Data, Varying, core_names
from crabsafe.convert.gmacs.values import LOG_ROOT_2PI, tidy
from crabsafe.schema.curves import Curve
from crabsafe.schema.parameters import Deviations, Parameter
from crabsafe.schema.years import format_years

_UNUSED = {"steepness": 0.75, "recruit_size_scale": 1.0}
_LOGIT = {"effect": "logit", "centred": True, "sd": 2}


def recruitment(s: Source, data: Data) -> bool:
    """Fill the core parameters. Returns whether the residuals have the ln 2 of 2.20.30 and .31."""
    c, spec = s.control, s.model.recruitment
    s.only(spec, "recruitment", "total", "male_share", "sizes")
    c.core = {name: Varying(fixed(_UNUSED.get(name, 0.0))) for name in core_names(data.sexes)}
    _initial(s, data)
    recruits = s.outputs.series["recruitment"][:-1, 0]
    total = recruits.sum(1) / data.sexes
    own = spec.total.deviations if isinstance(spec.total, Parameter) else None
    try:
        if spec.total is None:
            raise Inexpressible("GMACS has one total")
        base = s.base(spec.total) if isinstance(spec.total, Parameter) else s.product(spec.total)
        mean = s.logarithm(base.times(Product(1 / data.sexes)), "recruitment.total")
    except Inexpressible as reason:
        s.hold(spec, "recruitment.total", reason)
        mean = Varying(fixed(np.log(total).mean()))
    c.core["log_unfished_recruits" if c.initial == 0 else "log_mean_recruits"] = mean
    shifts = np.round(np.log(total) - mean.base.value, 13)
    years = s.grid.year_mask(own.years)[:-1] | (abs(shifts) > 1e-9) if own else np.ones(len(total))
    first, last = np.flatnonzero(years)[[0, -1]]
    c.recruit_years = (s.grid.first + int(first), s.grid.first + int(last))
    c.recruit_deviations = shifts[first : last + 1].tolist()
    logits = np.log(recruits[:, 0] / recruits[:, -1])
    c.sex_logits = np.round(logits[first : last + 1], 13).tolist()
    if data.sexes == 2:
        _male_share(s, logits)
    _sizes(s, data)
    if c.initial == 0:
        recruits = s.model.initial.recruits
        start = s.yearly(recruits)[0] if recruits else total[0] * data.sexes
        if abs(math.log(start) - mean.base.value) > 1e-9 or recruits is None:
            s.lose("initial.recruits: GMACS's equilibrium has the mean recruits of one sex.")
    return _density(s, own or Deviations.model_validate({"phase": 0}), data)


def _density(s: Source, spec: Deviations, data: Data) -> bool:
    c, where = s.control, "recruitment.total.deviations"
    allowed = ("years", "values", "bounds", "phase", "sd", "mean", "autocorrelation")
    s.only(spec, where, *allowed, "scored_years", "bias_correction", "bias_in")
    c.recruit_phase = int(np.max(spec.phase)) or -1
    scored = s.grid.year_mask(spec.scored_years or spec.years)[:-1].all()
    if c.recruit_phase > 0 and (spec.sd is None or not scored):
        s.lose(f"{where}: GMACS gives them a normal density in every model year.")
    try:
        c.core["log_recruitment_sd"] = s.logarithm(spec.sd or 10.0, f"{where}.sd")
    except Inexpressible:
        c.core["log_recruitment_sd"] = Varying(fixed(math.log(s.constant(spec.sd, f"{where}.sd"))))
    c.core["recruitment_autocorrelation"] = Varying(s.varying(spec.autocorrelation, where).base)
    shares = s.yearly(spec.bias_correction)[:-1]
    ramp = _ramp(s.grid.first, shares[0], shares[1])
    c.bias_ramp = ramp or (0, 0, 0, 0)
    if ramp is None or np.ptp(shares[1:]) or (shares.any() and spec.bias_in == "value"):
        s.lose(f"{where}: GMACS corrects bias in the density, by one share after the first year.")
    name = s.names.get(id(s.model.recruitment.total))
    smooth = [f"diff({name}.deviations{years})" for years in ("", "[first:last]")]
    s.weigh(6, 2 * s.take_penalty(*smooth))
    mean = s.constant(spec.mean, f"{where}.mean")
    doubled = data.sexes == 2 and abs(mean + math.log(2)) < 1e-12 and not c.shared_growth
    if mean and not doubled:
        s.lose(f"{where}.mean has no counterpart, and is left out.")
    return doubled


def _ramp(year: int, first: float, later: float) -> tuple[int, ...] | None:
    """The four years of a ramp that has these two values in the first two model years."""
    ramps = [(0, 0, 0, 0), (year - 2, year - 1, 9998, 9999)]
    for length in range(1, 3000):
        start, end = year + 1 - round(later * length), year + 1 + round(later * length)
        ramps += [(start, start + length, 9998, 9999), (0, 0, end - length, end)]
    for ramp in ramps:
        if abs(bias_ramp(year, *ramp) - first) + abs(bias_ramp(year + 1, *ramp) - later) < 1e-12:
            return ramp
    return None


def _male_share(s: Source, logits: np.ndarray) -> None:
    c, spec = s.control, s.model.recruitment.male_share
    c.male_share = tidy(1 / (1 + math.exp(-np.mean(c.sex_logits))))
    if isinstance(spec, Parameter) and (own := spec.deviations) and np.any(own.phase):
        c.sex_phase = int(np.max(own.phase))
        alike = all(getattr(own, key) == value for key, value in _LOGIT.items())
        level = spec.model_copy(update={"deviations": None})
        if not alike or s.is_estimated(level) or abs(logits.mean()) > 1e-9:
            s.lose("recruitment.male_share: GMACS has centred logits about 0.5, with sd 2.")
    else:
        s.hold(spec, "recruitment.male_share", Inexpressible("GMACS estimates only its deviations"))
    if abs(np.abs(logits).sum() - np.abs(c.sex_logits).sum()) > 1e-9:
        s.lose("recruitment.male_share is 0.5 in GMACS in years without a deviation of recruits.")
    ratios = ("log(sum(recruits.female) / sum(recruits.male))",)
    s.weigh(7, s.take_penalty(*ratios, "log(sum(recruits.female)) - log(sum(recruits.male))"))


def _sizes(s: Source, data: Data) -> None:
    c, rules, names = s.control, s.model.recruitment.sizes, ("recruit_size", "recruit_size_scale")
    sexes = range(1, data.sexes + 1)
    shares = [s.at_size(s.stock.recruitment.rows, "recruitment.sizes", h)[-2] for h in sexes]
    c.recruit_classes = [int(np.flatnonzero(share)[-1]) + 1 for share in shares]
    try:
        forms = [_gamma(s, data, s.rule(rules, h)) for h in sexes]
        if forms[0][0] != forms[-1][0]:
            raise Inexpressible("GMACS has one curve for both sexes")
        c.recruit_sizes = forms[0][0]
        c.recruit_classes = [form[1] for form in forms]
        _size_rows(s, names, [form[2] for form in forms])
    except Inexpressible as reason:
        if max(c.recruit_classes) > 1:
            s.lose(f"recruitment.sizes: {reason}, so a gamma of like mean and spread is used.")
        c.recruit_sizes, moments = 0, []
        for share in shares:
            mean = np.average(data.midpoints, weights=share)
            variance = np.average((data.midpoints - mean) ** 2, weights=share)
            variance = max(variance, (data.breaks[1] - data.breaks[0]) ** 2 / 12)
            moments.append((Product(mean), Product(variance / mean)))
        _size_rows(s, names, moments)


def _size_rows(s: Source, names: tuple[str, str], by_sex: list[Any]) -> None:
    for name, male, female in zip(names, by_sex[0], by_sex[-1], strict=True):
        s.control.core[name] = p = s.varying(male, "recruitment.sizes")
        if p.blocks:
            raise Inexpressible("GMACS has one distribution for all years")
        if len(by_sex) == 2:
            offset = s.logarithm(female.times(male, -1), "recruitment.sizes")
            s.control.core[f"{name}_female_offset"] = offset


def _gamma(s: Source, data: Data, rule: Any) -> tuple[int, int, tuple[Product, Product]]:
    """GMACS's option, the last class, and its two parameters."""
    function, z = form_of(rule, "max_size", "tails"), data.midpoints
    last = int(s.grid.bin_of(rule.max_size or np.inf)) + 1
    if function not in ("gamma_beta", "gamma_density"):
        raise Inexpressible("GMACS has only a gamma with mean and beta")
    mean, beta = (s.product(rule.arguments[key]) for key in ("mean", "beta"))
    if function == "gamma_beta" and rule.tails == "truncate":
        return 0, last, (mean, beta)
    origin = s.constant(rule.arguments.get("origin", -1.0), "recruitment.sizes.origin")
    piled = rule.tails == "accumulate" or last == data.classes
    if not piled or abs(origin - z[0] + (z[1] - z[0]) / 2) > 1e-9:
        raise Inexpressible("GMACS treats the gamma's tails or origin otherwise")
    return 1, last, (mean.times(beta), beta)


def _initial(s: Source, data: Data) -> None:
    c, spec = s.control, s.model.initial
    s.only(spec, "initial", "method", "numbers", "total", "recruits")
    cells = len(data.groups) * data.shells
    if spec.method != "numbers":
        c.initial = 0 if spec.method == "equilibrium" else 5
        constant = s.model.constants.get("penalties", {}).get(PENALTIES[10], 0.0)
        s.weigh(10, float(f"{constant / (cells * (data.classes - 1) * LOG_ROOT_2PI):.12g}"))
        return
    try:
        groups = [_group(s, data, *key) for key in product(data.groups, s.grid.classes["shell"])]
        c.initial_rows = [p for _, rows in groups for p in rows]
        for name, _ in groups:
            s.weigh(10, 2 * s.take_penalty(f"diff({name})"))
        if spec.total is not None:
            _scaled(s, groups)
    except Inexpressible as reason:
        s.hold(spec, "initial", reason)
        numbers = s.outputs.state.course.start[0, 0, :, ::-1].ravel()
        c.initial = 2
        c.initial_rows = [Varying(fixed(math.log(n) if n > 0 else -100)) for n in numbers]


def _group(s: Source, data: Data, group: tuple[int, int], shell: str) -> tuple[str, list[Varying]]:
    """The name of one class's log numbers, if they have one, and their rows."""
    classes = {"maturity": MATURITIES[group[1]]} if data.maturities == 2 else {}
    rule = s.rule(s.model.initial.numbers, group[0], shell=shell, **classes)
    if rule is None:
        return "", [Varying(fixed(-100)) for _ in range(data.classes)]
    if isinstance(rule, Curve) and (form_of(rule, "transform"), rule.transform) == (
        "values",
        "exp",
    ):
        values = rule.arguments["values"]
        name = values if isinstance(values, str) else s.names.get(id(values), "")
        return name, [
            Varying(s.varying(x, "initial").base) for x in s.elements(values, data.classes)
        ]
    values = (
        rule.arguments["values"] if isinstance(rule, Curve) and form_of(rule) == "values" else rule
    )
    return "", [s.logarithm(x, "initial") for x in s.elements(values, data.classes)]


def _scaled(s: Source, groups: list[tuple[str, list[Varying]]]) -> None:
    """Initial condition 3, which needs a cell fixed at 0 and penalises the others."""
    c = s.control
    zeros = [n for n, p in enumerate(c.initial_rows) if not p.base.estimated and not p.base.value]
    if not zeros:
        raise Inexpressible("GMACS scales to a total only if one log number is fixed at 0")
    c.core["log_initial_numbers"] = s.logarithm(s.model.initial.total, "initial.total")
    c.initial, c.reference_cell = 3, zeros[0] + 1
    del c.initial_rows[zeros[0]]
    for name, rows in groups:
        free = [n for n, p in enumerate(rows, 1) if p.base.estimated]
        if free and s.take_penalty(name, f"{name}[{format_years(free)}]") != 1:
            s.lose("initial.total: GMACS adds the squares of the log numbers to the objective.")
