"""The configuration file, and the set of files that it names."""

from pathlib import Path

import numpy as np

from crabsafe.convert.tcsam02.read_data import read_datasets
from crabsafe.convert.tcsam02.read_info import read_info
from crabsafe.convert.tcsam02.read_options import read_options
from crabsafe.convert.tcsam02.read_values import read_values
from crabsafe.convert.tcsam02.records import AXES, Configuration, Inputs
from crabsafe.convert.tcsam02.stream import MAX_BINS, Stream
from crabsafe.schema.model import MAX_YEARS

VERSIONS = ("2016.11.15", "2020.01.31", "2020.07.08", "2021.04.10", "2023.03.13", "2023.03.23")
MAX_FLEETS = 100
# Before the file gave it, the program averaged recruitment from this year to the last.
_FIRST_RECRUITS = 1981


def read_inputs(path: Path, parameters: Path | None = None) -> Inputs:
    """Everything that a configuration file names, with the values of a .par, .pin or .bar."""
    notes: list[str] = []
    config = read_configuration(path, notes)
    info = read_info(config.files[0], config, notes)
    data = read_datasets(config.files[1], config, info.version, notes)
    options = read_options(config.files[2], config)
    if parameters is not None:
        read_values(parameters, info)
    return Inputs(config, info, options, data, notes)


def read_configuration(path: Path, notes: list[str]) -> Configuration:
    stream = Stream(path, notes)
    version = stream.version(VERSIONS)
    stream.block = "years"
    scenario = stream.word("the scenario's name")
    first = stream.integer("the first year", 1, 8000)
    last = stream.integer("the assessment year", first + 2, first + MAX_YEARS) - 1
    window = (_FIRST_RECRUITS if first <= _FIRST_RECRUITS <= last else first, 0)
    if version >= "2020.07.08":
        start = stream.integer("the first year of mean recruitment", first, last)
        window = (start, stream.integer("the offset of its last year", 0, last - start))
    cuts, max_sizes, max_recruit_size = _sizes(stream, version)
    fisheries = _fleets(stream, "fisheries", [], least=1)
    surveys = _fleets(stream, "surveys", fisheries, least=0)
    stream.block = "run options"
    stream.true("the operating-model flag")
    stream.true("the priors flag")
    stream.block = "input files"
    files = [stream.file(f"the {kind} file") for kind in ("parameter info", "datasets", "options")]
    stream.block = "jitter and resampling"
    for name in ("jitter", "resampling"):
        stream.on(f"the {name} switch")
        stream.number(f"the {name} factor")
    stream.finish()
    sizes = (cuts, max_sizes, max_recruit_size)
    return Configuration(
        path, version, scenario, first, last, window, *sizes, fisheries, surveys, files
    )


def _sizes(stream: Stream, version: str) -> tuple[np.ndarray, dict[str, float], float | None]:
    stream.block = "sizes"
    cuts = _even_cuts(stream, version) if version >= "2023.03.13" else None
    largest, largest_recruit = {}, None
    if version >= "2021.04.10":
        largest = {sex: stream.number(f"the largest {sex}") for sex in AXES["sex"]}
        largest_recruit = stream.number("the largest recruit")
    if cuts is None:
        cuts = stream.cuts(stream.count("the number of bins", low=2, high=MAX_BINS) + 1)
    return cuts, largest, largest_recruit


def _even_cuts(stream: Stream, version: str) -> np.ndarray:
    ends = [stream.number("an outer cut point", 0, 1e6) for _ in range(2)]
    low, high = ends[::-1] if version == "2023.03.13" else ends
    width = stream.number("the bin width", 1e-6)
    bins = int((high - low) / width)
    if not 2 <= bins <= MAX_BINS:
        stream.fail(f"these cut points make {bins} bins, and there should be 2 to {MAX_BINS}")
    return low + width * np.arange(bins + 1)


def _fleets(stream: Stream, kind: str, taken: list[str], least: int) -> list[str]:
    stream.block = kind
    names: list[str] = []
    for _ in range(stream.count(f"the number of {kind}", low=least, high=MAX_FLEETS)):
        name = stream.word("a fleet's name")
        if name in names + taken or name.isdigit() or name.upper() in ("TRUE", "FALSE"):
            stream.fail(f"'{name[:40]}' should be the name of a new fleet")
        names.append(name)
    return names
