"""Weight, natural mortality and growth, from our terms into GMACS's."""

from typing import Any

import numpy as np

from crabsafe.convert.gmacs.export_values import (
    SELECTOR,
    Inexpressible,
    Product,
    Source,
    changed,
    fixed,
    varies,
)
from crabsafe.convert.gmacs.inputs import MATURITIES, Data, Mortality, Process, Varying
from crabsafe.convert.gmacs.write import as_spans
from crabsafe.schema.curves import Curve
from crabsafe.schema.parameters import Parameter

GIVEN_ONLY = Inexpressible("GMACS takes it as given")
_MATRICES = {
    ("gamma", "increment", "accumulate"): 3,
    ("gamma", "size", "truncate"): 4,
    ("normal", "increment", "accumulate"): 8,
    ("normal", "size", "accumulate"): 8,
}


def form_of(curve: Any, *options: str) -> str:
    """The function of a curve that uses no options but these."""
    if not isinstance(curve, Curve) or not curve.form:
        raise Inexpressible("GMACS has no such curve")
    if others := changed(curve, "curve", *SELECTOR, *options):
        raise Inexpressible(f"GMACS has no option like {others[0]}")
    return curve.form.function


def weight_and_maturity(s: Source, data: Data) -> None:
    c, model, sexes = s.control, s.model, range(1, data.sexes + 1)
    s.hold(model.weight, "weight", GIVEN_ONLY)
    weights = [s.at_size(s.stock.biomass, "weight", h, m) for h, m in data.groups]
    c.weight_type = 3 if np.ptp(weights, axis=1).any() else 2
    c.weights = [w if c.weight_type == 3 else w[0] for w in weights]
    s.hold(model.proportion_mature, "proportion_mature", GIVEN_ONLY)
    rows = s.stock.rows["proportion_mature"]
    mature = np.array([s.at_size(rows, "proportion_mature", h, 1) for h in sexes])
    if np.ptp(mature[:, :-1], axis=1).any():
        s.lose("proportion_mature changes by year, so that of the last year is used.")
    c.mature = mature[:, -2]
    c.legal = np.zeros(c.mature.shape)
    c.functional_maturity = data.maturities == 2 and bool(model.proportion_mature)
    male, female = (model.mature_biomass.get(sex, 0.0) for sex in ("male", "female"))
    c.male_weight = -1 if male == female == 1 else min(male, 1)
    if male > 1 or (data.sexes == 2 and c.male_weight >= 0 and abs(male + female - 1) > 1e-12):
        s.lose("mature_biomass: GMACS weights the sexes by lambda and 1 - lambda.")


def natural_mortality(s: Source, data: Data) -> None:
    """Each group as a mirror of an earlier one, an offset from it, or a parameter of its own."""
    earlier: list[tuple[Any, Any]] = []
    for h, m in data.groups:
        classes = {"maturity": MATURITIES[m]} if data.maturities == 2 else {}
        try:
            rule = s.rule(s.model.natural_mortality, h, **classes)
            if isinstance(rule, Curve):
                shape = rule.model_dump(exclude=SELECTOR)
                same = [n for n, (other, _) in enumerate(earlier, 1) if other == shape]
                group = Mortality(mirror=same[0]) if same else _stepped(s, data, rule)
                earlier.append((shape, None))
            else:
                group = _related(s, s.product(rule), earlier)
        except Inexpressible as reason:
            s.hold(s.model.natural_mortality, "natural_mortality", reason)
            rows = s.stock.rows["natural_mortality"]
            group = _given_mortality(s, s.at_size(rows, "natural_mortality", h, m)[:-1])
            earlier.append((None, None))
        s.control.mortality.append(group)


def _related(s: Source, yearly: Product, earlier: list[tuple[Any, Any]]) -> Mortality:
    """`earlier` holds each earlier group's M by year and its base, and gains this group's."""
    own = [s.specs[name] for name, how in yearly.powers if how == "plain" and name not in s.claimed]
    spec = own[0] if len(yearly.powers) == len(own) == 1 and yearly.coefficient == 1 else None
    base = s.base(spec) if spec else yearly
    multiplies = bool(spec and any(block.effect == "exp" for block in spec.blocks))
    group = None
    for n, (other, other_base) in enumerate(earlier, 1):
        if group is None and other == yearly and yearly.powers:
            group, base = Mortality(mirror=n), other_base
        for reference in (other_base, other) if other_base and other_base.powers else ():
            offset = base.times(reference, -1)
            is_offset = all(how == "exp" and x not in s.claimed for x, how in offset.powers)
            if group is None and is_offset and len(offset.powers) < 2:
                p = s.logarithm(offset, "natural_mortality")
                if spec and varies(spec):
                    s.claimed.update(name for name, _ in yearly.powers)
                    p = s.in_time(p, spec, "natural_mortality", "mortality", 1.0)
                group = Mortality(p, n, 0, n * (reference != other_base), multiplies)
                base = other_base.times(offset)
    if group is None:
        p = s.varying(yearly, "natural_mortality", "mortality")
        s.claimed.update(name for name, _ in yearly.powers)
        group = Mortality(p, multiplies=any(row.relative for row in p.blocks))
    earlier.append((yearly, base))
    return group


def _stepped(s: Source, data: Data, rule: Curve) -> Mortality:
    if form_of(rule, "multiplier") != "steps" or s.is_estimated(rule.arguments["breaks"]):
        raise Inexpressible("GMACS has only steps by size")
    sizes = [s.constant(size, "breaks") for size in rule.arguments["breaks"]]
    breaks = (np.searchsorted(data.midpoints, sizes) + 1).tolist()
    values = s.elements(rule.arguments["values"], len(breaks) + 1)
    first, *later = (s.varying(x, "natural_mortality", "mortality") for x in values)
    time = s.varying(rule.multiplier or 1.0, "natural_mortality", "mortality")
    plain = time.base.value == 1 and not time.base.estimated
    if any(p.blocks for p in (first, *later)) or not (
        plain and all(b.relative for b in time.blocks)
    ):
        raise Inexpressible("GMACS can only multiply all sizes in a block")
    first.spans, first.blocks = time.spans, time.blocks
    return Mortality(first, multiplies=True, breaks=breaks, break_rows=[p.base for p in later])


def _given_mortality(s: Source, values: np.ndarray) -> Mortality:
    if not np.ptp(values, axis=1).any():
        return Mortality(s.frozen(values[:, 0], "mortality"))
    if np.ptp(values, axis=0).any():
        s.lose("natural_mortality changes by size and by year, so that of the last year is used.")
    starts = np.flatnonzero(np.diff(values[-1])) + 1
    rows = [fixed(values[-1, i]) for i in starts]
    return Mortality(Varying(fixed(values[-1, 0])), breaks=(starts + 1).tolist(), break_rows=rows)


def growth(s: Source, data: Data) -> None:
    c, model = s.control, s.model
    c.terminal_molt = model.terminal_molt
    rules = [*model.growth, *model.molting]
    c.shared_growth = data.sexes == 2 and s.is_estimated(rules) and not any(r.sex for r in rules)
    for h, size in enumerate(data.last_class, 1):
        copied = h == 2 and c.shared_growth
        # Immature crab are GMACS's maturity 2, and the only ones that matter after a terminal molt.
        molters = 2 * model.terminal_molt
        try:
            c.growth.append(_copy(c.growth[0]) if copied else _growth(s, data, h))
        except Inexpressible as reason:
            s.hold(model.growth, "growth", reason)
            index = s.stock.growth.index[:, 0, h - 1, 0, 0]
            c.growth.append(_given(s, 1, s.outputs.state.matrices[index][:, :size, :size]))
        try:
            c.molting.append(Process(1) if copied else _molting(s, h))
        except Inexpressible as reason:
            s.hold(model.molting, "molting", reason)
            chances = s.at_size(s.stock.rows["molting"], "molting", h, molters)
            c.molting.append(_given(s, 0, chances[:, :size]))
        if data.maturities == 2:
            s.hold(model.maturation, "maturation", GIVEN_ONLY)
            chances = s.at_size(s.stock.rows["maturation"], "maturation", h)
            c.maturation.append(_given(s, 0, chances[:, :size]))


def _copy(male: Process) -> Process:
    """Fixed stand-ins for the females' growth, which GMACS reads and then overwrites."""
    rows = [
        Varying(fixed(p.base.value), p.spans, [fixed(b.value) for b in p.blocks])
        for p in male.parameters
    ]
    return Process(male.type, rows, male.spans, male.given, male.increment)


def _given(s: Source, kind: int, values: np.ndarray) -> Process:
    """Values by year, as one block for each run of years. The last block runs a year further."""
    changes = [i for i in range(1, len(values) - 1) if not np.array_equal(values[i], values[i - 1])]
    years = s.grid.years.tolist()
    spans = [as_spans(years[a:b])[0] for a, b in zip(changes, [*changes[1:], None], strict=False)]
    return Process(kind, spans=tuple(spans), given=[values[i] for i in (0, *changes)])


def _molting(s: Source, h: int) -> Process:
    rule = s.rule(s.model.molting, h)
    if rule is None:
        return Process(1)
    if form_of(rule, "falling") != "logistic_cv" or not rule.falling:
        raise Inexpressible("GMACS's molting is a falling logistic with z50 and cv")
    return Process(2, [s.varying(rule.arguments[key], f"molting.{key}") for key in ("z50", "cv")])


def _growth(s: Source, data: Data, h: int) -> Process:
    rule = s.rule(s.model.growth, h)
    if rule is None or rule.matrix is not None:
        raise GIVEN_ONLY
    kind = _MATRICES.get((rule.distribution, rule.of, rule.tails))
    spread = rule.sd if kind == 8 else rule.beta
    if not kind or spread is None or isinstance(spread, Curve) or rule.max_bins:
        raise Inexpressible("GMACS has no such distribution of growth")
    if kind != 3 and data.last_class[h - 1] < data.classes:
        raise Inexpressible("GMACS has only gamma increments for a sex with fewer size classes")
    if rule.min_increment is not None:
        s.lose("growth.min_increment has no counterpart, and is left out.")
    increment, rows = _mean_growth(s, data, rule.increment or rule.size_after, bool(rule.increment))
    if increment == 4:
        rows.append(s.logarithm(spread, "growth", "growth"))
    else:
        rows.append(s.varying(spread, "growth"))
    return Process(kind, rows, increment=increment)


def _mean_growth(
    s: Source, data: Data, curve: Any, is_increment: bool
) -> tuple[int, list[Varying]]:
    if isinstance(curve, Parameter) and is_increment:
        return 3, [s.varying(x, "growth.increment") for x in s.elements(curve, data.classes)]
    function, given = form_of(curve), curve.arguments
    if is_increment and function == "linear":
        slope = s.varying(given["slope"], "growth.increment.slope", sign=-1)
        return 1, [s.varying(given["intercept"], "growth.increment.intercept"), slope]
    if is_increment and function == "values":
        values = s.elements(given["values"], data.classes)
        return 3, [s.varying(x, "growth.increment") for x in values]
    if not is_increment and function == "power" and "reference" not in given:
        a = s.logarithm(given["a"], "growth.size_after.a", "growth")
        return 4, [a, s.varying(given["b"], "growth.size_after.b")]
    if not is_increment and function == "power_points":
        return 5, [s.varying(given[key], f"growth.{key}") for key in ("z1", "y1", "z2", "y2")]
    raise Inexpressible("GMACS has no such curve of mean growth")
