"""The stock: its classes, its year, and its growth, movement and recruitment."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from crabsafe.schema.base import Strict
from crabsafe.schema.curves import Curve, Rules, Shape, ValueRule, rules
from crabsafe.schema.parameters import Names, Selector, Value, Values, as_list
from crabsafe.schema.years import Years


class Population(Strict):
    """The classes that numbers are kept in. A partition with one class costs nothing."""

    sizes: list[float] = Field(min_length=3, max_length=1001)
    """The edges of the size bins, which may be uneven."""
    sexes: Annotated[list[Literal["male", "female"]], BeforeValidator(as_list)] = ["male"]
    """The sexes that are modelled."""
    maturity: bool = False
    """Keep immature and mature crab apart. Otherwise `proportion_mature` splits them."""
    shells: Names = ["all"]
    """Shell conditions, newest first. A crab that does not molt moves up one."""
    areas: Names = ["all"]
    """The names of the areas."""
    max_size: dict[Literal["male", "female"], float] = {}
    """By sex, a size in the last bin that it grows into."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.sizes[0] < 0 or any(b <= a for a, b in pairwise(self.sizes)):
            raise ValueError("sizes must increase from 0 or more. They are the edges of the bins.")
        for key in ("sexes", "shells", "areas"):
            names = getattr(self, key)
            if not names or len(set(names)) < len(names):
                raise ValueError(f"{key} needs at least one name, and each only once.")
            if len(names) > 1 and "all" in names:
                raise ValueError(f"{key}: 'all' stands for every class. Choose another name.")
        if self.sexes == ["female", "male"]:
            raise ValueError("list the sexes as [male, female].")
        return self

    @property
    def classes(self) -> dict[str, list[str]]:
        """The names along each axis of the state, in the order of the axes."""
        return {
            "area": self.areas,
            "sex": list(self.sexes),
            "maturity": ["immature", "mature"] if self.maturity else ["all"],
            "shell": self.shells,
        }


class Season(Strict):
    """A step in which crab die and are fished. Observations see the numbers at its start."""

    season: str
    """Its name, which tables and fishing rules refer to."""
    m_share: Value = 0.0
    """The share of the year's natural mortality, tau. The seasons' shares sum to 1."""
    fishing: Literal["continuous", "pulse", "capture_pulse", "exploitation"] = "continuous"
    """With Z = tau M + sum F v, survival is exp(-Z) if `continuous`, and also for a `pulse`,
    whose catch is taken before any natural death. In a `capture_pulse` a crab meets at most one
    gear: 1 - (Z/Z2)(1 - exp(-Z2)), Z2 being the rate of capture. Under `exploitation` F is a
    fraction: (1 - sum F v) exp(-tau M)."""


class Event(Strict):
    """A step that takes no time. Write just its word, such as `molt`."""

    event: Literal["mating", "molt", "move", "recruit"]
    """Mature biomass is taken at `mating`."""


class GrowthRule(Selector):
    """The sizes that crab molt to. Give `matrix`, or a mean (`increment` or `size_after`)."""

    name: str | None = None
    """The stem of its parameters' names."""
    matrix: list[list[float]] | None = None
    """Rows are the bin before the molt and columns the bin after."""
    increment: Shape | None = None
    """The mean increment at a size."""
    size_after: Shape | None = None
    """The mean size after the molt."""
    distribution: Literal["gamma", "normal", "lognormal", "gamma_density"] = "gamma"
    """Integrated over each bin. `gamma_density` is instead read at the midpoints, with the
    increment measured from the lower edge of the crab's bin."""
    of: Literal["increment", "size"] = "increment"
    """What has that distribution."""
    sd: Shape | None = None
    """Its standard deviation."""
    beta: Value | None = None
    """Instead of `sd`, the scale of a gamma: variance = beta times mean."""
    tails: Literal["accumulate", "truncate"] = "accumulate"
    """Add the tails to the crab's own bin and the last one, or drop them and rescale."""
    max_bins: int | None = Field(None, ge=1)
    """Keep only this many bins, the crab's own included, and rescale."""
    normal_cdf: Literal["exact", "polynomial"] = "exact"
    """`polynomial` is formula 26.2.17 of Abramowitz and Stegun, which errs by up to 7.5e-8."""
    min_increment: float | None = None
    """Adds min_increment_weight times the squared shortfall of the mean increment."""
    min_increment_weight: float = Field(1e4, ge=0)
    """The weight of that penalty."""
    min_increment_sizes: list[float] = []
    """Sizes at which that is checked, beside the midpoints."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if sum(x is not None for x in (self.matrix, self.increment, self.size_after)) != 1:
            raise ValueError("growth needs exactly one of matrix, increment and size_after.")
        if self.matrix is None and (self.sd is None) == (self.beta is None):
            raise ValueError("growth needs either sd or beta.")
        if isinstance(self.increment, Curve) and self.increment.curve == "francis":
            raise ValueError("curve 'francis' gives the size after growth. Put it in size_after.")
        return self


class MovementRule(Selector):
    """Movement out of the selected `area`. Shares are a softmax, with staying as reference."""

    name: str | None = None
    """The stem of its parameters' names."""
    to: str
    """The area that crab move to, or `all` for each of the others."""
    log_odds: Shape
    """The log of the odds of moving there against staying."""

    @model_validator(mode="after")
    def _leaves(self) -> Self:
        if self.area == [self.to] != ["all"]:
            raise ValueError("area and to are the same. Crab that do not move stay without a rule.")
        return self


class RecruitRule(ValueRule):
    """The recruits of each selected area and sex."""

    pulse: int = Field(1, ge=1)
    """Which of the year's `recruit` steps, counted from 1."""


class Recruitment(Strict):
    """Recruits join the newest shell class, as immature crab."""

    total: Value | None = None
    """Recruits of all areas and sexes at the first `recruit` step. Areas share them equally."""
    male_share: Value = 0.5
    """The share of those that are male, in a model of both sexes."""
    numbers: Annotated[list[RecruitRule], BeforeValidator(rules)] = []
    """Rules that replace that split. Formulas may use `recruitment.total`."""
    sizes: Rules
    """Their sizes, rescaled to sum to 1."""


class Initial(Strict):
    """Numbers at the start of the first year."""

    method: Literal["numbers", "equilibrium", "empty"] = "numbers"
    """Given numbers; an equilibrium; or no crab but the cohorts of `cohort_deviations`."""
    numbers: Rules = []
    """For method `numbers`: numbers by class and size. Classes without a rule are empty."""
    total: Value | None = None
    """Rescale those numbers to this total."""
    recruits: Value | None = None
    """Total recruits before the first year, which live under that year's rates and are split as
    in that year. By default that year's recruits."""
    male_share: Value | None = None
    """The share of males among those recruits, if not the first year's."""
    fishing: dict[str, Value] = {}
    """By fleet, the F of that equilibrium, spread over seasons and classes as on average."""
    fishing_years: Years | None = None
    """Instead, use each fleet's mean F over these years."""
    cohort_deviations: Values | None = None
    """Log deviations of the last cohorts before the first year, oldest first."""

    @model_validator(mode="after")
    def _fits_method(self) -> Self:
        allowed = {
            "numbers": {"numbers", "total"},
            "equilibrium": {
                "recruits",
                "male_share",
                "fishing",
                "fishing_years",
                "cohort_deviations",
            },
            "empty": {"recruits", "male_share", "cohort_deviations"}
            if self.cohort_deviations is not None
            else set(),
        }[self.method]
        stray = sorted(self.model_fields_set - allowed - {"method"})
        if stray:
            raise ValueError(f"method '{self.method}' does not use {', '.join(stray)}.")
        if self.method == "numbers" and not self.numbers:
            raise ValueError("give numbers, or method: equilibrium or empty.")
        return self
