"""Reference points, the control rule and the overfishing level."""

from typing import Literal, Self

from pydantic import Field, model_validator

from crabsafe.schema.base import Strict
from crabsafe.schema.parameters import Names, Value
from crabsafe.schema.years import Years


class Windows(Strict):
    """The years that rates are averaged over. In a peel `last` moves back, other years are cut
    at the peel's end, and a window that would be empty slides back whole."""

    recruitment: Years = "first:last-1"
    """Of mean recruitment."""
    biomass: Years = "first:last"
    """Tier 4: B_MSY is mean MMB over these years."""
    fishing: Years = "last-4:last"
    """A directed fleet that was closed throughout uses its last years with fishing instead."""
    selectivity: Years = "last"
    """Also retention and handling mortality."""
    natural_mortality: Years = "last"
    """Of mean M."""
    season_shares: Years = "last"
    """Of the seasons' mean shares of M."""
    growth: Years = "last"
    """Also molting, maturation, movement, weight and the sizes of recruits."""


class FleetAdvice(Strict):
    """Where one fleet differs."""

    fishing: Years | None = None
    """The years of this fleet's mean F."""
    selectivity: Years | None = None
    """Of its selectivity and retention."""
    handling_mortality: Years | None = None
    """Of its handling mortality, unless `average` is `deaths`."""
    female_ratio: Value | None = None
    """Female F as a multiple of mean male F, in place of its own mean."""


class Advice(Strict):
    """The tier system. With s = B / B_MSY, F_OFL is F_MSY for s > 1, F_MSY (s - alpha) /
    (1 - alpha) down to s = beta, and 0 below. B is MMB projected to mating under F_OFL."""

    tier: Literal[3, 4]
    """3 takes F_MSY from MMB per recruit, and 4 from natural mortality."""
    directed: Names = Field(min_length=1)
    """The fleets whose F the rule sets. The others stay at their mean F."""
    target: float = Field(0.35, gt=0, lt=1)
    """Tier 3: the share of unfished MMB per recruit that F_MSY leaves."""
    gamma: float = Field(1.0, gt=0)
    """Tier 4: F_MSY = gamma M, shared among directed fleets in proportion to mean F."""
    natural_mortality: Value | None = None
    """Tier 4: that M. By default the mean M of mature males, weighted by unfished MMB."""
    alpha: float = Field(0.1, ge=0, lt=1)
    """The status at which the slope would reach F = 0."""
    beta: float = Field(0.25, ge=0, lt=1)
    """The status at and below which the directed fishery is closed."""
    buffer: float = Field(0.25, ge=0, lt=1)
    """ABC = (1 - buffer) OFL."""
    year: Literal["next", "last"] = "next"
    """Advise on the year after the last model year, or on the last itself if its fishery is
    still to come."""
    years: Windows = Windows()
    fleets: dict[str, FleetAdvice] = {}
    closed_years: Literal["count", "skip"] = "count"
    """Whether years in which a fleet did not fish count in its averages."""
    average: Literal["deaths", "factors", "capture"] = "deaths"
    """Average v itself; or s, r and h, and form v from them; or the same with s weighted by F."""
    f_measure: Literal["rate", "peak"] = "rate"
    """F is the fully selected male rate, or its product with the peak of mean male selectivity."""
    iterations: int | None = Field(None, ge=1, le=100)
    """Apply the rule this many times, and do not solve it exactly."""
    iterate_from: Literal["closure", "fmsy"] = "closure"
    """From `closure`, the three levels are told apart first, and each step keeps at least a tenth
    of the last F. From `fmsy` the whole rule is applied, and B is that of the last F but one."""
    ofl_catch_rate: Literal["deaths", "capture"] = "deaths"
    """An accident: `capture` divides the OFL's catch by the rate of capture, although the stock
    falls at the rate of deaths (and the reverse in a `capture_pulse`)."""
    closed_year_handling_mortality: Literal["usual", "zero"] = "usual"
    """An accident: `zero` averages handling mortality as 0 in years without fishing."""
    fishing_seasons: Literal["mean", "repeat"] = "mean"
    """An accident: `repeat` takes one F a year, that of the fleet's last season, and applies all of
    it in each season fished in the growth year (equilibria) or in any year (the OFL)."""
    mean_f: Literal["arithmetic", "compounded"] = "arithmetic"
    """An accident: `compounded` multiplies the sum over k years by 1/k + 1/k^2 + ..., with one
    term for each size bin."""
    other_retained_catch: Literal["count", "omit"] = "count"
    """An accident: `omit` leaves crab kept by other fleets out of the OFL."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.alpha > self.beta:
            raise ValueError("alpha must not exceed beta.")
        return self

    def corrected(self) -> "Advice":
        """The same advice with every accident switched off."""
        fields = type(self).model_fields
        return self.model_copy(update={key: fields[key].default for key in ACCIDENTS})


ACCIDENTS = (
    "ofl_catch_rate",
    "closed_year_handling_mortality",
    "fishing_seasons",
    "mean_f",
    "other_retained_catch",
)
