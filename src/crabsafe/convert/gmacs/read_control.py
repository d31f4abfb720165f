"""GMACS's control file."""

import math

import numpy as np

from crabsafe.convert.gmacs.inputs import (
    GIVEN,
    ONE,
    ZERO,
    Control,
    Data,
    Gear,
    Mortality,
    Process,
    Row,
    Sample,
    Survey,
    core_names,
    periods,
)
from crabsafe.convert.gmacs.read_rows import RowReader
from crabsafe.convert.tokens import Tokens

_CURVE_ROWS = {2: 2, 3: 2, 4: 3, 5: 0, 6: 0, 7: 4, 10: 1, 11: 0, 13: 5, 14: 2}


def read_control(tokens: Tokens, version: float, data: Data, peel: int) -> Control:
    """Read a control file in the layout of a version."""
    reader = _ControlReader(tokens, version, data, peel)
    reader.block_groups()
    reader.general()
    reader.core()
    reader.weight_and_maturity()
    reader.growth()
    reader.mortality()
    reader.curves()
    reader.surveys()
    reader.fishing()
    reader.compositions()
    reader.emphasis()
    return reader.control


class _ControlReader(RowReader):
    def __init__(self, tokens: Tokens, version: float, data: Data, peel: int) -> None:
        super().__init__(tokens, version, data.first_year, data.last_year - peel)
        self.data, self.peel = data, peel
        self.control = Control(gears=[Gear() for _ in data.fleets])

    def general(self) -> None:
        t, c, data = self.t, self.control, self.data
        t.block = "general controls"
        first = t.integer("the first year of recruitment deviations", 0, self.last) or self.first
        t.as_integer(first, "the first year of recruitment deviations", self.first)
        last = t.integer("their last year", first + self.peel, data.last_year)
        c.recruit_years = (first, last - self.peel)
        c.terminal_molt = bool(t.integer("terminal molt", 0, data.maturities - 1))
        c.recruit_phase = t.integer("the phase of recruitment deviations", -999, 999)
        sex_phase = t.integer("the phase of the sex ratio", -999, 999)
        c.sex_phase = sex_phase if data.sexes == 2 else -1
        c.male_share = t.number("the male share of recruits", 0, 1)
        c.initial = t.choice("the initial condition", {str(n): n for n in (0, 1, 2, 3, 5)})
        cells = data.sexes * data.maturities * data.shells * data.classes
        limits = (1, cells) if c.initial == 3 else (-1e9, 1e9)
        c.reference_cell = t.integer("the reference size class", *limits)
        c.male_weight = t.number("lambda", high=1)
        c.stock_recruit = t.integer("the stock-recruit curve", 0, 1)
        t.flag("the flag for a mean sex ratio")
        c.equilibrium_years = t.integer("the years to equilibrium", 2, 100_000)
        c.deviation_phase = t.integer("the phase of deviations", -999, 999)
        c.bias_ramp = tuple(t.integer("a year of the bias ramp") for _ in range(4))
        forced = 25 <= self.version < 29
        c.recruit_sizes = t.flag("the option for recruit sizes") if self.version >= 29 else forced
        c.shared_growth = self.version > 32 and t.flag("the flag for shared growth")

    def core(self) -> None:
        c, data = self.control, self.data
        self.t.block = "core parameters"
        names = core_names(data.sexes)
        cells = data.sexes * data.maturities * data.shells * data.classes
        count = len(names) + {1: len(data.fleets), 2: cells, 3: cells - 1}.get(c.initial, 0)
        rows = self.table(count) if self.version >= 32 else self.old_core(count)
        c.core, c.initial_rows = dict(zip(names, rows, strict=False)), rows[len(names) :]

    def weight_and_maturity(self) -> None:
        t, c, data = self.t, self.control, self.data
        t.block = "weight and maturity at size"
        c.weight_type = t.integer("the weight option", 1, 3)
        groups = len(data.groups)
        if c.weight_type == 1:
            c.weights = list(t.rows(groups, 2, "a length-weight parameter", 0))
        elif c.weight_type == 2:
            c.weights = list(t.rows(groups, data.classes, "a weight", 0))
        else:
            years = data.last_year - data.first_year + 2
            c.weights = [t.rows(years, data.classes, "a weight", 0) for _ in range(groups)]
        c.mature = t.rows(data.sexes, data.classes, "a proportion mature", 0, 1)
        c.legal = t.rows(data.sexes, data.classes, "a proportion legal", 0, 1)
        t.block = "growth controls"
        c.recruit_classes = t.integers(data.sexes, "the last recruit class", 1, data.classes)
        c.functional_maturity = t.flag("functional maturity")

    def growth(self) -> None:
        t, c, data = self.t, self.control, self.data
        for _ in range(data.sexes):
            matrix, increment, group = t.integers(3, "a growth option")
            t.as_integer(matrix, "the type of growth matrix", 1, 8)
            if matrix in (3, 4, 8):
                t.as_integer(increment, "the type of increment", 1, 5)
            c.growth.append(Process(matrix, spans=self.spans(group), increment=increment))
        for processes in (c.molting, c.maturation)[: data.maturities]:
            for _ in range(data.sexes):
                kind, group = t.integers(2, "a molting or maturation option")
                t.as_integer(kind, "the type of molting or maturation", 0, 3)
                processes.append(Process(kind, spans=self.spans(group)))
        t.block = "growth parameters"
        for process in c.growth:
            by_increment = {1: 3, 4: 3, 5: 5}.get(process.increment, data.classes + 1)
            rows = {1: 0, 2: 0, 5: 3, 6: 3, 7: 4}.get(process.type, by_increment)
            process.parameters = self.table(rows)
        for process in (*c.molting, *c.maturation):
            process.parameters = self.table({2: 2, 3: data.classes}.get(process.type, 0))
        self.given_growth()

    def given_growth(self) -> None:
        t, c, data = self.t, self.control, self.data
        given = (
            ("given growth matrices", c.growth, (1, 2)),
            ("given molting probabilities", c.molting, (0,)),
            ("given maturation probabilities", c.maturation, (0,)),
        )
        for t.block, processes, types in given:
            for process, size in zip(processes, data.last_class, strict=False):
                if process.type not in types:
                    continue
                count = len(periods(process.spans, self.first, self.last))
                if processes is c.growth:
                    process.given = [
                        t.rows(size, size, "a probability", 0, 1).T for _ in range(count)
                    ]
                else:
                    process.given = list(t.rows(count, size, "a probability", 0, 1))

    def mortality(self) -> None:
        t, c = self.t, self.control
        t.block = "natural mortality"
        controls = []
        for earlier in range(len(self.data.groups)):
            words = t.words(13, "a row of controls", earlier > 0)
            relative, mirror, pattern = (
                t.as_integer(words[n], "an earlier group", 0, max(earlier, n == 0))
                for n in (0, 4, 12)
            )
            spline = t.as_integer(words[1], "the type of M", 0, 1)
            knots = spline * t.as_integer(words[2], "the number of knots", 0, 100)
            breaks = t.as_integer(words[3], "the number of size breaks", 0, self.data.classes)
            multiplies = bool(t.as_integer(words[6], "the block function", 0, 1))
            c.mortality.append(
                Mortality(None, relative * (earlier > 0), mirror, pattern, multiplies)
            )
            controls.append((knots, breaks, self.variation([words[5], *words[7:12]])))
        for group, (_, breaks, _) in zip(c.mortality, controls, strict=True):
            group.breaks = t.integers(breaks, "a size break's class", 1, self.data.classes)
        for group, (knots, breaks, variation) in zip(c.mortality, controls, strict=True):
            if not group.mirror:
                base, *rows = self.rows(1 + breaks + 2 * knots)
                group.break_rows, group.spline = rows[:breaks], rows[breaks:]
                group.parameter = self.complete(base, variation)

    def curves(self) -> None:
        t, c, data = self.t, self.control, self.data
        fleets = len(data.fleets)

        def by_sex(what: str, low: int, high: int) -> list[list[int]]:
            return [t.integers(fleets, what, low, high) for _ in range(data.sexes)]

        t.block = "selectivity and retention controls"
        own = [t.integers(fleets, "the flag for selectivity by sex", 0, 1)]
        types = [by_sex("a selectivity type", -fleets, 14)]
        hosts = t.integers(fleets, "the fleet that another lies within", 0, fleets)
        extra = by_sex("a number of extra parameters", 0, data.classes)
        top = by_sex("the flag for a maximum of 1", 0, 1)
        unit = by_sex("the class that is set to 1", 0, data.classes)
        own.append(t.integers(fleets, "the flag for retention by sex", 0, 1))
        types.append(by_sex("a retention type", -fleets, 14))
        kept = by_sex("a retention flag", 0, 1)
        by_sex("a number of extra parameters", 0, data.classes)
        maximum = by_sex("the flag for maximum retention", 0, 1)
        swap = {ZERO: ONE, ONE: ZERO} if self.version < 29 else {}
        for k, gear in enumerate(c.gears):
            gear.host, gear.by_sex = hosts[k], (bool(own[0][k]), bool(own[1][k]))
            for h in range(data.sexes):
                caught, retained = (
                    Process(swap.get(kind[h][k], kind[h][k]), extra=extra[h][k]) for kind in types
                )
                caught.unit_class = data.classes if top[h][k] else unit[h][k]
                retained.kept, retained.has_maximum = bool(kept[h][k]), bool(maximum[h][k])
                gear.selectivity.append(caught)
                gear.retention.append(retained)
        self.curve_parameters()

    def curve_parameters(self) -> None:
        t, c, data = self.t, self.control, self.data
        t.block = "selectivity and retention parameters"
        for n, kind in enumerate(("selectivity", "retention")):
            for h in range(data.sexes):
                for gear in c.gears:
                    curve = getattr(gear, kind)[h]
                    if curve.type >= 0 and (h == 0 or gear.by_sex[n]):
                        extra = curve.extra
                        rows = {0: data.classes, 1: extra, 8: 2 + extra} | _CURVE_ROWS
                        count = rows.get(curve.type, 2 * extra)
                        curve.parameters = self.table(count + curve.has_maximum, logged=True)
        t.block = "given selectivity"
        years = data.last_year - data.first_year + 2
        for curve in c.curves():
            if curve.type == GIVEN:
                curve.given = list(t.rows(years, data.classes, "a selectivity"))

    def surveys(self) -> None:
        t, c = self.t, self.control
        count = len(self.data.index_kinds)
        t.block = "catchability"
        variations = []
        for n in range(count):
            words = t.words(10, "a row of controls", n > 0)
            survey = Survey(
                analytic=bool(t.as_integer(words[0], "the flag for analytic q", 0, 1)),
                precision=t.as_number(words[1], "lambda", 1e-12),
                emphasis=t.as_number(words[2], "the emphasis", 0),
                q_mirror=t.as_integer(words[3], "the earlier index that q mirrors", 0, n),
            )
            c.surveys.append(survey)
            variations.append(self.variation(words[4:]))
        for survey, variation in zip(c.surveys, variations, strict=True):
            survey.q = None if survey.q_mirror else self.complete(self.rows(1)[0], variation)
        t.block = "extra CV"
        for n, survey in enumerate(c.surveys):
            words = t.words(7, "a row of controls", n > 0)
            survey.cv_mirror = t.as_integer(words[0], "the earlier index that it mirrors", 0, n)
            variations[n] = self.variation(words[1:])
        for survey, variation in zip(c.surveys, variations, strict=True):
            if not survey.cv_mirror:
                survey.cv = self.complete(self.rows(1, logged=True)[0], variation, logged=True)

    def fishing(self) -> None:
        t = self.t
        t.block = "fishing mortality"
        for k, gear in enumerate(self.control.gears):
            words = t.words(12, "a row of controls", k > 0)
            f, ratio, early, late = (t.as_number(x, "an initial F or sd", 0) for x in words[:4])
            phases = [t.as_integer(word, "a phase", -999, 999) for word in words[4:6]]
            bounds = [self.bounds(words[n], words[n + 1]) for n in (6, 8, 10)]
            gear.initial_f, gear.initial_ratio, gear.penalty_sd = f, ratio, (early, late)
            gear.log_f = Row(math.log(f + 1e-14), *bounds[0], phase=phases[0], line=t.line)
            gear.log_ratio = Row(math.log(ratio + 1e-14), *bounds[2], phase=phases[1], line=t.line)
            gear.deviation_bounds = bounds[1]

    def compositions(self) -> None:
        t, c = self.t, self.control
        t.block = "composition controls"
        n, new = len(self.data.compositions), self.version >= 15
        columns = [
            t.integers(n, "a likelihood", 0, 7),
            t.integers(n, "the flag for tail compression", 0, 1),
            t.numbers(n, "a compression limit", 0, 1).tolist() if new else [0.0] * n,
            t.integers(n, "a group number", 1, 2 * n),
            t.integers(n, "the kind of prediction", -2 if self.version >= 35 else 1, 2),
            t.numbers(n, "lambda", 1e-12).tolist(),
            t.numbers(n, "an emphasis", 0).tolist(),
            t.integers(n, "the index for q", 0, len(c.surveys)) if new else [0] * n,
        ]
        c.samples = [Sample(*values) for values in zip(*columns, strict=True)]
        t.block = "sample size multipliers"
        c.dispersions = self.rows(int(np.max(columns[3], initial=0)), logged=True)

    def emphasis(self) -> None:
        t, c = self.t, self.control
        t.block = "emphasis and penalty weights"
        c.tag_emphasis = t.number("the emphasis on tags", 0)
        c.catch_emphasis = t.numbers(len(self.data.catch), "an emphasis on catch", 0).tolist()
        weights = t.rows(len(c.gears), 4, "a weight on F deviations", 0)
        for gear, row in zip(c.gears, weights, strict=True):
            gear.penalties = row.tolist()
        c.penalties = {n: t.number(f"the weight of penalty {n}", 0) for n in range(1, 14)}
        t.expect("9999")
