"""GMACS's data file, in its numeric and labelled formats."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from crabsafe.convert.gmacs.inputs import Catch, Composition, Data, Increment, Index, Tag
from crabsafe.convert.tokens import TokenError, Tokens

MAX_YEARS, MAX_SEASONS, MAX_FLEETS, MAX_CLASSES, MAX_SERIES = 300, 50, 100, 200, 500

_ALL = {"undetermined": 0, "all": 0}
_WORDS = {
    "sex": {**_ALL, "male": 1, "males": 1, "female": 2, "females": 2},
    "maturity": {**_ALL, "mature": 1, "immature": 2},
    "shell": {**_ALL, "new_shell": 1, "old_shell": 2},
    "type": {"total": 0, "retained": 1, "discard": 2, "discarded": 2},
    "units": {"biomass": 1, "abundance": 2, "numbers": 2},
    "kind": {"sel": 1, "sel+ret": 2},
}
_CATCH = "year season fleet sex value cv type units multiplier effort handling"
_INDEX = "cv_number year season fleet sex maturity value cv units timing"
_TAG = "release sex recapture liberty matrix fleet year crab"
_LABELS = {"cv_number": "q number", "number": "index number", "crab": "count"}
_LABELS |= {"handling": "handling mortality", "liberty": "years at liberty"}

Record = TypeVar("Record")


class Unsupported(TokenError):
    """A file that is in order as far as it was read, but asks for what crabsafe cannot follow."""


def read_data(tokens: Tokens, version: float) -> Data:
    """Read a data file in the layout of a version."""
    data = _dimensions(tokens)
    reader = _Observations(tokens, data, version)
    reader.catch()
    reader.indices()
    reader.compositions()
    reader.growth()
    _covariates(tokens)
    tokens.block = "end of the data"
    tokens.expect("9999")
    if reader.by_effort:
        raise Unsupported(
            f"{tokens.path}: the TCSAM02 option for effort extrapolation is not supported, as no "
            "public output shows what it does. Set the option to 0.",
            1.0,
        )
    return data


def _dimensions(t: Tokens) -> Data:
    t.block = "dimensions and size breaks"
    first = t.integer("the first year", 1, 9000 - MAX_YEARS)
    last = t.integer("the last year", first + 1, first + MAX_YEARS - 1)
    seasons = t.count("the number of seasons", 2, 1, MAX_SEASONS)
    fleets = t.count("the number of fleets", 1, 1, MAX_FLEETS)
    sexes, shells, maturities = (
        t.integer(f"the number of {name}", 1, 2)
        for name in ("sexes", "shell conditions", "maturity states")
    )
    classes = t.count("the number of size classes", 1, 2, MAX_CLASSES)
    recruit, growth, mating, output = (
        t.integer(f"the season of {name}", 1, seasons)
        for name in ("recruitment", "growth", "MMB", "the reported numbers")
    )
    last_class = t.integers(sexes, "a sex's last size class", 1, classes)
    breaks = t.numbers(classes + 1, "a size break", 0)
    if (np.diff(breaks) <= 0).any():
        t.fail("the size breaks should increase")
    t.block = "seasonal shares of M"
    rows = 1 if t.integer("the type of input", 1, 2) == 1 else last - first + 1
    shares = np.array(t.table(rows, seasons, "a row of shares", lambda row: _shares(t, row)))
    t.block = "fleet names and season types"
    names = [_fleet_name(t) for _ in range(fleets)]
    continuous = t.integers(seasons, "a season's type", 0, 1)
    return Data(
        *(first, last, sexes, shells, maturities, recruit, growth, mating, output, last_class),
        *(breaks, np.broadcast_to(shares, (last - first + 1, seasons)), names, continuous),
    )


def _fleet_name(t: Tokens) -> str:
    name = t.word("a fleet's name")
    if not name.strip("0123456789.") and name[0] in "0.":
        t.fail(f"a fleet's name should be a word, found {name[:40]}")
    return name


def _shares(t: Tokens, words: list[str]) -> list[float]:
    shares = [t.as_number(word, "a share of M", 0, 1) for word in words]
    if abs(sum(shares) - 1) > 1.001e-6:
        t.fail(f"a year's shares should sum to 1, not {sum(shares):.8g}")
    return shares


class _Observations:
    """Reads the tables of observations into `data`."""

    def __init__(self, tokens: Tokens, data: Data, version: float) -> None:
        self.t, self.data, self.version = tokens, data, version
        self.by_effort = False
        self.codes = {
            "year": (1, 9999),
            "season": (1, len(data.continuous)),
            "fleet": (1, len(data.fleets)),
            "sex": (0, data.sexes),
            "maturity": (0, 2),
            "shell": (0, 2),
            "type": (0, 2),
            "units": (1, 2),
            "liberty": (1, 50),
            "matrix": (1, MAX_YEARS),
            "crab": (0, 10**9),
        }
        self.ranges = {"cv": (1e-7, 1e6), "handling": (0, 1)}
        self.ranges["increment"] = (1e-9, math.inf)

    def cell(self, column: str, word: str) -> float:
        what = f"the {_LABELS.get(column, column.replace('_', ' '))}"
        if column in self.codes:
            return self.t.as_integer(word, what, *self.codes[column])
        return self.t.as_number(word, what, *self.ranges.get(column, (0, 1e100)))

    def table(
        self, kind: Callable[..., Record], n: int, columns: str, bins: int = 0, **header: int
    ) -> list[Record]:
        """Rows of the named columns and then `bins` values, completed by a frame's header."""
        names = columns.split()

        def parse(words: list[str]) -> Record:
            cells: dict[str, object] = {
                name: self.cell(name, word) for name, word in zip(names, words, strict=False)
            }
            if bins:
                cells["values"] = tuple(self.cell("value", word) for word in words[-bins:])
            if kind is not Increment:
                cells["line"] = self.t.line
            return kind(**(header | cells))

        return self.t.table(n, len(names) + bins, "a row", parse)

    def header(self, labels: str) -> dict[str, int]:
        """The words that open a frame of the labelled format."""
        words = _WORDS | {"fleet": {name: k for k, name in enumerate(self.data.fleets, 1)}}
        found = {name: self.t.choice(f"the {name}", words[name]) for name in labels.split()}
        self.t.as_integer(found["sex"], "the sex", 0, self.data.sexes)
        return found

    def catch(self) -> None:
        t = self.t
        t.block = "catch"
        labelled = t.flag("the format flag")
        self.by_effort = self.version >= 35 and t.flag("the option for effort extrapolation")
        frames = t.count("the number of frames", 1, 1, MAX_SERIES)
        counts = [] if labelled else t.integers(frames, "a frame's number of rows", 0, t.left)
        for n in range(frames):
            t.block = f"catch (frame {n + 1})" if labelled else "catch"
            if labelled:
                header = self.header("units type fleet sex maturity shell")
                del header["maturity"], header["shell"]
                rows = t.count("the number of rows", 7)
                columns = "year season value cv multiplier effort handling"
                self.data.catch.append(self.table(Catch, rows, columns, **header))
            else:
                self.data.catch.append(self.table(Catch, counts[n], _CATCH))

    def indices(self) -> None:
        t, data = self.t, self.data
        t.block = "indices"
        labelled = t.flag("the format flag")
        count = t.count("the number of indices", 1, 0, MAX_SERIES)
        self.codes["number"] = self.codes["cv_number"] = (1, count)
        if labelled:
            for n in range(1, count + 1):
                t.block = f"indices (frame {n})"
                header = self.header("units kind fleet sex maturity shell")
                data.index_kinds.append(header.pop("kind"))
                del header["shell"]
                rows = t.count("the number of rows", 7)
                columns = "cv_number year season value cv units timing"
                data.indices += self.table(Index, rows, columns, number=n, **header)
        else:
            data.index_kinds = t.integers(count, "an index's kind", 1, 2)
            rows = t.count("the number of rows")
            columns = f"{_INDEX} number" if self.version >= 27 else _INDEX
            data.indices = self.table(Index, rows, columns, number=0)
            if self.version >= 29:
                t.expect("999", "the table's end mark")
        if self.version < 27:
            data.indices = [row._replace(number=row.cv_number) for row in data.indices]

    def compositions(self) -> None:
        t, data = self.t, self.data
        t.block = "size compositions"
        labelled = t.flag("the format flag")
        count = t.count("the number of matrices", 2, 0, MAX_SERIES)
        if not labelled:
            rows = t.integers(count, "a matrix's number of rows", 0, t.left)
            bins = t.integers(count, "a matrix's number of bins", 1, data.classes)
            columns = "year season fleet sex type shell maturity sample_size"
            for n, width in zip(rows, bins, strict=True):
                data.compositions.append(self.table(Composition, n, columns, width))
            return
        for matrix in range(1, count + 1):
            t.block = f"size compositions (matrix {matrix})"
            header = self.header("type fleet sex maturity shell")
            n = t.count("the number of rows", 4)
            width = t.integer("the number of bins", 1, data.classes)
            found = self.table(Composition, n, "year season sample_size", width, **header)
            if self.version >= 25 and header["sex"]:
                kept = data.last_class[header["sex"] - 1]
                found = [row._replace(values=row.values[:kept]) for row in found]
            data.compositions.append(found)

    def growth(self) -> None:
        t, data = self.t, self.data
        t.block = "growth data"
        data.growth_type = t.integer("the type of growth data", 0, 4)
        rows = t.count("the number of rows", min(data.growth_type, 1))
        self.codes["sex"] = (1, data.sexes)
        if data.growth_type in (1, 4):
            self.ranges["cv"] = (1e-7 if data.growth_type == 1 else 0, 1e6)
            data.increments = self.table(Increment, rows, "size sex increment cv")
        elif data.growth_type == 3:
            self.codes["release"] = self.codes["recapture"] = (1, data.classes)
            data.tags = self.table(Tag, rows, _TAG)
        elif data.growth_type == 2:
            self.ranges["release"] = self.ranges["recapture"] = (data.breaks[0], math.inf)
            for tag in self.table(Tag, rows, _TAG):
                sizes = np.searchsorted(data.breaks[:-1], [tag.release, tag.recapture], "right")
                data.tags.append(tag._replace(release=int(sizes[0]), recapture=int(sizes[1])))
        if self.version >= 35 and t.flag("the flag for maturity data"):
            raise Unsupported(
                f"{t.path}, line {t.line}: male maturity ogive data are not supported, as no "
                "public file shows their layout. Set the flag to 0 and remove them.",
                t.position / (t.position + t.left),
            )


def _covariates(t: Tokens) -> None:
    """Step over the covariates, which matter only if the control file uses them."""
    t.block = "covariates"
    labelled = t.flag("the format flag")
    if t.peek() == "9999":
        t.fail("the format flag or the number of series is missing, as in files for GMACS 2.01")
    rows = 0
    for _ in range(t.count("the number of series", 2, 0, MAX_SERIES)):
        words = t.words(4 if labelled else 2, "a series' years")[labelled:]
        first = t.as_integer(words[0], "the first year", 1, 9999)
        rows += t.as_integer(words[1], "the last year", first, 9999) - first + 1
    t.table(rows, 3 + labelled, "a row", lambda row: [t.as_number(x, "a value") for x in row[:3]])
