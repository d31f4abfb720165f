"""What TCSAM02's files hold, once read. Names in `Row.uses` and `Section.lists` are its own."""

from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import ALL


class Crab(NamedTuple):
    """A class of crab, or with `all` a group of classes."""

    sex: str = ALL
    maturity: str = ALL
    shell: str = ALL

    def holds(self, other: "Crab") -> bool:
        return all(mine in (ALL, theirs) for mine, theirs in zip(self, other, strict=True))

    def classes(self) -> list["Crab"]:
        return [crab for crab in CLASSES if self.holds(crab)]

    def keys(self) -> dict[str, str]:
        """The keys of a rule that selects these crab."""
        return {axis: name for axis, name in self._asdict().items() if name != ALL}


AXES = {"sex": ("male", "female"), "maturity": ("immature", "mature"), "shell": ("new", "old")}
CLASSES = [Crab(*names) for names in product(*AXES.values())]


def refuse(place: str, message: str) -> NoReturn:
    """Raise an error about something that was read at `place`: a file, a line and a block."""
    raise InputError(f"{place}: {message}")


@dataclass
class Configuration:
    path: Path
    version: str
    scenario: str
    first_year: int
    last_year: int
    recruitment_window: tuple[int, int]
    """The first year of mean recruitment, and how many years before the last it ends."""
    cuts: np.ndarray
    max_sizes: dict[str, float]
    max_recruit_size: float | None
    fisheries: list[str]
    surveys: list[str]
    files: list[Path]
    """Parameter info, datasets and options."""

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    @property
    def survey_years(self) -> range:
        return range(self.first_year, self.last_year + 2)

    @property
    def midpoints(self) -> np.ndarray:
        return (self.cuts[1:] + self.cuts[:-1]) / 2

    def bin_of(self, size: float | None) -> int | None:
        """The bin that holds a size, from 0, or None if none does."""
        if size is None or not self.cuts[0] <= size < self.cuts[-1]:
            return None
        return int(np.searchsorted(self.cuts, size, side="right")) - 1


@dataclass
class Biology:
    place: str
    weight_unit: str
    weights: dict[Crab, np.ndarray]
    """One value for each bin if `tabulated`, and otherwise a and b."""
    tabulated: bool
    timing: dict[int, tuple[float, float]]
    """By year, the times of the fishery and of mating."""


@dataclass
class Block:
    """Abundance, biomass or sizes. Each table's columns are use, dm, year, then the data:
    value and cv, or the sample size and a number for each bin."""

    place: str
    type: str
    quantity: str
    fit: str
    likelihood: str
    weight: float
    unit: str = ""
    tails: tuple[float, float] = (0.0, 0.0)
    cuts: np.ndarray = field(default_factory=lambda: np.empty(0))
    tables: dict[Crab, np.ndarray] = field(default_factory=dict)


@dataclass
class FleetData:
    name: str
    blocks: list[Block]
    effort: dict[int, float]


@dataclass
class Samples:
    """Growth (year, size before, size after) or maturity (year, lower and upper size, sample
    size, share mature), by sex."""

    name: str
    weight: float
    rows: dict[str, np.ndarray]
    survey: str = ""


@dataclass
class Datasets:
    biology: Biology
    fleets: dict[str, FleetData]
    growth: list[Samples]
    maturity: list[Samples]


class Prior(NamedTuple):
    type: str
    weight: float
    arguments: list[float]
    limits: list[float]


@dataclass(eq=False)
class Entry:
    """A parameter or a vector of them, on the natural scale."""

    place: str
    list: str
    values: np.ndarray
    phases: np.ndarray
    lower: float
    upper: float
    scale: str
    jitter: bool
    prior: Prior
    index: tuple[int, ...] | None
    """A vector's years or bin numbers."""

    @property
    def estimated(self) -> bool:
        return bool((self.phases > 0).any())


@dataclass(eq=False)
class Row:
    """A parameter combination: the entries that apply to some years and classes."""

    place: str
    fleet: str = ""
    years: tuple[int, ...] = ()
    crab: Crab = Crab()
    uses: dict[str, Entry] = field(default_factory=dict)
    extras: dict[str, float] = field(default_factory=dict)
    function: str = ""

    def need(self, name: str) -> Entry:
        if name not in self.uses:
            refuse(self.place, f"this row needs a {name}. Give its index in place of 0.")
        return self.uses[name]


@dataclass
class ParameterInfo:
    path: Path
    version: str
    rows: dict[str, list[Row]] = field(default_factory=dict)
    lists: dict[str, list[Entry]] = field(default_factory=dict)
    """In the order of a .par file, and only those that this version has."""
    reference_size: float = 0.0

    @property
    def last_phase(self) -> int:
        entries = [entry for listed in self.lists.values() for entry in listed]
        return max([1, *(int(entry.phases.max()) for entry in entries)])


class CurvePrior(NamedTuple):
    place: str
    curve: int
    type: str
    weight: float
    arguments: list[np.ndarray]


class Scenario(NamedTuple):
    """Crab whose capture rate is compared with effort over some years."""

    place: str
    fleet: str
    crab: Crab
    parameter: int
    years: tuple[int, ...]
    weight: float


class Weights(NamedTuple):
    """A penalty's form, and its weight for each vector."""

    option: int
    weights: list[float]


@dataclass
class Options:
    path: Path
    version: str
    initial: int = 0
    initial_from_equilibrium: bool = False
    initial_sum_weight: float | None = None
    """The weight of the penalty that makes initial proportions sum to 1; None rescales them."""
    m_multipliers: bool = False
    m_smoothness: Weights = Weights(0, [])
    mean_growth: int = 0
    growth_integrated: bool = False
    growth_bins: int = 1
    growth_saturated: bool = False
    small_growth: list[float] = field(default_factory=list)
    """Two sizes, a weight and the least increment."""
    maturation_smoothness: Weights = Weights(0, [])
    maturation_increase: Weights = Weights(0, [])
    curve_smoothness: Weights = Weights(0, [])
    empirical_curves: list[np.ndarray] = field(default_factory=list)
    curve_priors: list[CurvePrior] = field(default_factory=list)
    scenarios: list[Scenario] = field(default_factory=list)
    capture_penalty: tuple[float, int, int] = (0.0, 0, 0)
    sum_penalty: tuple[float, int] = (0.0, 1)
    average_capture: dict[str, int] = field(default_factory=dict)
    average_years: dict[str, int] = field(default_factory=dict)
    reweighting: int = 0


@dataclass
class Inputs:
    config: Configuration
    info: ParameterInfo
    options: Options
    data: Datasets
    notes: list[str]
    """What the user should know: anything left out, or done otherwise than TCSAM02 does it."""
