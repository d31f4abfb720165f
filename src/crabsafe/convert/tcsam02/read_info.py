"""The parameter info file: rows that combine parameters, and the lists that they index."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from crabsafe.convert.tcsam02.records import (
    AXES,
    Configuration,
    Entry,
    ParameterInfo,
    Prior,
    Row,
    refuse,
)
from crabsafe.convert.tcsam02.stream import MAX_ITEMS, Stream

VERSIONS = (
    *("2019.02.13", "2020.02.02", "2020.02.18", "2020.02.29", "2020.11.27", "2020.11.29"),
    *("2022.04.10", "2022.09.27", "2023.03.10"),
)


class _Section(NamedTuple):
    selectors: str
    lists: str
    extras: str = ""


_SECTIONS = {
    "recruitment": _Section("years", "pLnR pRCV pRX pRa pRb pDevsLnR", "weight"),
    "initialNatZ": _Section("sex maturity shell", "pLnBaseInitN pvLnInitNatZ"),
    "natural_mortality": _Section(
        "years sex maturity shell", "pM pDM1 pDM2 pDM3 pDM4 pDevsM", "zScaling"
    ),
    "growth": _Section("years sex", "pGrA pGrB pGrBeta", "zA zB"),
    "molt_to_maturity": _Section("years sex", "pvLgtPrM2M"),
    "selectivities": _Section(
        "years",
        "pS1 pS2 pS3 pS4 pS5 pS6 pDevsS1 pDevsS2 pDevsS3 pDevsS4 pDevsS5 pDevsS6 "
        "pvNPSel pvCubSplns",
        "fsZ",
    ),
    "fisheries": _Section(
        "fishery years sex maturity shell",
        "pHM pLnC pDC1 pDC2 pDC3 pDC4 pDevsLnC pLnEffX pLgtRet",
        "selectivity retention useEffX",
    ),
    "surveys": _Section(
        "survey years sex maturity shell",
        "pQ pDQ1 pDQ2 pDQ3 pDQ4 pLnXCV pA",
        "availability selectivity",
    ),
    "DirichletMultinomial": _Section("number", "pLnDirMul"),
    "MSE": _Section("number", "pMSE_LnC"),
}
_SINCE = {
    "pLnXCV": "2020.02.18",
    "pvCubSplns": "2020.02.29",
    "DirichletMultinomial": "2020.11.27",
    "initialNatZ": "2022.04.10",
    "pDevsM": "2022.09.27",
}
"""The version that brought each section or list."""
_WHOLE = ("zScaling", "selectivity", "retention", "availability", "useEffX")
PRIOR_ARGUMENTS = {
    "none": 0,
    **dict.fromkeys(["constant", "chisquare", "invchisquare", "exponential", "t"], 1),
    **dict.fromkeys(["normal", "truncated_normal", "ar1_normal", "expnormal", "cauchy"], 2),
    **dict.fromkeys(["lognormal", "logscale_normal", "invgaussian", "gamma", "invgamma"], 2),
    **dict.fromkeys(["scaled_invchisquare", "scaledCV_invchisquare"], 2),
}
_LOCATED = ("constant", "normal", "truncated_normal", "ar1_normal", "expnormal", "cauchy")
_SCALES = {"ARITHMETIC": "natural", "NONE": "natural", "LOG": "log", "LOGIT": "logit"}
_INDEX_TYPES = ("YEAR", "SIZE", "SEX", "MATURITY_STATE", "SHELL_CONDITION", "ARRAY")


def read_info(path: Path, config: Configuration, notes: list[str]) -> ParameterInfo:
    stream = Stream(path, notes)
    info = ParameterInfo(path, stream.version(VERSIONS))
    for name, section in _SECTIONS.items():
        info.rows[name] = []
        if info.version >= _SINCE.get(name, ""):
            stream.expect(name, "the section")
            stream.block = name
            if name == "natural_mortality":
                info.reference_size = stream.number("the reference size", 0)
            _section(stream, name, section, info, config)
    stream.finish()
    return info


def _section(
    stream: Stream, name: str, section: _Section, info: ParameterInfo, config: Configuration
) -> None:
    lists = [key for key in section.lists.split() if info.version >= _SINCE.get(key, "")]
    stream.expect("PARAMETER_COMBINATIONS", "the keyword")
    n = stream.count("the number of rows", high=MAX_ITEMS)
    rows = [_row(stream, section, lists, config) for _ in range(n)]
    if rows:
        stream.expect("PARAMETERS", f"after {n} rows the keyword")
    for key in lists:
        info.lists[key] = _list(stream, key, info.version, config) if rows else []
    for row, indices in rows:
        for key, index in zip(lists, indices, strict=True):
            if index > len(info.lists[key]):
                refuse(row.place, f"{key} has no entry {index}. Correct the index, or add one.")
            if index:
                row.uses[key] = info.lists[key][index - 1]
        info.rows[name].append(row)


def _row(
    stream: Stream, section: _Section, lists: list[str], config: Configuration
) -> tuple[Row, list[int]]:
    stream.integer("a row's id")
    row, selectors = Row(stream.place), section.selectors.split()
    if fleets := {"fishery": config.fisheries, "survey": config.surveys}.get(selectors[0]):
        row.fleet = fleets[stream.integer(f"the {selectors[0]}", 1, len(fleets)) - 1]
    elif selectors[0] in ("number", "survey"):
        stream.word("the fleet")
    if "years" in selectors:
        row.years = stream.indices("the years", config.first_year, config.last_year)
    row.crab = stream.crab([axis for axis in selectors if axis in AXES])
    indices = [stream.integer(f"the index of {key}", 0) for key in lists]
    for key in section.extras.split():
        row.extras[key] = stream.integer(key) if key in _WHOLE else stream.number(key, -1e9, 1e9)
    if "fsZ" in row.extras:
        row.function = stream.word("the function").lower()
    stream.word("the label")
    return row, indices


def _list(stream: Stream, key: str, version: str, config: Configuration) -> list[Entry]:
    stream.expect(key, "the list")
    stream.block = key
    n = stream.count("the number of entries", high=MAX_ITEMS)
    found: dict[int, tuple[Entry, bool, bool]] = {}
    for _ in range(n):
        number = stream.integer("an entry's id", 1, n)
        if number in found:
            stream.fail(f"this is a second entry {number}")
        found[number] = _entry(stream, key, version, config)
    for number, (entry, has_phases, has_values) in sorted(found.items()):
        for what in ["phases"] * has_phases + ["values"] * has_values:
            size, label = len(entry.values), f"the {what} of vector {number}"
            if version < "2020.02.02":
                entry.values = stream.numbers(size, label)
                continue
            first, *words = stream.words(size + 1, label)
            stream.as_integer(first, f"the id before {label}", number, number)
            parse = stream.as_integer if what == "phases" else stream.as_number
            setattr(entry, what, np.array([parse(word, label) for word in words]))
    return [found[number][0] for number in sorted(found)]


def _entry(
    stream: Stream, key: str, version: str, config: Configuration
) -> tuple[Entry, bool, bool]:
    """An entry, and whether lines of phases and of values follow its list."""
    place, index, has_phases, has_values = stream.place, None, False, False
    if key.startswith(("pDevs", "pv")):
        kind = stream.keyword("the index type", _INDEX_TYPES)
        last = len(config.midpoints) if kind == "SIZE" else 2
        limits = (config.first_year, config.last_year) if kind == "YEAR" else (1, last)
        index = stream.indices("the block", *limits)
        if len(set(index)) < len(index):
            stream.fail("the block names an element twice")
        if version >= ("2020.02.02" if key.startswith("pDevs") else "2020.02.29"):
            has_phases = stream.true("the read-phases flag")
        has_values = stream.true("the read-values flag")
    jitter = stream.on("the jitter switch")
    lower = stream.number("the lower bound", -1e30, 1e30)
    upper = stream.number("the upper bound", lower, 1e30)
    values = np.full(len(index or [0]), stream.number("the initial value"))
    scale = stream.choice("the scale", _SCALES)
    phases = np.full(len(values), stream.integer("the phase", -1000, 1000))
    stream.on("the resampling switch")
    prior = _prior(stream)
    stream.word("the label")
    entry = Entry(place, key, values, phases, lower, upper, scale, jitter, prior, index)
    return entry, has_phases, has_values


def _prior(stream: Stream) -> Prior:
    weight = stream.number("the prior's weight", 0)
    kind = stream.keyword("the prior", list(PRIOR_ARGUMENTS))
    arguments = [
        stream.number("a prior's parameter", -1e30 if i == 0 and kind in _LOCATED else 1e-30, 1e30)
        for i in range(PRIOR_ARGUMENTS[kind])
    ]
    if not arguments:
        stream.expect("none", "for the prior's parameters")
    if kind == "truncated_normal":
        return Prior(kind, weight, arguments, [stream.number("a prior's limit") for _ in range(2)])
    stream.expect("none", "for the prior's constants")
    return Prior(kind, weight, arguments, [])
