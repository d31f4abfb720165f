"""The files of a GMACS run, in the layout of 2.20.34 or 2.20.31, with a label on every part."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from crabsafe.convert.gmacs.estimates import Vector, file_order
from crabsafe.convert.gmacs.inputs import (
    GIVEN,
    PENALTIES,
    SEXES,
    WINDOWS,
    Data,
    Inputs,
    Process,
    Row,
    Span,
    Varying,
)
from crabsafe.convert.gmacs.read import EXPORTED, version_name

_ROW = "initial lower upper prior p1 p2 phase"
_VARIATION = "block_group link covariate deviation_type deviation_blocks deviation_sd"


class Text:
    """A file that is being written."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def __str__(self) -> str:
        return "\n".join(self.lines) + "\n"

    def comment(self, text: str) -> None:
        self.lines += [f"# {line}" for line in text.splitlines()]

    def line(self, label: str, *values: Any) -> None:
        words = [x if isinstance(x, str) else repr(float(x)).removesuffix(".0") for x in values]
        if words:
            self.lines.append(" ".join([*words, f" # {label}"] if label else words))

    def table(self, label: str, rows: Iterable[Iterable[Any]]) -> None:
        self.comment(label)
        for row in rows:
            self.line("", *row)


def render(inputs: Inputs, header: str) -> dict[str, str]:
    """The text of each file, by name."""
    setup = inputs.setup
    files = {
        "gmacs.dat": _setup(inputs),
        setup.data.name: _data(inputs.data),
        setup.control.name: _Control(inputs).text(),
        setup.projection.name: _projection(inputs),
        "gmacs.pin": _pin(inputs),
    }
    top = Text()
    top.comment(f"{EXPORTED} {version_name(inputs.version)}. {header}")
    return {name: f"{top}{text}" for name, text in files.items()}


def _setup(inputs: Inputs) -> Text:
    t, setup = Text(), inputs.setup
    for kind in ("data", "control", "projection"):
        t.line(f"{kind} file", getattr(setup, kind).name)
    t.line("weight unit", setup.weight_unit)
    t.line("numbers unit", setup.numbers_unit)
    t.line("stock", setup.stock)
    t.line("jitter", *[0] * (1 + (inputs.version >= 34)), 0.1)
    t.line("standard errors of reference points, recruits, MMB, mean F, dynamic B0", 1, 1, 1, 0, 0)
    t.line("years to peel", setup.peel)
    t.line("last phase", setup.last_phase)
    t.line("function calls (-1 for no limit)", -1)
    t.line("compute reference points", 1)
    t.line("use gmacs.pin", setup.uses_pin)
    t.line("verbosity", 0)
    t.line("end", 9999)
    return t


def _data(data: Data) -> Text:
    t = Text()
    t.line("first and last year", data.first_year, data.last_year)
    t.line("seasons", len(data.continuous))
    t.line("fleets", len(data.fleets))
    t.line("sexes, shell conditions, maturity states", data.sexes, data.shells, data.maturities)
    t.line("size classes", data.classes)
    seasons = (data.recruit_season, data.growth_season, data.mating_season, data.output_season)
    t.line("seasons of recruitment, growth, MMB and reported numbers", *seasons)
    t.line("last size class of each sex", *data.last_class)
    t.line("size breaks", *data.breaks)
    by_year = bool(np.ptp(data.m_shares, axis=0).any())
    t.line("shares of M: 1 for all years, 2 by year", 1 + by_year)
    t.table("share of M in each season", data.m_shares[: None if by_year else 1])
    t.line("fleet names", *data.fleets)
    t.line("season types: 0 instantaneous, 1 continuous", *data.continuous)
    t.line("catch: numeric format", 0)
    t.line("frames", len(data.catch))
    t.line("rows in each", *map(len, data.catch))
    for frame in data.catch:
        columns = "year season fleet sex catch cv type units multiplier effort handling_mortality"
        t.table(columns, (row[:-1] for row in frame))
    t.line("indices: numeric format", 0)
    t.line("indices", len(data.index_kinds))
    t.line("kinds: 1 selected, 2 selected and retained", *data.index_kinds)
    t.line("rows", len(data.indices))
    columns = "q_number year season fleet sex maturity value cv units timing index"
    t.table(columns, (row[:-1] for row in data.indices))
    t.line("end of the indices", 999)
    t.line("size compositions: numeric format", 0)
    t.line("matrices", len(data.compositions))
    t.line("rows in each", *map(len, data.compositions))
    t.line("bins in each", *(len(rows[0].values) for rows in data.compositions))
    for rows in data.compositions:
        columns = "year season fleet sex type shell maturity sample_size bins"
        t.table(columns, ((*row[:-2], *row.values) for row in rows))
    t.line(
        "growth data: 0 none, 1 lognormal increments, 3 tags, 4 gamma increments", data.growth_type
    )
    t.line("rows", len(data.increments) + len(data.tags))
    if data.increments:
        t.table("size sex increment cv", data.increments)
    if data.tags:
        columns = "release_class sex recapture_class years_at_liberty matrix fleet year count"
        t.table(columns, (row[:-1] for row in data.tags))
    t.line("covariates: format", 0)
    t.line("series", 0)
    t.line("end", 9999)
    return t


class _Control:
    def __init__(self, inputs: Inputs) -> None:
        self.t, self.c, self.data = Text(), inputs.control, inputs.data
        self.version = inputs.version
        self.groups: list[tuple[Span, ...]] = [()]

    def text(self) -> Text:
        """The block groups open the file, but are known only when the rest has been written."""
        for part in (self.general, self.growth, self.mortality, self.curves, self.surveys):
            part()
        self.fishing_and_weights()
        t = Text()
        t.line("block groups", len(self.groups) - 1)
        t.line("blocks in each", *map(len, self.groups[1:]))
        for n, spans in enumerate(self.groups[1:], 1):
            t.table(f"group {n}", spans)
        if self.version >= 32:
            t.line("covariate treatments", 0)
        t.lines += self.t.lines
        return t

    def group(self, spans: tuple[Span, ...]) -> int:
        if spans not in self.groups:
            self.groups.append(spans)
        return self.groups.index(spans)

    def variation(self, p: Varying | None) -> list[float]:
        if p is None:
            return [0, 0, 0, 0, 0, 1]
        deviations = self.group(as_spans(p.deviation_years))
        return [self.group(p.spans), 0, 0, p.deviation_type, deviations, p.deviation_sd]

    def rows(self, label: str, rows: list[Row]) -> None:
        for n, row in enumerate(rows):
            self.t.line(f"{label}, row {n + 1}" if n else label, *_cells(row))

    def table(self, labels: Iterable[str], parameters: list[Varying]) -> None:
        labelled = list(zip(labels, parameters, strict=False))
        for label, p in labelled:
            group, *others = self.variation(p)
            self.t.line(label, *_cells(p.base), group, 0, *others)
        for label, p in labelled:
            for (first, last), row in zip(p.spans, p.blocks, strict=True):
                self.t.line(f"{label}, {first} to {last or 'last'}", *_cells(row), row.relative)

    def process(self, label: str, process: Process) -> None:
        count = len(process.parameters)
        self.table((f"{label} {n + 1}" for n in range(count)), process.parameters)

    def general(self) -> None:
        t, c = self.t, self.c
        settings = {
            "first year of recruitment deviations": c.recruit_years[0],
            "last year of recruitment deviations": c.recruit_years[1],
            "terminal molt": c.terminal_molt,
            "phase of recruitment deviations": c.recruit_phase,
            "phase of the sex ratio": c.sex_phase,
            "male share of recruits": c.male_share,
            "initial condition: 0 unfished, 2 free, 3 free and scaled, 5 empty": c.initial,
            "reference size class": c.reference_cell,
            "lambda, the male weight in MMB": c.male_weight,
            "stock-recruit curve": c.stock_recruit,
            "mean sex ratio in equilibria": 1,
            "years to equilibrium": c.equilibrium_years,
            "phase of parameter deviations": c.deviation_phase,
            **{f"bias ramp, year {n}": year for n, year in enumerate(c.bias_ramp, 1)},
            "recruit sizes: 0 standard, 1 Tanner": c.recruit_sizes,
            **({"females take male growth": c.shared_growth} if self.version > 32 else {}),
        }
        for label, value in settings.items():
            t.line(label, value)
        core = [*c.core.values(), *c.initial_rows]
        labels = [*c.core, *(f"initial numbers {n + 1}" for n in range(len(c.initial_rows)))]
        if self.version >= 32:
            t.comment(f"{_ROW} {_VARIATION.replace(' ', ' block_function ', 1)}")
            self.table(labels, core)
        else:
            t.comment("initial lower upper phase prior p1 p2")
            for label, cells in zip(labels, (_cells(p.base) for p in core), strict=True):
                t.line(label, *cells[:3], cells[6], *cells[3:6])
        t.line("weight: 1 from length, 2 by class, 3 by year and class", c.weight_type)
        for n, weights in enumerate(c.weights, 1):
            t.table(f"weight of sex and maturity group {n}", np.atleast_2d(weights))
        t.table("proportion mature", c.mature)
        t.table("proportion legal", c.legal)
        t.line("last recruit class", *c.recruit_classes)
        t.line("functional maturity", c.functional_maturity)

    def growth(self) -> None:
        t, c = self.t, self.c
        processes = [
            (f"{SEXES[h]} {name}", process)
            for name in ("growth", "molting", "maturation")
            for h, process in enumerate(getattr(c, name), 1)
        ]
        for label, x in processes:
            increment = [x.increment] * label.endswith("growth")
            columns = f"type, {'increment type, ' * len(increment)}block group"
            t.line(f"{label}: {columns}", x.type, *increment, self.group(x.spans))
        for label, process in processes:
            self.process(label, process)
        for label, process in processes:
            for n, given in enumerate(process.given, 1):
                t.table(f"{label}, period {n}", np.atleast_2d(given.T))

    def mortality(self) -> None:
        t, groups = self.t, self.c.mortality
        t.comment(
            "M: relative_to type knots size_breaks mirror block_group block_function link "
            "covariate deviation_type deviation_blocks deviation_sd pattern_of"
        )
        for g in groups:
            blocks, *others = self.variation(g.parameter)
            start = (g.relative_to, 0, 0, len(g.breaks), g.mirror)
            t.line("", *start, blocks, g.multiplies, *others, g.pattern_of)
        for g in groups:
            t.line("size breaks", *g.breaks)
        for n, g in enumerate(groups, 1):
            if g.parameter:
                self.rows(f"M of group {n}", [g.parameter.base, *g.break_rows, *g.parameter.blocks])

    def curves(self) -> None:
        t, gears, classes = self.t, self.c.gears, self.data.classes

        def by_sex(kind: str, columns: dict[str, Any]) -> None:
            for label, cell in columns.items():
                for h in range(self.data.sexes):
                    cells = (cell(getattr(gear, kind)[h]) for gear in gears)
                    t.line(f"{SEXES[h + 1]} {kind}: {label}", *cells)

        t.comment(" ".join(self.data.fleets))
        t.line("selectivity by sex", *(gear.by_sex[0] for gear in gears))
        by_sex("selectivity", {"type": lambda x: x.type})
        t.line("within another fleet", *(gear.host for gear in gears))
        columns = {"extra parameters": lambda x: x.extra}
        columns["last class is 1"] = lambda x: x.unit_class == classes
        columns["class that is 1"] = lambda x: x.unit_class % classes
        by_sex("selectivity", columns)
        t.line("retention by sex", *(gear.by_sex[1] for gear in gears))
        columns = {"type": lambda x: x.type, "flag": lambda x: x.kept}
        columns |= {"extra parameters": lambda x: x.extra, "maximum": lambda x: x.has_maximum}
        by_sex("retention", columns)
        labels = [
            f"{fleet} {sex} {kind}"
            for kind in ("selectivity", "retention")
            for sex in SEXES[1 : self.data.sexes + 1]
            for fleet in self.data.fleets
        ]
        for label, curve in zip(labels, self.c.curves(), strict=True):
            self.process(label, curve)
        for label, curve in zip(labels, self.c.curves(), strict=True):
            if curve.type == GIVEN:
                t.table(f"{label} by year", curve.given)

    def surveys(self) -> None:
        t, surveys = self.t, self.c.surveys
        controls = ((0, s.precision, s.emphasis, s.q_mirror, *self.variation(s.q)) for s in surveys)
        t.table(f"catchability: analytic lambda emphasis mirror {_VARIATION}", controls)
        for n, survey in enumerate(surveys, 1):
            self.rows(f"q of index {n}", survey.q.rows if survey.q else [])
        t.table(
            f"extra CV: mirror {_VARIATION}",
            ((s.cv_mirror, *self.variation(s.cv)) for s in surveys),
        )
        for n, survey in enumerate(surveys, 1):
            self.rows(f"extra CV of index {n}", survey.cv.rows if survey.cv else [])

    def fishing_and_weights(self) -> None:
        t, c = self.t, self.c
        t.comment("F: initial female_ratio early_sd late_sd phase female_phase, three log bounds")
        for name, g in zip(self.data.fleets, c.gears, strict=True):
            start = (g.initial_f, g.initial_ratio, *g.penalty_sd, g.log_f.phase, g.log_ratio.phase)
            bounds = (*_cells(g.log_f)[1:3], *g.deviation_bounds, *_cells(g.log_ratio)[1:3])
            t.line(name, *start, *bounds)
        labels = (
            *("composition likelihood", "tail compression", "its limit", "group"),
            *("1 from the catch, 2 from a survey", "lambda", "emphasis", "index for q"),
        )
        for label, column in zip(labels, zip(*c.samples, strict=True), strict=False):
            t.line(label, *column)
        for n, row in enumerate(c.dispersions, 1):
            self.rows(f"sample size multiplier of group {n}", [row])
        t.line("emphasis on tags", c.tag_emphasis)
        t.line("emphasis on catch", *c.catch_emphasis)
        columns = "weights on mean, mean female, squared and squared female F deviations"
        t.table(columns, (gear.penalties for gear in c.gears))
        names = PENALTIES | {8: "smooth molting", 13: "parameter deviations"}
        for n, weight in c.penalties.items():
            t.line(f"penalty {n}: {names.get(n, 'not used')}", weight)
        t.line("end", 9999)


def _cells(row: Row) -> list[float]:
    return [row.value, row.lower, row.upper, row.prior, row.p1, row.p2, row.phase]


def as_spans(years: Iterable[int]) -> tuple[Span, ...]:
    """The runs of consecutive years."""
    spans: list[Span] = []
    for year in sorted(years):
        if spans and spans[-1][1] == year - 1:
            spans[-1] = (spans[-1][0], year)
        else:
            spans.append((year, year))
    return tuple(spans)


def _projection(inputs: Inputs) -> Text:
    t, p = Text(), inputs.projection

    def windows(purpose: str) -> None:
        for name in WINDOWS:
            years = p.windows[name][name == "growth" :]
            t.line(f"{purpose}: years for {name.replace('_', ' ')}", *years)

    t.line("compute MSY", 0)
    t.line("0 directed, 1 held at mean F", *p.held)
    windows("reference points")
    t.line("target ratio", p.target)
    t.line("tier", p.tier)
    t.line("alpha, beta, gamma", p.alpha, p.beta, p.gamma)
    t.line("ABC / OFL", p.abc_share)
    t.line("yield curve", 0)
    t.comment("Projections run only on MCMC draws. These settings are not the model's.")
    t.line("last year", inputs.data.last_year + 10)
    t.line("levels are absolute F", 1)
    t.line("levels", 1)
    t.line("F", 0)
    t.line("bycatch, replicates, fixed B_MSY", 1, 1, -1)
    windows("projections")
    t.line("resample recruits; their lag", 1, 1)
    t.line("years to resample", *p.windows["recruitment"])
    t.line("constant recruits, sigma, autocorrelation, first residual", 1, 0.5, 0, -999)
    t.line("federal rule, state rule", 1, 0)
    t.line("state parameters", 2)
    t.line("mean mature and legal weight", 0, 0)
    t.line("last draw, full diagnostics", 10000, 0)
    t.line("end", 9999)
    return t


def _pin(inputs: Inputs) -> Text:
    t = Text()
    for part in file_order(inputs.control):
        if isinstance(part, Vector):
            values = [row.value for row in part.rows]
            values = [math.log(x) if x else -230.0 for x in values] if part.logged else values
        else:
            values = part[1]
        t.table(f"{part[0]}:", (values[n : n + 8] for n in range(0, len(values), 8)))
    return t
