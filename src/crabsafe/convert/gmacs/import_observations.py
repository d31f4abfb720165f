"""Catch, indices, compositions and growth data, from GMACS's terms into our tables."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaln

from crabsafe.convert.gmacs.inputs import (
    CATCH_TYPES,
    MATURITIES,
    QUANTITIES,
    SEXES,
    SHELLS,
    Composition,
    Index,
    Row,
    Sample,
    Varying,
    matrix_numbers,
)
from crabsafe.convert.gmacs.values import (
    LOG_ROOT_2PI,
    Draft,
    Keys,
    is_constant,
    season_name,
    tidy,
    unique,
)

LIKELIHOODS = {1: "multinomial", 2: "robust_normal", 6: "dirichlet_multinomial"}


def units(d: Draft) -> dict[str, str]:
    """GMACS's labels. The tables carry the same ones, so nothing is ever converted."""
    setup = d.inputs.setup
    labels = {"numbers": setup.numbers_unit, "biomass": setup.weight_unit}
    return {key: label.replace("_", " ").strip() or key for key, label in labels.items()}


def observations(d: Draft) -> Keys:
    """Fill the tables, and return how their series are scored."""
    keys: Keys = {}
    series: Keys = {}
    for table, build in (
        ("catch", _catch),
        ("indices", _indices),
        ("compositions", _compositions),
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


def _series(d: Draft, table: str, number: int, rows: list[Any], *words: str) -> str:
    """A new series' name, from its fleet and the classes that all its rows share."""

    def shared(column: str, names: Any, classes: int = 2) -> list[str]:
        codes = {getattr(row, column, 0) for row in rows}
        return [names[max(codes)]] if len(codes) == 1 and max(codes) and classes > 1 else []

    parts = shared("fleet", ["", *d.fleets]) + shared("maturity", MATURITIES, d.data.maturities)
    parts += shared("sex", SEXES, d.data.sexes) + shared("shell", SHELLS, d.data.shells)
    name = unique("_".join([*parts, *words]), d.series)
    d.series[name] = (table, number)
    return name


def _where(d: Draft, name: str, row: Any) -> Keys:
    where = {"series": name, "fleet": d.fleets[row.fleet - 1], "year": row.year}
    return where | {"season": season_name(row.season), "sex": SEXES[row.sex]}


def _amount(d: Draft, code: int) -> Keys:
    return {"quantity": QUANTITIES[code], "unit": units(d)["biomass" if code == 1 else "numbers"]}


def _unless_one(**options: Any) -> Keys:
    return {k: tidy(x) if isinstance(x, float) else x for k, x in options.items() if x != 1}


def _is_seen(d: Draft, row: Any) -> bool:
    return d.first <= row.year <= d.last or (row.year, row.season) == (d.last + 1, 1)


def _left_out(d: Draft, name: str, years: list[int]) -> None:
    if years:
        span = f"{min(years)} to {max(years)}" if len(set(years)) > 1 else years[0]
        d.note(f"Left out {len(years)} of the rows of {name} ({span}): they are outside the model.")


def _catch(d: Draft) -> dict[str, Keys]:
    options = {}
    frames = zip(d.data.catch, d.control.catch_emphasis, strict=True)
    for n, (rows, emphasis) in enumerate(frames, 1):
        if not rows:
            continue
        name = _series(d, "catch", n, rows, CATCH_TYPES[rows[0].type], "catch")
        for row in rows:
            value, inside = row.value * row.multiplier, d.first <= row.year <= d.last
            if not inside or not (value or row.effort):
                d.add_constant("catch", name, emphasis * catch_constant(row.cv))
            if inside:
                options[name] = _unless_one(weight=emphasis)
                d.add_row(
                    "catch",
                    **_where(d, name, row),
                    **_amount(d, row.units),
                    type=CATCH_TYPES[row.type],
                    value=tidy(value) if value or not row.effort else None,
                    cv=row.cv,
                    effort=row.effort or None,
                    use=bool(value or row.effort),
                )
        _left_out(d, name, [row.year for row in rows if not d.first <= row.year <= d.last])
    return options


def catch_constant(cv: float) -> float:
    """What GMACS adds for a catch row that it does not fit."""
    return LOG_ROOT_2PI + 0.5 * math.log(math.log1p(cv**2))


def _owner(d: Draft, number: int, mirror: str) -> int:
    """The index whose parameter another one mirrors."""
    other = getattr(d.control.surveys[number - 1], mirror)
    return _owner(d, other, mirror) if other else number


def _indices(d: Draft) -> dict[str, Keys]:
    """One series for each index, or several if its rows differ in their extra CV."""
    c = d.control
    if any(survey.analytic for survey in c.surveys):
        d.refuse("analytic catchability, which GMACS itself does not run,")
    parts: dict[tuple[int, int], list[Index]] = {}
    for row in d.data.indices:
        parts.setdefault((row.number, _owner(d, row.cv_number, "cv_mirror")), []).append(row)
    seen = sorted(key for key, rows in parts.items() if any(_is_seen(d, row) for row in rows))
    uses = Counter(("q", _owner(d, n, "q_mirror")) for n, _ in seen)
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
        name = _series(d, "indices", n, rows, "cpue" if retained else QUANTITIES[rows[0].units])
        for row in (row for row in rows if _is_seen(d, row)):
            _index_row(d, name, row, retained)
        _left_out(d, name, [row.year for row in rows if not _is_seen(d, row)])
        q = parameter("q", _owner(d, n, "q_mirror"), f"catchability_{name}")
        options[name] = {"constant": False} | _unless_one(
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
        d.note("Catchability blocks are applied as they are from GMACS 2.20.27 on.")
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
        **_where(d, name, row),
        **_amount(d, row.units),
        timing=row.timing,
        maturity=MATURITIES[row.maturity],
        type="retained" if retained else "total",
        value=row.value,
        cv=row.cv,
    )


def _compositions(d: Draft) -> dict[str, Keys]:
    groups: dict[int, list[tuple[list[Composition], Sample]]] = {}
    for rows, sample in zip(d.data.compositions, d.control.samples, strict=True):
        if sample.group in groups and sample.group != list(groups)[-1]:
            d.refuse(f"joining matrices that are not adjacent (group {sample.group})")
        groups.setdefault(sample.group, []).append((rows, sample))
    options = {}
    for number, members in groups.items():
        matrices, samples = zip(*members, strict=True)
        if not any(matrices):
            continue
        if len({tuple((r.year, r.season) for r in rows) for rows in matrices}) > 1:
            line = max(rows[0].line for rows in matrices if rows)
            d.refuse("joining matrices whose years or seasons differ", line, True)
        scoring = _scoring(d, number, matrices, samples)
        # Our rows of one series, year and season are joined, so a repeat needs its own series.
        repeats: Counter[tuple[int, int]] = Counter()
        layers: dict[int, list[tuple[Composition, ...]]] = {}
        for parts in zip(*matrices, strict=True):
            repeats[parts[0][:2]] += 1
            layers.setdefault(repeats[parts[0][:2]], []).append(parts)
        if len(layers) > 1 and isinstance(scoring.get("dispersion"), dict):
            scoring["dispersion"] = d.named(f"dispersion_{number}", scoring["dispersion"])
        for layer in layers.values():
            if name := _composition_series(d, number, layer, samples[-1]):
                options[name] = scoring
    return options


def _scoring(d: Draft, number: int, matrices: Any, samples: tuple[Sample, ...]) -> Keys:
    sample, row = samples[-1], d.control.dispersions[number - 1]
    _check_samples(d, samples)
    keys: Keys = {"likelihood": LIKELIHOODS.get(sample.likelihood, "multinomial")}
    keys |= {"constant": "unshifted"} if sample.likelihood < 2 else {}
    keys |= {"offset": 0 if sample.likelihood == 6 else 1e-8}
    keys |= {"discard_offset": 1e-8} if any(m[0].type == 2 for m in matrices) else {}
    from_catch = sample.prediction == 1
    if any(bool(d.data.cells(r.fleet, d.last)) != from_catch for r in (m[0] for m in matrices)):
        keys["sampled"] = "catch" if from_catch else "start"
    keys |= {"weight_by_rate": _weights_by_f(d, matrices, sample)}
    keys |= {"mortality_of": "mature"} if d.data.maturities == 2 else {}
    return keys | _unless_one(
        weight=sample.emphasis * (sample.likelihood > 0),
        sample_size_multiplier=sample.multiplier,
        dispersion=_dispersion(d, number, row),
    )


def _check_samples(d: Draft, samples: tuple[Sample, ...]) -> None:
    for sample in samples:
        if sample.likelihood not in (0, *LIKELIHOODS):
            name = {5: " (Dirichlet)", 7: " (alternative multinomial)"}.get(sample.likelihood, "")
            d.refuse(f"composition likelihood {sample.likelihood}{name}")
        if sample.compressed:
            d.refuse("tail compression of compositions")
        if sample.prediction < 1:
            d.refuse(f"composition calculation option {sample.prediction}")
    if len({sample.prediction for sample in samples}) > 1:
        d.refuse("joining catch-like and survey-like compositions")
    if len({sample.q_index and _owner(d, sample.q_index, "q_mirror") for sample in samples}) > 1:
        d.refuse("joining compositions that are scaled by different catchabilities")


def _weights_by_f(d: Draft, matrices: Any, sample: Sample) -> bool:
    """From 2.20.37 a fishery's compositions include F, which matters where they span the sexes."""
    rows = [rows[0] for rows in matrices]
    spans = len({(row.fleet, row.sex) for row in rows}) > 1 or rows[0].sex < d.data.sexes - 1
    if d.inputs.version < 37 or sample.prediction != 1 or not spans:
        return False
    d.note(
        "UNCHECKED: fishery compositions of both sexes are weighted by F, as the change log of "
        "GMACS 2.20.37 describes. No public output confirms it, so compare the objectives."
    )
    return True


def _dispersion(d: Draft, number: int, row: Row) -> Any:
    """GMACS takes the logarithms of this row's bounds and of its prior's parameters too."""
    if not row.estimated:
        return tidy(row.value)
    d.place(row)
    if row.prior > 1 or (row.prior == 1 and min(row.p1, row.p2 - 1) <= 0):
        d.refuse("a prior on a sample size multiplier that is not uniform or normal", row.line)
    value, lower, upper = np.log([row.value, row.lower, row.upper]).tolist()
    logged = replace(row, value=value, lower=lower, upper=upper)
    if row.prior == 0:
        d.keys(logged)
        bounds = [tidy(row.lower), tidy(row.upper)]
        return {"value": tidy(row.value), "bounds": bounds, "phase": row.phase, "scale": "log"}
    logged = replace(logged, p1=math.log(row.p1), p2=math.log(row.p2))
    return f"exp({d.named(f'log_dispersion_{number}', d.keys(logged))})"


def _composition_series(
    d: Draft, number: int, layer: list[tuple[Composition, ...]], sample: Sample
) -> str | None:
    """Add one series' rows. Returns its name, or None if none of them is in the model."""
    rows = [part for parts in layer for part in parts]
    words = [CATCH_TYPES[rows[0].type]] * (sample.prediction == 1 or rows[0].type > 0)
    name = _series(d, "compositions", number, rows, *words, "sizes")
    for parts in layer:
        if _is_seen(d, parts[0]):
            for part in parts:
                _composition_rows(d, name, part, joined=len(parts) > 1)
        elif parts[0].year < d.first and sample.likelihood:
            dispersion = d.control.dispersions[number - 1]
            if dispersion.estimated:
                what = "an estimated sample size multiplier for rows before the first year"
                d.refuse(what, parts[0].line, True)
            size = sample.multiplier * sum(part.sample_size for part in parts)
            flat = np.full(sum(len(part.values) for part in parts), 1 / d.data.classes)
            amount = early_constant(sample.likelihood, flat, size, dispersion.value)
            d.add_constant("compositions", name, sample.emphasis * amount)
    _left_out(d, name, [parts[0].year for parts in layer if not _is_seen(d, parts[0])])
    return name if any(_is_seen(d, parts[0]) for parts in layer) else None


def early_constant(likelihood: int, p: np.ndarray, size: float, dispersion: float) -> float:
    """What GMACS adds for a composition before the first year: a perfect fit to the flat `p`."""
    n = size * dispersion
    if likelihood == 1:
        return -gammaln(n) + np.sum(gammaln(n * p) - n * p * np.log(p + 1e-8))
    if likelihood == 2:
        variance = (1.1 - 1 / len(p)) / len(p)
        return len(p) * (0.5 * np.log(variance / n) - math.log(1.01))
    bins = gammaln(size * p + 1) - gammaln((size + n) * p) + gammaln(n * p)
    return gammaln(size + n) - gammaln(size + 1) - gammaln(n) + bins.sum()


def _composition_rows(d: Draft, name: str, row: Composition, joined: bool) -> None:
    data, total = d.data, sum(row.values)
    if not total and not (joined and d.inputs.version >= 20):
        d.refuse("a composition that sums to 0", row.line, True)
    scale = row.sample_size / (total if d.inputs.version < 20 else 1)
    scale = scale if joined and d.inputs.version >= 16 else 1
    by_maturity = data.maturities == 2 and row.sex > 0
    if row.shell > data.shells and not by_maturity:
        d.refuse("a composition of old shell in a model with one shell condition", row.line, True)
    keys = _where(d, name, row) | {"type": CATCH_TYPES[row.type], "sample_size": row.sample_size}
    keys["maturity"] = MATURITIES[row.maturity * by_maturity]
    keys["shell"] = SHELLS[row.shell * (data.shells == 2)]
    uppers = [*data.breaks[1 : len(row.values)], None]
    if len(row.values) == data.classes:
        uppers[-1] = data.breaks[-1]
    for lower, upper, value in zip(data.breaks, uppers, row.values, strict=False):
        d.add_row(
            "compositions", **keys, size_lower=lower, size_upper=upper, value=tidy(value * scale)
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
        name = _series(d, "growth", h, rows, "increments")
        options[name] = {} if gamma and fitted else {"likelihood": "lognormal"}
        options[name] |= _unless_one(weight=float(fitted))
        for row in rows:
            cells = {"size": row.size, "increment": row.increment, "cv": row.cv or None}
            d.add_row("growth", series=name, sex=SEXES[h], **cells)
    return options


def _tags(d: Draft) -> dict[str, Keys]:
    options, z = {}, d.data.midpoints
    for h in sorted({row.sex for row in d.data.tags}):
        rows = [row for row in d.data.tags if row.sex == h]
        name = _series(d, "tags", h, rows, "tags")
        options[name] = {"offset": 1e-5} | _unless_one(weight=d.control.tag_emphasis)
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
