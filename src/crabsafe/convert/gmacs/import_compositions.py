"""Size compositions, from GMACS's terms into our table."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaln

from crabsafe.convert.gmacs.import_series import (
    is_seen,
    left_out,
    new_series,
    owner_of,
    place,
    unless_one,
)
from crabsafe.convert.gmacs.inputs import (
    CATCH_TYPES,
    MATURITIES,
    SHELLS,
    Composition,
    Row,
    Sample,
)
from crabsafe.convert.gmacs.values import (
    Draft,
    Keys,
    tidy,
)

LIKELIHOODS = {1: "multinomial", 2: "robust_normal", 6: "dirichlet_multinomial"}


def compositions(d: Draft) -> dict[str, Keys]:
    """Fill the table, and return each series' options."""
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
    return keys | unless_one(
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
    if len({sample.q_index and owner_of(d, sample.q_index, "q_mirror") for sample in samples}) > 1:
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
    name = new_series(d, "compositions", number, rows, *words, "sizes")
    for parts in layer:
        if is_seen(d, parts[0]):
            for part in parts:
                _composition_rows(d, name, part, joined=len(parts) > 1)
        elif parts[0].year < d.first and sample.likelihood:
            dispersion = d.control.dispersions[number - 1]
            if dispersion.estimated:
                what = "an estimated sample size multiplier for rows before the first year"
                d.refuse(what, parts[0].line, True)
            size = sample.multiplier * sum(part.sample_size for part in parts)
            flat = np.full(sum(len(part.values) for part in parts), 1 / d.data.classes)
            amount = _early_constant(sample.likelihood, flat, size, dispersion.value)
            d.add_constant("compositions", name, sample.emphasis * amount)
    left_out(d, name, [parts[0].year for parts in layer if not is_seen(d, parts[0])])
    return name if any(is_seen(d, parts[0]) for parts in layer) else None


def _early_constant(likelihood: int, p: np.ndarray, size: float, dispersion: float) -> float:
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
    # Parts were joined as typed up to 2.20.15, and as proportions times sample size up to 2.20.19.
    scale = row.sample_size / (total if d.inputs.version < 20 else 1)
    scale = scale if joined and d.inputs.version >= 16 else 1
    by_maturity = data.maturities == 2 and row.sex > 0
    if row.shell > data.shells and not by_maturity:
        d.refuse("a composition of old shell in a model with one shell condition", row.line, True)
    keys = place(d, name, row) | {"type": CATCH_TYPES[row.type], "sample_size": row.sample_size}
    keys["maturity"] = MATURITIES[row.maturity * by_maturity]
    keys["shell"] = SHELLS[row.shell * (data.shells == 2)]
    uppers = [*data.breaks[1 : len(row.values)], None]
    if len(row.values) == data.classes:
        uppers[-1] = data.breaks[-1]
    for lower, upper, value in zip(data.breaks, uppers, row.values, strict=False):
        d.add_row(
            "compositions", **keys, size_lower=lower, size_upper=upper, value=tidy(value * scale)
        )
