"""Parameter values: those that GMACS starts from, and those of a .par, .pin or report file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from crabsafe.convert.gmacs.inputs import Control, Inputs, Row, Varying
from crabsafe.convert.gmacs.output import reported_parameters
from crabsafe.convert.tokens import MAX_BYTES, Tokens
from crabsafe.files.text import read_text
from crabsafe.schema.errors import InputError


class Vector(NamedTuple):
    """One part of a parameter file. With `logged` it holds the logarithms of its rows."""

    name: str
    rows: list[Row]
    logged: bool = False


def varying_parameters(c: Control) -> Iterator[Varying]:
    """Every parameter that can change in time, in the order of the control file."""
    yield from (*c.core.values(), *c.initial_rows)
    yield from (p for x in (*c.growth, *c.molting, *c.maturation) for p in x.parameters)
    yield from (group.parameter for group in c.mortality if group.parameter)
    yield from (p for curve in c.curves() for p in curve.parameters)
    yield from (survey.q for survey in c.surveys if survey.q)
    yield from (survey.cv for survey in c.surveys if survey.cv)


def _table(parameters: list[Varying]) -> list[Row]:
    return [p.base for p in parameters] + [row for p in parameters for row in p.rows[1:]]


def row_vectors(c: Control) -> dict[str, Vector]:
    """The parts of a parameter file that come from rows of the control file."""
    mortality = [
        row
        for group in c.mortality
        if (p := group.parameter)
        for row in (p.base, *group.break_rows, *group.spline, *p.rows[1:])
    ]
    growth = (*c.growth, *c.molting, *c.maturation)
    vectors = (
        Vector("theta", _table([*c.core.values(), *c.initial_rows])),
        Vector("G_pars_est", [row for x in growth for row in _table(x.parameters)]),
        Vector("M_pars_est", mortality),
        Vector("S_pars_est", [row for x in c.curves() for row in _table(x.parameters)], True),
        Vector("log_fbar", [gear.log_f for gear in c.gears]),
        Vector("log_foff", [gear.log_ratio for gear in c.gears]),
        Vector("log_vn", c.dispersions, True),
        Vector("survey_q", [row for s in c.surveys if s.q for row in s.q.rows]),
        Vector("log_add_cv", [row for s in c.surveys if s.cv for row in s.cv.rows], True),
    )
    return {vector.name: vector for vector in vectors}


def file_order(c: Control) -> list[Vector | tuple[str, list[float]]]:
    """The parts of a parameter file: rows, and named lists of deviations."""
    rows = row_vectors(c)
    deviations = [p.deviations for p in varying_parameters(c) if p.deviations] or [[0.0]]
    return [
        *(rows[name] for name in ("theta", "G_pars_est", "M_pars_est", "S_pars_est", "log_fbar")),
        *(("log_fdev", gear.deviations) for gear in c.gears),
        rows["log_foff"],
        *(("log_fdov", gear.female_deviations) for gear in c.gears),
        ("rec_dev_est", c.recruit_deviations),
        ("logit_rec_prop_est", c.sex_logits),
        *(rows[name] for name in ("log_vn", "survey_q", "log_add_cv")),
        *(("par_devs", values) for values in deviations),
    ]


def set_start(inputs: Inputs) -> list[Row]:
    """Give everything the value and phase that GMACS starts with. Returns the rows that moved.

    ADMB moves a value that is not inside its bounds to their middle, even a fixed one.
    """
    c, data, last_phase = inputs.control, inputs.data, inputs.setup.last_phase
    moved = []
    for _, rows, logged in row_vectors(c).values():
        for row in rows:
            row.phase = -1 if row.phase > last_phase else row.phase
            if not row.lower < row.value < row.upper:
                middle = math.sqrt(max(row.lower * row.upper, 0)) if logged else None
                row.value = (row.lower + row.upper) / 2 if middle is None else middle
                moved.append(row)
    c.recruit_phase, c.sex_phase = (
        -1 if p > last_phase else p for p in (c.recruit_phase, c.sex_phase)
    )
    for k, gear in enumerate(c.gears, 1):
        cells, female = (data.cells(k, inputs.last_year, sex) for sex in (False, True))
        gear.deviations = [sum(gear.deviation_bounds) / 2] * max(len(cells), 1)
        gear.female_deviations = [0.0] * max(len(female), 1)
    years = c.recruit_years[1] - c.recruit_years[0] + 1
    c.recruit_deviations = [0.0] * years
    inside = 0 < c.male_share < 1
    c.sex_logits = [math.log(c.male_share / (1 - c.male_share)) if inside else 0.0] * years
    return moved


def read_estimates(inputs: Inputs, path: Path) -> None:
    """Replace the starting values by those of a .par or .pin file, or of a Gmacsall.out."""
    text = read_text(path, 4 * MAX_BYTES)
    parts = file_order(inputs.control)
    if "Likelihoods_by_type" in text[:20_000]:
        text = _as_stream(inputs, reported_parameters(path), path)
    t = Tokens(path, text)
    wanted = sum(len(part[1]) for part in parts)
    for part in parts:
        t.block = part[0]
        if isinstance(part, Vector):
            for row in part.rows:
                _assign(t, row, part.logged)
        else:
            part[1][:] = t.numbers(len(part[1]), "a deviation", -100, 100).tolist()
    if t.left:
        t.fail(f"the model has {wanted} parameters, and the file {wanted + t.left}")


def _assign(t: Tokens, row: Row, logged: bool) -> None:
    value = t.number("a parameter", high=230 if logged else 1e100)
    value = math.exp(value) if logged else value
    if row.estimated:
        slack = 1e-7 * max(abs(value), 1e-3)
        if not row.lower - slack <= value <= row.upper + slack:
            t.fail(
                f"{value:g} is outside the bounds {row.lower:g} and {row.upper:g} that line "
                f"{row.line} of the control file gives it"
            )
        value = min(max(value, row.lower), row.upper)
    # Keep what was typed if the file only repeats it, to the twelve digits that it has.
    if not math.isclose(value, row.value, rel_tol=5e-11, abs_tol=0 if logged else 1e-14):
        row.value = value


_PREFIXES = {
    "log_fbar": "log_fbar",
    "log_fdev": "log_fdev",
    "log_foff": "log_foff",
    "log_fdov": "log_fdov",
    "rec_dev_est": "rec_dev",
    "logit_rec_prop_est": "logit_rec",
    "log_vn": "log_vn",
    "survey_q": "survey_q",
    "log_add_cv": "log_add_cv",
}


def _as_stream(inputs: Inputs, reported: list[tuple[str, float]], path: Path) -> str:
    """A report's parameters as a .par file. The report leaves out placeholders for deviations."""
    queues: dict[str, list[Any]] = {}
    key = "rows"
    for label, value in reported:
        known = [name for name, prefix in _PREFIXES.items() if label.lower().startswith(prefix)]
        # Before the first F, labels can be a row out, so those values go by their order alone.
        if key != "rows" or known == ["log_fbar"]:
            key = known[0] if known else "par_devs"
        queues.setdefault(key, []).append(value)
    unused = {
        id(values)
        for k, gear in enumerate(inputs.control.gears, 1)
        for female, values in ((False, gear.deviations), (True, gear.female_deviations))
        if not inputs.data.cells(k, inputs.last_year, female)
    }
    lines = []
    for name, values, *_ in file_order(inputs.control):
        queue = queues.get(name if name in (*_PREFIXES, "par_devs") else "rows", [])
        if id(values) in unused or (not queue and name in ("par_devs", "logit_rec_prop_est")):
            queue = list(values)
        if len(queue) < len(values):
            raise InputError(f"{path}: lists too few {name} for these inputs. Give the run's .par.")
        lines.append(" ".join(repr(queue.pop(0)) for _ in values))
    return "\n".join(lines)
