"""What an extraction makes: which crab each series counts, in which bins."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from crabsafe.schema.base import Strict
from crabsafe.schema.parameters import Names, as_list

Quantity = Literal["abundance", "biomass"]
Sex = Literal["all", "male", "female"]
MAX_BINS = 1000


class Bins(Strict):
    """Size bins. Give `edges`, or `first`, `last` and `width`. Smaller crab are left out."""

    edges: list[float] = Field(default=[], max_length=MAX_BINS + 1)
    """Every edge, in order."""
    first: float | None = None
    """The lowest edge."""
    last: float | None = None
    """The highest edge."""
    width: float = Field(default=5.0, gt=0)
    """The width of each bin."""
    plus_group: bool = True
    """The last bin also takes all larger crab. Otherwise they are left out."""
    closed: Literal["left", "right"] = "left"
    """The side on which a bin includes its edge."""
    shift: float = 0.0
    """Added to the edges after binning, for a model that writes the bin from 25 as from 24.5."""

    @property
    def cuts(self) -> list[float]:
        if self.first is None or self.last is None:
            return self.edges
        count = round(min((self.last - self.first) / self.width, MAX_BINS))
        return [round(self.first + i * self.width, 9) for i in range(count + 1)]

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: Any) -> Any:
        return {"edges": given} if isinstance(given, list) else given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        cuts = self.cuts
        if len(cuts) < 2 or any(b <= a for a, b in pairwise(cuts)):
            raise ValueError("give two or more increasing edges, or first, last and width.")
        if self.last is not None and (self.edges or abs(cuts[-1] - self.last) > 1e-6):
            raise ValueError(
                f"give either edges, or a last that is up to {MAX_BINS} whole widths above first."
            )
        return self


class SampleSize(Strict):
    """The input sample size of a series in a year; by default the number of crab measured, m.
    The classes of a series share it in proportion to m."""

    constant: float | None = Field(default=None, gt=0)
    """The same in every year."""
    per_crab: float | None = Field(default=None, gt=0)
    """This multiple of m."""
    shared: float | None = Field(default=None, gt=0)
    """A yearly total that all series of the source share in proportion to m."""
    bootstrap: int | None = Field(default=None, ge=10, le=10_000)
    """For a survey: the effective size, from this many resamples of hauls and then of crab."""
    max: float | None = Field(default=None, gt=0)
    """An upper limit on any of these."""
    seed: int = Field(default=1, ge=0)
    """Fixes the random draws."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if [self.constant, self.per_crab, self.shared, self.bootstrap].count(None) < 3:
            raise ValueError("give only one of constant, per_crab, shared and bootstrap.")
        return self


class Series(Strict):
    """Rows of a model table."""

    series: str
    """The name that the model knows them by."""
    fleet: str | None = None
    """By default the source's."""
    sex: Sex = "all"
    """The sex that is counted."""


class CrabSeries(Series):
    """A series that is counted from measured crab."""

    maturity: Literal["all", "immature", "mature"] = "all"
    """The maturity that is counted."""
    shell: Literal["all", "new", "old"] = "all"
    """The shell condition that is counted."""
    by: Annotated[list[Literal["sex", "maturity", "shell"]], BeforeValidator(as_list)] = []
    """Give each of these classes its own rows."""


class IndexSeries(CrabSeries):
    """A survey total with its CV."""

    quantity: Quantity = "biomass"
    """Numbers or weight."""
    timing: float = Field(default=0.0, ge=0, le=1)
    """The share of the season gone at the survey."""
    min_size: float | None = None
    """Smaller crab are left out."""
    max_size: float | None = None
    """Crab of this size and over are left out."""
    category: str | None = None
    """A category of crabpack's size groups, such as `legal_male`, whose limits vary by district."""


class CompositionSeries(CrabSeries):
    """Numbers at size."""

    bins: Bins | None = None
    """By default the source's."""


class CatchSeries(Series):
    """A total catch."""

    type: Literal["total", "retained", "discarded", "dead"] = "total"
    """Which part of the catch it is."""
    quantity: Quantity = "biomass"
    """Numbers or weight."""
    cv: float = Field(default=0.1, gt=0)
    """Assumed, not estimated."""


class FisheryCatch(CatchSeries):
    """A total catch of a crab fishery."""

    codes: Names | None = None
    """The fisheries to sum, if not the source's."""


class FisheryComposition(CompositionSeries):
    """Crab measured by observers (`total`) or at the dock (`retained`)."""

    type: Literal["total", "retained"] = "total"
    """Which part of the catch it is."""
    codes: Names | None = None
    """The fisheries to pool, if not the source's."""


Gear = Literal["all", "trawl", "fixed"]


class BycatchCatch(CatchSeries):
    """A total of groundfish bycatch. With a `sex`, set `share`: the estimates have none."""

    type: Literal["total", "dead"] = "total"
    """Which part of the catch it is."""
    gear: Gear = "all"
    """The gear that is counted."""
    share: float = Field(default=1.0, gt=0, le=1)
    """Multiplies the total, as 0.5 does for a model of males only."""


class BycatchComposition(CompositionSeries):
    """Crab measured by groundfish observers."""

    gear: Gear = "all"
    """The gear that is counted."""
