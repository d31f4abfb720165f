"""A GMACS run as its four input files state it: what the reader returns and the writer takes.

Codes stay as GMACS has them. Fleets, seasons, sexes and size classes count from 1, and a sex,
maturity or shell of 0 means all.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

SEXES = ("all", "male", "female")
MATURITIES = ("all", "mature", "immature")
SHELLS = ("all", "new", "old")
CATCH_TYPES = ("total", "retained", "discarded")
QUANTITIES = {1: "biomass", 2: "abundance"}
FLAT_ONE = 1 - 1e-8
"""What GMACS's flat selectivity is."""
ZERO, ONE, GIVEN = 5, 6, 11
"""Selectivity types without parameters, as numbered from 2.20.29."""
PENALTIES = {
    1: "mean F deviation",
    2: "mean F",
    6: "smooth recruitment",
    7: "sex ratio",
    9: "smooth selectivity",
    10: "smooth initial numbers",
    11: "F deviations",
    12: "female F deviations",
}
"""The names that GMACS's numbered penalties get."""
INITIAL = "initial numbers"

Span = tuple[int, int]
"""The first and last year of a block. A last year of 0 is the last model year."""


@dataclass
class Row:
    """One parameter, on the scale on which it is typed."""

    value: float
    lower: float = -1e6
    upper: float = 1e6
    prior: int = 0
    p1: float = 0.0
    p2: float = 1.0
    phase: int = -1
    relative: bool = False
    line: int = 0

    @property
    def estimated(self) -> bool:
        return self.phase > 0


@dataclass
class Varying:
    """A parameter and its changes in time."""

    base: Row
    spans: tuple[Span, ...] = ()
    blocks: list[Row] = field(default_factory=list)
    slopes: list[Row] = field(default_factory=list)
    deviation_type: int = 0
    deviation_years: list[int] = field(default_factory=list)
    deviation_sd: float = 1.0
    deviations: list[float] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        return [self.base, *self.blocks, *self.slopes]


class Catch(NamedTuple):
    year: int
    season: int
    fleet: int
    sex: int
    value: float
    cv: float
    type: int
    units: int
    multiplier: float
    effort: float
    handling: float
    line: int = 0


class Index(NamedTuple):
    cv_number: int
    """The index whose extra CV applies."""
    year: int
    season: int
    fleet: int
    sex: int
    maturity: int
    value: float
    cv: float
    units: int
    timing: float
    number: int
    line: int = 0


class Composition(NamedTuple):
    year: int
    season: int
    fleet: int
    sex: int
    type: int
    shell: int
    maturity: int
    sample_size: float
    values: tuple[float, ...]
    line: int = 0


class Increment(NamedTuple):
    size: float
    sex: int
    increment: float
    cv: float


class Tag(NamedTuple):
    release: int
    sex: int
    recapture: int
    liberty: int
    matrix: int
    fleet: int
    year: int
    crab: int
    line: int = 0


@dataclass
class Data:
    """The data file."""

    first_year: int
    last_year: int
    sexes: int
    shells: int
    maturities: int
    recruit_season: int
    growth_season: int
    mating_season: int
    output_season: int
    last_class: list[int]
    breaks: np.ndarray
    m_shares: np.ndarray
    """By year and season."""
    fleets: list[str]
    continuous: list[int]
    catch: list[list[Catch]] = field(default_factory=list)
    index_kinds: list[int] = field(default_factory=list)
    indices: list[Index] = field(default_factory=list)
    compositions: list[list[Composition]] = field(default_factory=list)
    growth_type: int = 0
    increments: list[Increment] = field(default_factory=list)
    tags: list[Tag] = field(default_factory=list)

    @property
    def classes(self) -> int:
        return len(self.breaks) - 1

    @property
    def midpoints(self) -> list[float]:
        return ((self.breaks[1:] + self.breaks[:-1]) / 2).tolist()

    @property
    def groups(self) -> list[tuple[int, int]]:
        """Each sex and maturity, in GMACS's order."""
        return [(h + 1, m + 1) for h in range(self.sexes) for m in range(self.maturities)]

    def cells(self, fleet: int, last_year: int, female: bool = False) -> list[tuple[int, int]]:
        """The years and seasons that have a deviation of F, or of female F."""
        rows = (row for frame in self.catch for row in frame if row.fleet == fleet)
        kept = (row for row in rows if self.first_year <= row.year <= last_year)
        return sorted({(row.year, row.season) for row in kept if row.sex == 2 or not female})


@dataclass
class Process:
    """The growth, molting, maturation, selectivity or retention of one sex."""

    type: int
    parameters: list[Varying] = field(default_factory=list)
    spans: tuple[Span, ...] = ()
    given: list[np.ndarray] = field(default_factory=list)
    """One array a period, or for selectivity a year. A growth matrix has rows = before."""
    increment: int = 0
    """Growth: the type of mean increment."""
    unit_class: int = 0
    """Selectivity: the class whose value the curve is divided by, or 0."""
    extra: int = 0
    kept: bool = False
    """Retention: whether retained crab die."""
    has_maximum: bool = False


@dataclass
class Mortality:
    """Natural mortality of one sex and maturity. Other groups are named by number."""

    parameter: Varying | None = None
    relative_to: int = 0
    mirror: int = 0
    pattern_of: int = 0
    multiplies: bool = False
    """Whether a block is a log multiplier."""
    breaks: list[int] = field(default_factory=list)
    break_rows: list[Row] = field(default_factory=list)
    spline: list[Row] = field(default_factory=list)


@dataclass
class Gear:
    """One fleet's controls, with its F parameters on the log scale."""

    selectivity: list[Process] = field(default_factory=list)
    retention: list[Process] = field(default_factory=list)
    by_sex: tuple[bool, bool] = (False, False)
    """Whether females have their own selectivity, and retention."""
    host: int = 0
    initial_f: float = 0.0
    initial_ratio: float = 0.0
    log_f: Row = field(default_factory=lambda: Row(-4.0, -12, 4))
    log_ratio: Row = field(default_factory=lambda: Row(0.0, -10, 10))
    penalty_sd: tuple[float, float] = (1.0, 1.0)
    deviation_bounds: tuple[float, float] = (-10.0, 10.0)
    deviations: list[float] = field(default_factory=list)
    female_deviations: list[float] = field(default_factory=list)
    penalties: list[float] = field(default_factory=lambda: [0.0] * 4)


@dataclass
class Survey:
    """One index's controls. A parameter is None if it mirrors another index's."""

    analytic: bool = False
    precision: float = 1.0
    emphasis: float = 1.0
    q_mirror: int = 0
    q: Varying | None = None
    cv_mirror: int = 0
    cv: Varying | None = None


class Sample(NamedTuple):
    """The controls of one matrix of compositions."""

    likelihood: int
    compressed: int
    p_min: float
    group: int
    prediction: int
    multiplier: float
    emphasis: float
    q_index: int


@dataclass
class Control:
    """The control file, with the deviations that only a parameter file holds."""

    recruit_years: Span = (0, 0)
    terminal_molt: bool = False
    recruit_phase: int = -1
    sex_phase: int = -1
    male_share: float = 0.5
    initial: int = 2
    reference_cell: int = 1
    male_weight: float = 1.0
    stock_recruit: int = 0
    equilibrium_years: int = 200
    deviation_phase: int = -1
    bias_ramp: tuple[int, ...] = (0, 0, 0, 0)
    recruit_sizes: int = 0
    shared_growth: bool = False
    core: dict[str, Varying] = field(default_factory=dict)
    initial_rows: list[Varying] = field(default_factory=list)
    weight_type: int = 2
    weights: list[np.ndarray] = field(default_factory=list)
    """For each sex and maturity: a and b, a weight by class, or weights by year and class."""
    mature: np.ndarray = field(default_factory=lambda: np.zeros(0))
    legal: np.ndarray = field(default_factory=lambda: np.zeros(0))
    recruit_classes: list[int] = field(default_factory=list)
    functional_maturity: bool = False
    growth: list[Process] = field(default_factory=list)
    molting: list[Process] = field(default_factory=list)
    maturation: list[Process] = field(default_factory=list)
    mortality: list[Mortality] = field(default_factory=list)
    gears: list[Gear] = field(default_factory=list)
    surveys: list[Survey] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    dispersions: list[Row] = field(default_factory=list)
    tag_emphasis: float = 0.0
    catch_emphasis: list[float] = field(default_factory=list)
    penalties: dict[int, float] = field(default_factory=lambda: dict.fromkeys(range(1, 14), 0.0))
    recruit_deviations: list[float] = field(default_factory=list)
    sex_logits: list[float] = field(default_factory=list)

    def curves(self) -> list[Process]:
        """Selectivity and then retention, by sex and then fleet: the order of the files."""
        sexes = range(len(self.growth))
        return [
            getattr(gear, kind)[h]
            for kind in ("selectivity", "retention")
            for h in sexes
            for gear in self.gears
        ]


def core_names(sexes: int) -> list[str]:
    """The core parameters, in order."""
    females = ["recruit_size_female_offset", "recruit_size_scale_female_offset"]
    return [
        *("log_unfished_recruits", "log_initial_numbers", "log_mean_recruits"),
        *("recruit_size", "recruit_size_scale", *females[: 2 * (sexes - 1)]),
        *("log_recruitment_sd", "steepness", "recruitment_autocorrelation"),
    ]


WINDOWS = (
    "recruitment",
    "sex_ratio",
    "fishing",
    "natural_mortality",
    "season_shares",
    "growth",
    "selectivity",
)


@dataclass
class Projection:
    """The part of the projection file that sets the reference points and the OFL."""

    held: list[int]
    """By fleet, 1 if it stays at its mean F."""
    windows: dict[str, Span]
    target: float
    tier: int
    alpha: float
    beta: float
    gamma: float
    abc_share: float


@dataclass
class Setup:
    """gmacs.dat."""

    data: Path
    control: Path
    projection: Path
    weight_unit: str
    numbers_unit: str
    stock: str
    peel: int = 0
    last_phase: int = 100
    uses_pin: bool = False
    jitters_pin: bool = True
    """Whether the file has the flag for that, which came with 2.20.34."""
    jitter: float = 0.1


@dataclass
class Inputs:
    """A whole run. `version` is the last part of 2.20.n, with 32.5 for 2.20.32b."""

    version: float
    setup: Setup
    data: Data
    control: Control
    projection: Projection

    @property
    def last_year(self) -> int:
        """The last model year, after any peel."""
        return self.data.last_year - self.setup.peel


def periods(spans: tuple[Span, ...], first: int, last: int) -> list[list[int]]:
    """The years of each period, in order of first appearance up to the year after the last."""
    found: dict[int, list[int]] = {}
    for year in range(first, last + 2):
        inside = [n for n, (a, b) in enumerate(spans) if a <= year <= (b or last)]
        found.setdefault(inside[-1] if inside else -1, []).append(year)
    return list(found.values())


def matrix_numbers(growth: Process, first: int, last: int) -> dict[int, int]:
    """The number of each year's growth matrix, by which tag data name it."""
    numbered = [
        {year: n for n, years in enumerate(periods(spans, first, last)) for year in years}
        for spans in {growth.spans, *(p.spans for p in growth.parameters)}
    ]
    numbers: dict[tuple[int, ...], int] = {}
    return {
        year: numbers.setdefault(tuple(period[year] for period in numbered), len(numbers) + 1)
        for year in range(first, last + 1)
    }
