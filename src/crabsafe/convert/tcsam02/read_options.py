"""The options file."""

from pathlib import Path

import numpy as np

from crabsafe.convert.tcsam02.read_info import PRIOR_ARGUMENTS
from crabsafe.convert.tcsam02.records import Configuration, CurvePrior, Options, Scenario, Weights
from crabsafe.convert.tcsam02.stream import MAX_BINS, MAX_ITEMS, Stream
from crabsafe.schema.model import MAX_YEARS

VERSIONS = (
    *("2019.02.21", "2020.04.12", "2021.09.27", "2022.04.10", "2022.08.02", "2022.08.05"),
    *("2022.09.27", "2023.03.07", "2024.08.07"),
)


def read_options(path: Path, config: Configuration) -> Options:
    """The options that affect a fit or the OFL. Those of simulations and projections follow."""
    stream = Stream(path, [])
    options = Options(path, stream.version(VERSIONS))
    _initial_and_mortality(stream, options)
    _growth(stream, options)
    stream.block = "terminal molt penalties"
    n = stream.count("the number of vectors")
    options.maturation_smoothness = _weights(stream, n, 1)
    options.maturation_increase = _weights(stream, n, 3)
    stream.block = "nonparametric curves"
    options.curve_smoothness = _weights(stream, stream.count("the number of curves"), 1)
    if options.version >= "2020.04.12":
        _empirical(stream, options, config)
    _effort(stream, options, config)
    stream.block = "penalties on devs"
    cv = stream.number("the cv", -1e9, 1e9)
    options.capture_penalty = (cv, stream.integer("a phase"), stream.integer("a phase"))
    options.sum_penalty = (stream.number("the weight", 0), stream.integer("a phase"))
    _ofl(stream, options, config)
    stream.block = "reweighting"
    options.reweighting = stream.integer("the option", 0, 2)
    stream.integers(2, "the first phase and the most iterations")
    stream.block = "management strategy"
    stream.integers(2, "the years of recruitment", -1, 9999)
    stream.integer("the rule", -1, 99)
    return options


def _initial_and_mortality(stream: Stream, options: Options) -> None:
    stream.block = "initial numbers"
    options.initial = stream.integer("the option", 0, 3)
    if options.version >= "2022.08.05":
        options.initial_from_equilibrium = stream.integer("the second option", 0, 2) == 2
        penalised = stream.integer("the third option", 0, 2) == 2
        weight = stream.number("the sum-to-one weight", 0)
        options.initial_sum_weight = weight if penalised else None
    elif options.initial == 3:
        stream.fail("option 3 is read only from version 2022.08.05 on, which corrected it")
    stream.block = "natural mortality"
    options.m_multipliers = stream.flag("the option")
    if options.version >= "2022.09.27" and (n := stream.count("the number of devs vectors")):
        options.m_smoothness = _weights(stream, n, 0)


def _growth(stream: Stream, options: Options) -> None:
    stream.block = "growth"
    options.mean_growth = stream.integer("the option for the mean", 0, 2)
    options.growth_integrated = stream.flag("the option for the distribution")
    options.growth_bins = stream.integer("the number of bins", 1)
    if options.version >= "2024.08.07":
        options.growth_saturated = stream.flag("the likelihood option")
    names = ("the smallest size", "the largest size", "the weight", "the least increment")
    options.small_growth = [stream.number(name, 0) for name in names]


def _weights(stream: Stream, n: int, last_option: int) -> Weights:
    option = stream.integer("the option", 0, last_option)
    return Weights(option, [stream.number("a weight", 0) for _ in range(n)])


def _empirical(stream: Stream, options: Options, config: Configuration) -> None:
    stream.block = "empirical curves"
    for _ in range(stream.count("the number of curves", high=MAX_ITEMS)):
        stream.integer("a curve's id", 0, MAX_ITEMS)
        options.empirical_curves += _by_bin(stream, 1, options.version, config)
    stream.block = "empirical priors"
    kinds = [kind for kind, n in PRIOR_ARGUMENTS.items() if n == 2]
    for _ in range(stream.count("the number of priors", high=MAX_ITEMS)):
        stream.integer("a prior's id", 0, MAX_ITEMS)
        place, curve = stream.place, stream.integer("the curve", 1)
        weight, kind = stream.number("the weight", 0), stream.keyword("the prior", kinds)
        arguments = _by_bin(stream, 2, options.version, config)
        options.curve_priors.append(CurvePrior(place, curve, kind, weight, arguments))


def _by_bin(stream: Stream, n: int, version: str, config: Configuration) -> list[np.ndarray]:
    """`n` rows of values, on the model's bins."""
    if version < "2023.03.07":
        stream.numbers(len(config.midpoints), "the midpoints")
        return list(stream.rows(n, len(config.midpoints), "the values"))
    cuts = stream.cuts(stream.count("the number of bins", low=1, high=MAX_BINS) + 1)
    rows = stream.rows(n, len(cuts) - 1, "the values")
    lower, upper = config.cuts[:-1, None], config.cuts[1:, None]
    if len(cuts) < len(config.cuts):
        taken = (cuts[:-1] <= lower) & (upper <= cuts[1:])
    else:
        taken = (lower <= cuts[:-1]) & (cuts[1:] <= upper)
    return list(rows @ taken.T / np.maximum(taken.sum(axis=1), 1))


def _effort(stream: Stream, options: Options, config: Configuration) -> None:
    stream.block = "effort-averaging blocks"
    blocks = []
    for _ in range(stream.count("the number of blocks", high=MAX_ITEMS)):
        stream.integer("a block's id")
        stream.keyword("the fishery", config.fisheries)
        blocks.append(stream.indices("the years", config.first_year, config.last_year))
    stream.block = "capture-rate scenarios"
    for _ in range(stream.count("the number of scenarios", high=MAX_ITEMS)):
        stream.integer("a scenario's id")
        place, fleet = stream.place, stream.keyword("the fishery", config.fisheries)
        crab, parameter = stream.crab(), stream.integer("the index of pLnEffX", 0)
        years = blocks[stream.integer("the averaging block", 1, len(blocks)) - 1]
        stream.integer("the averaging option")
        weight = stream.number("the weight", 0)
        options.scenarios.append(Scenario(place, fleet, crab, parameter, years, weight))


def _ofl(stream: Stream, options: Options, config: Configuration) -> None:
    for what, found, low, high in (
        ("averaging option", options.average_capture, 0, 1),
        ("years to average", options.average_years, 1, MAX_YEARS),
    ):
        stream.block = f"OFL, {what}"
        for _ in config.fisheries:
            left = [name for name in config.fisheries if name not in found]
            name = stream.keyword("the fishery", left)
            found[name] = stream.integer(f"the {what}", low, high)
    stream.block = "OFL, substitute rates"
    for _ in config.fisheries:
        stream.keyword("the fishery", config.fisheries)
        stream.number("the rate")
