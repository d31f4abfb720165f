"""The datasets file and the data files that it names."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crabsafe.convert.tcsam02.records import (
    Biology,
    Block,
    Configuration,
    Datasets,
    FleetData,
    Samples,
    refuse,
)
from crabsafe.convert.tcsam02.stream import MAX_BINS, MAX_ITEMS, NUMBER_UNITS, WEIGHT_UNITS, Stream
from crabsafe.convert.tokens import TokenError

FITS = {
    "BY_TOTAL": ("", ""),
    "BY_X": ("sex", ""),
    "BY_XM": ("sex maturity", ""),
    "BY_X_MATONLY": ("sex maturity", ""),
    "BY_XS": ("sex shell", ""),
    "BY_XMS": ("sex maturity shell", ""),
    "BY_XE": ("", "sex"),
    "BY_X_ME": ("sex", "maturity"),
    "BY_X_SE": ("sex", "shell"),
    "BY_X_MSE": ("sex", "maturity shell"),
    "BY_XME": ("", "sex maturity"),
    "BY_XM_SE": ("sex maturity", "shell"),
}
"""For each fit type, the axes whose classes are fitted apart, and those joined end to end."""
TOTAL_LIKELIHOODS = ("NONE", "NORM2", "NORMAL", "LOGNORMAL")
SIZE_LIKELIHOODS = ("NONE", "MULTINOMIAL", "MULTINOMIALP", "DIRICHLET", "DIRICHLETP")
_LIKELIHOODS = (*TOTAL_LIKELIHOODS, *SIZE_LIKELIHOODS[1:], "BINOMIAL", "GAMMA")
_SECTIONS = ("index", "retained", "discarded", "total")
_RUN_TOGETHER = re.compile(r"[0-9]+[a-df-z][0-9]+")
_LISTS = ("fisheries", "surveys", "growth", "chela heights", "maturity ogives")


class _Layout(NamedTuple):
    """Fleet files carry no version, although their layout changed three times in late 2020."""

    flags: bool
    """Rows start with a use flag, and size blocks give tail limits."""
    dispersion: str = ""
    """Where the index of the Dirichlet parameter stands: `block` or `row`."""


def _layouts(info_version: str) -> list[_Layout]:
    if info_version > "2020.11.29":
        return [_Layout(True, "row")]
    if info_version >= "2020.11.27":
        return [_Layout(True, "row"), _Layout(True, "block")]
    return [_Layout(False), _Layout(True)] if info_version == "2020.02.29" else [_Layout(False)]


def read_datasets(
    path: Path, config: Configuration, info_version: str, notes: list[str]
) -> Datasets:
    stream = Stream(path, notes)
    stream.block = "biology"
    biology = stream.file("the biology file")
    files = {}
    for kind in _LISTS:
        stream.block = kind
        fleets = {"fisheries": config.fisheries, "surveys": config.surveys}.get(kind)
        n = stream.count("the number of files", high=MAX_ITEMS)
        if fleets is not None and n != len(fleets):
            stream.fail(f"there are {n} files for the {len(fleets)} {kind} of {config.path.name}")
        files[kind] = [stream.file("the data file") for _ in range(n)]
    stream.finish()

    def samples(kind: str, read: Callable[[Stream, Configuration], Samples]) -> list[Samples]:
        found = []
        for file in files[kind]:
            found.append(read(source := Stream(file, notes), config))
            source.finish()
        return found

    found: dict[str, FleetData] = {}
    for kind, names in (("fisheries", config.fisheries), ("surveys", config.surveys)):
        for file in files[kind]:
            left = [name for name in names if name not in found]
            fleet = _any_layout(Stream(file, notes), config, left, _layouts(info_version))
            found[fleet.name] = fleet
    if [name for name in found if name in config.surveys] != config.surveys:
        notes.append(f"{path}: surveys are matched by name. TCSAM02 would match them by position.")
    return Datasets(
        _biology(Stream(biology, notes), config),
        {name: found[name] for name in config.fisheries + config.surveys},
        samples("growth", _growth),
        samples("chela heights", _chela_heights) + samples("maturity ogives", _ogives),
    )


def _biology(stream: Stream, config: Configuration) -> Biology:
    stream.expect("BIO_DATA", "the keyword")
    tabulated = config.version < "2023.03.13"
    if not tabulated:
        stream.version(["2023.03.07"])
    stream.block = "weight at size"
    stream.integer("the recruitment lag")
    width = len(config.midpoints) if tabulated else 2
    if tabulated:
        stream.numbers(stream.integer("the number of bins", width, width), "the midpoints")
    unit = stream.choice("the unit", WEIGHT_UNITS)
    weights = {}
    for _ in range(stream.count("the number of classes", low=1, high=4)):
        crab = stream.crab(["sex", "maturity"])
        weights[crab] = stream.numbers(width, "the weights" if tabulated else "a and b", 0)
    stream.block = "timing"
    usual = (stream.number("the fishing time", 0, 1), stream.number("the mating time", 0, 1))
    timing, place = dict.fromkeys(config.years, usual), stream.place
    for _ in range(stream.count("the number of unusual years", 3)):
        year = stream.integer("the year", 1)
        fishing, mating = stream.numbers(2, "the fishing and mating times", 0, 1).tolist()
        if year in timing:
            timing[year] = (fishing, mating)
    stream.finish()
    return Biology(place, unit, weights, tabulated, timing)


def _any_layout(
    stream: Stream, config: Configuration, names: list[str], layouts: list[_Layout]
) -> FleetData:
    errors = []
    for layout in layouts:
        stream.rewind()
        try:
            fleet = _fleet(stream, config, names, layout)
            stream.finish()
        except TokenError as error:
            errors.append(error)
        else:
            return fleet
    raise max(errors, key=lambda error: error.progress)


def _fleet(stream: Stream, config: Configuration, names: list[str], layout: _Layout) -> FleetData:
    stream.keyword("the keyword", ["FISHERY", "SURVEY"])
    name = stream.keyword("the fleet's name", names)
    present = [section for section in (*_SECTIONS, "effort") if stream.true(f"the {section} flag")]
    blocks = []
    for section in (section for section in present if section != "effort"):
        stream.expect("CATCH_DATA", "the keyword")
        stream.block = f"{section} data"
        kinds = [kind for kind in ("abundance", "biomass", "sizes") if stream.true(f"{kind} flag")]
        blocks += [_block(stream, section, kind, layout) for kind in kinds]
    return FleetData(name, blocks, _effort(stream, config) if "effort" in present else {})


def _block(stream: Stream, section: str, quantity: str, layout: _Layout) -> Block:
    sizes = quantity == "sizes"
    keyword = "SIZE_FREQUENCY_DATA" if sizes else f"AGGREGATE_{quantity.upper()}"
    stream.expect(keyword, "the keyword")
    stream.block = f"{section} {quantity}"
    fit = stream.keyword("the fit type", ["NONE", *FITS])
    likelihood = stream.keyword("the likelihood", SIZE_LIKELIHOODS if sizes else TOTAL_LIKELIHOODS)
    shared = stream.integer("the dm index", 0) if sizes and layout.dispersion == "block" else 0
    weight = stream.number("the weight", 0)
    block = Block(stream.place, section, quantity, fit, likelihood, weight)
    if sizes and layout.flags:
        block.tails = (stream.number("a tail limit", 0, 0.5), stream.number("a tail limit", 0, 0.5))
    n = stream.count("the number of years", 3)
    if sizes:
        stream.word("the unit")
        block.cuts = stream.cuts(stream.count("the number of cut points", low=2, high=MAX_BINS + 1))
    else:
        block.unit = stream.choice("the unit", WEIGHT_UNITS if "bio" in quantity else NUMBER_UNITS)
    for _ in range(stream.count("the number of tables", 3, high=27)):
        crab = stream.crab()
        if crab in block.tables:
            stream.fail("this is a second table for the same crab")
        stream.block = f"{section} {quantity} of {' '.join(crab.keys().values()) or 'all crab'}"
        block.tables[crab] = _table(stream, block, n, layout, shared)
    rows = min(map(len, block.tables.values()), default=0)
    block.tables = {crab: table[:rows] for crab, table in block.tables.items()}
    return block


def _table(stream: Stream, block: Block, n: int, layout: _Layout, shared: int) -> np.ndarray:
    """Rows in the newest layout: use, dm, year, data."""
    has_index = block.quantity == "sizes" and layout.dispersion == "row"
    lead = layout.flags + has_index
    expected = next(iter(block.tables.values()), np.empty((0, 3)))[:, 2]
    years: dict[int, None] = {}

    def parse(words: list[str]) -> list[float]:
        use = stream.as_integer(words[0], "the use flag", -1, 9) if layout.flags else 1
        index = stream.as_integer(words[1], "the dm index", 0, MAX_ITEMS) if has_index else shared
        year = stream.as_integer(words[lead], "the year", 1, 9999)
        if year in years:
            stream.fail(f"this is a second row for {year}")
        if len(expected) and year != expected[len(years)]:
            stream.fail(f"this row is for {year}, the first table's for {expected[len(years)]:g}")
        years[year] = None
        values = [stream.as_number(word, "a value", 0, 1e30) for word in words[lead + 1 :]]
        return [use, index, year, *values]

    values = len(block.cuts) or 2
    width = lead + 1 + values
    lost = not block.weight and _ends_in_a_typing_error(stream, n, width)
    rows = stream.table(n - lost, width, "a row", parse)
    if lost:
        stream.words(width - 1, "the last row")
        stream.notes.append(
            f"{stream.place}: two values of this row are run together, so its year is left out, "
            "as in TCSAM02. The block has no weight."
        )
    return np.array(rows).reshape(n - lost, 3 + values)


def _ends_in_a_typing_error(stream: Stream, n: int, width: int) -> bool:
    """Whether the file's last row has a letter for a space, as published files do: `0c2017`."""
    last = (stream.peek(ahead) or "" for ahead in range((n - 1) * width, n * width))
    return stream.left == n * width - 1 and any(map(_RUN_TOGETHER.fullmatch, last))


def _effort(stream: Stream, config: Configuration) -> dict[int, float]:
    stream.expect("EFFORT_DATA", "the keyword")
    stream.block = "effort"
    stream.indices("the averaging years", config.first_year, config.last_year)
    stream.keyword("the likelihood", _LIKELIHOODS)
    stream.number("the weight")
    stream.word("the unit")
    return {int(year): float(effort) for year, effort in _yearly(stream, 2)}


def _yearly(stream: Stream, width: int) -> np.ndarray:
    """A count, and that many rows that start with a year."""

    def parse(words: list[str]) -> list[float]:
        year = stream.as_integer(words[0], "the year", 1, 9999)
        return [year, *(stream.as_number(word, "a value", 0, 1e30) for word in words[1:])]

    n = stream.count("the number of rows")
    return np.array(stream.table(n, width, "a row", parse)).reshape(n, width)


def _heading(stream: Stream, keyword: str) -> str:
    stream.expect(keyword, "the keyword")
    stream.block = keyword
    return stream.word("the name")


def _weight(stream: Stream) -> float:
    stream.keyword("the likelihood", _LIKELIHOODS)
    return max(stream.number("the weight"), 0.0)


def _growth(stream: Stream, config: Configuration) -> Samples:
    found = Samples(_heading(stream, "GROWTH_DATA"), _weight(stream), {})
    for _ in range(stream.count("the number of sexes", high=2)):
        sex = stream.sex()
        stream.block = f"growth of {sex}s"
        found.rows[sex] = _yearly(stream, 3)
    return found


def _shares(stream: Stream, width: int) -> np.ndarray:
    place = stream.place
    rows = _yearly(stream, width)
    for row in rows[rows[:, -1] > 1]:
        refuse(place, f"the fraction mature at size {row[1]:g} in {row[0]:g} is over 1. Fix it.")
    return rows


def _chela_heights(stream: Stream, config: Configuration) -> Samples:
    name = _heading(stream, "CHELAHEIGHT_DATA")
    survey, weight = stream.keyword("the survey", config.surveys), _weight(stream)
    rows = [
        # Several sizes may share a bin, and any slice of it has the bin's proportion mature.
        [year, *np.clip([size - 0.5, size + 0.5], *config.cuts[place : place + 2]), n, share]
        for year, size, n, share in _shares(stream, 4)
        if (place := config.bin_of(size)) is not None
    ]
    return Samples(name, weight, {"male": np.array(rows).reshape(-1, 5)}, survey)


def _ogives(stream: Stream, config: Configuration) -> Samples:
    name = _heading(stream, "MATURITYOGIVE_DATA")
    survey, sex = stream.keyword("the survey", config.surveys), stream.sex()
    weight = _weight(stream)
    cuts = stream.cuts(stream.count("the number of bins", low=1, high=MAX_BINS) + 1)
    place, rows = stream.place, []
    for year, size, number, n, share in _shares(stream, 5):
        if number not in range(1, len(cuts)):
            refuse(place, f"size {size:g} in {year:g} needs a bin number of 1 to {len(cuts) - 1}.")
        rows.append([year, *cuts[int(number) - 1 : int(number) + 1], n, share])
    return Samples(name, weight, {sex: np.array(rows).reshape(-1, 5)}, survey)
