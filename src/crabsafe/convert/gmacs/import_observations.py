"""Catch, indices and growth data, from GMACS's terms into our tables."""

import math
from collections import Counter
from typing import Any

from crabsafe.convert.gmacs.import_compositions import compositions
from crabsafe.convert.gmacs.import_series import (
    is_seen,
    left_out,
    new_series,
    owner_of,
    place,
    quantity,
    unless_one,
)
from crabsafe.convert.gmacs.inputs import (
    CATCH_TYPES,
    MATURITIES,
    QUANTITIES,
    SEXES,
    Index,
    Varying,
    matrix_numbers,
)
from crabsafe.convert.gmacs.values import (
    LOG_ROOT_2PI,
    Draft,
    Keys,
    is_constant,
    tidy,
)


def observations(d: Draft) -> Keys:
    """Fill the tables, and return how their series are scored."""
    keys: Keys = {}
    series: Keys = {}
    for table, build in (
        ("catch", _catch),
        ("indices", _indices),
        ("compositions", compositions),
        ("growth", _increments),
        ("tags", _tags),
    ):
        options = build(d)
        first = next(iter(options.values()), {})
        shared = {
            key: value
            for key, value in first.items()
            if is_constant(value) and all(other.get(key) == value for other in options.values())
        }
        keys |= {table: shared} if shared else {}
        for name, own in options.items():
            own = {key: value for key, value in own.items() if key not in shared}
            series |= {name: own} if own else {}
    return keys | ({"series": series} if series else {})


def _catch(d: Draft) -> dict[str, Keys]:
    options = {}
    frames = zip(d.data.catch, d.control.catch_emphasis, strict=True)
    for n, (rows, emphasis) in enumerate(frames, 1):
        if not rows:
            continue
        name = new_series(d, "catch", n, rows, CATCH_TYPES[rows[0].type], "catch")
        for row in rows:
            value, inside = row.value * row.multiplier, d.first <= row.year <= d.last
            if not inside or not (value or row.effort):
                d.add_constant("catch", name, emphasis * catch_constant(row.cv))
            if inside:
                options[name] = unless_one(weight=emphasis)
                d.add_row(
                    "catch",
                    **place(d, name, row),
                    **quantity(d, row.units),
                    type=CATCH_TYPES[row.type],
                    value=tidy(value) if value or not row.effort else None,
                    cv=row.cv,
                    effort=row.effort or None,
                    use=bool(value or row.effort),
                )
        left_out(d, name, [row.year for row in rows if not d.first <= row.year <= d.last])
    return options


def catch_constant(cv: float) -> float:
    """What GMACS adds for a catch row that it does not fit."""
    return LOG_ROOT_2PI + 0.5 * math.log(math.log1p(cv**2))


def _indices(d: Draft) -> dict[str, Keys]:
    """One series for each index, or several if its rows differ in their extra CV."""
    c = d.control
    if any(survey.analytic for survey in c.surveys):
        d.refuse("analytic catchability, which GMACS itself does not run,")
    parts: dict[tuple[int, int], list[Index]] = {}
    for row in d.data.indices:
        parts.setdefault((row.number, owner_of(d, row.cv_number, "cv_mirror")), []).append(row)
    seen = sorted(key for key, rows in parts.items() if any(is_seen(d, row) for row in rows))
    uses = Counter(("q", owner_of(d, n, "q_mirror")) for n, _ in seen)
    uses += Counter(("cv", owner) for _, owner in seen)
    shared: dict[tuple[str, int], Any] = {}

    def parameter(key: str, owner: int, name: str) -> Any:
        if (key, owner) not in shared:
            value = _survey_value(d, getattr(c.surveys[owner - 1], key), key == "cv")
            reused = uses[key, owner] > 1 and isinstance(value, dict)
            shared[key, owner] = d.named(name, value) if reused else value
        return shared[key, owner]

    options = {}
    for n, cv_owner in seen:
        rows, survey = parts[n, cv_owner], c.surveys[n - 1]
        retained = d.data.index_kinds[n - 1] == 2
        name = new_series(d, "indices", n, rows, "cpue" if retained else QUANTITIES[rows[0].units])
        for row in (row for row in rows if is_seen(d, row)):
            _index_row(d, name, row, retained)
        left_out(d, name, [row.year for row in rows if not is_seen(d, row)])
        q = parameter("q", owner_of(d, n, "q_mirror"), f"catchability_{name}")
        options[name] = {"constant": False} | unless_one(
            weight=survey.emphasis, precision=survey.precision, catchability=q
        )
        if extra := parameter("cv", cv_owner, f"extra_cv_{name}"):
            options[name]["extra_cv"] = extra
        if d.data.maturities == 2 and any(row.timing for row in d.data.indices):
            options[name]["mortality_of"] = "mature"
    return options


def _survey_value(d: Draft, p: Varying, is_cv: bool) -> Any:
    for row in p.rows:
        if is_cv and row.estimated and row.prior:
            d.refuse("a prior on an extra CV, which GMACS evaluates at an unset value,", row.line)
    if p.blocks and d.inputs.version < 27:
        d.note(
            "Blocks of catchability did not work before GMACS 2.20.27. They are applied as they "
            "are from that version on, so the index terms will differ from the older version's."
        )
    value = d.value(p, logged=is_cv)
    for keys in [value, *value.get("blocks", [])] if isinstance(value, dict) else []:
        if keys.get("prior"):
            keys["prior"]["early_weight"] = 0.1
    return value


def _index_row(d: Draft, name: str, row: Index, retained: bool) -> None:
    if row.sex == 0 and d.data.sexes == 2:
        d.refuse("an index of both sexes, which GMACS itself gets wrong,", row.line, True)
    if row.maturity == 2 and d.data.maturities == 1:
        d.refuse("an index of immature crab in a model with one maturity state", row.line, True)
    if not row.value:
        d.refuse("an index of 0", row.line, True)
    d.add_row(
        "indices",
        **place(d, name, row),
        **quantity(d, row.units),
        timing=row.timing,
        maturity=MATURITIES[row.maturity],
        type="retained" if retained else "total",
        value=row.value,
        cv=row.cv,
    )


def _increments(d: Draft) -> dict[str, Keys]:
    data, c = d.data, d.control
    gamma = data.growth_type == 4
    kinds = {process.increment if process.type in (3, 4, 8) else 0 for process in c.growth}
    male = c.growth[0].increment if c.growth[0].type in (3, 4, 8) else 0
    fitted = d.inputs.version >= 22 and male in ((1, 4, 5) if gamma else (1,))
    if not data.increments:
        return {}
    if not fitted:
        d.note("GMACS reads the growth increments but does not fit them, so their weight is 0.")
        if 0 in kinds:
            return {}
    elif len(kinds) > 1 or c.shared_growth or (gamma and any(g.type == 8 for g in c.growth)):
        d.refuse("growth increment data with normal, shared or unlike growth for the sexes")
    options = {}
    for h in sorted({row.sex for row in data.increments}):
        rows = [row for row in data.increments if row.sex == h]
        name = new_series(d, "growth", h, rows, "increments")
        options[name] = {} if gamma and fitted else {"likelihood": "lognormal"}
        options[name] |= unless_one(weight=float(fitted))
        for row in rows:
            cells = {"size": row.size, "increment": row.increment, "cv": row.cv or None}
            d.add_row("growth", series=name, sex=SEXES[h], **cells)
    return options


def _tags(d: Draft) -> dict[str, Keys]:
    options, z = {}, d.data.midpoints
    for h in sorted({row.sex for row in d.data.tags}):
        rows = [row for row in d.data.tags if row.sex == h]
        name = new_series(d, "tags", h, rows, "tags")
        options[name] = {"offset": 1e-5} | unless_one(weight=d.control.tag_emphasis)
        numbers = matrix_numbers(d.control.growth[h - 1], d.first, d.last)
        starts = {number: year for year, number in reversed(numbers.items())}
        options[name] |= {"molting_year": d.first} if len(starts) > 1 else {}
        for row in rows:
            if row.matrix > len(starts) or not d.first <= row.year <= d.last + 1:
                d.refuse("a tag whose growth matrix or year the model lacks", row.line, True)
            d.add_row(
                "tags",
                series=name,
                fleet=d.fleets[row.fleet - 1],
                year=row.year,
                sex=SEXES[h],
                release_year=starts[row.matrix] if row.matrix > 1 else None,
                release_size=z[row.release - 1],
                years_at_liberty=row.liberty,
                count=row.crab,
                recapture_size=z[row.recapture - 1],
            )
    return options
