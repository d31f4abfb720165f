"""Fisheries and surveys."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from crabsafe.schema.base import Strict
from crabsafe.schema.curves import Rules, ValueRule, ValueRules, rules
from crabsafe.schema.parameters import Names


class FishingRule(ValueRule):
    """The fully selected rate of capture, F, in one season. It is not scaled by its length.

    Without `years`, the fleet fishes in the years in which it has catch rows in that season.
    """

    season: str | None = None
    """By default the season of the fleet's catch rows."""


class Fleet(Strict):
    """A gear. With capture s, retention r and handling mortality h, v = s (r + h (1 - r))."""

    areas: Names | None = None
    """Where it fishes or surveys; everywhere by default."""
    selectivity: Rules = []
    """1 if left out. If there are rules, it is 0 where none applies."""
    availability: Rules = []
    """Multiplies selectivity; 1 where no rule applies."""
    retention: Rules = []
    """0 where no rule applies."""
    handling_mortality: Rules = []
    """The share of discards that die; 1 where no rule applies."""
    selectivity_of: Literal["capture", "deaths"] = "capture"
    """With `deaths`, the selectivity curve is v, and s follows from it."""
    fishing: Annotated[list[FishingRule], BeforeValidator(rules)] = []
    """F; 0 where no rule applies. A fleet that never fishes is a survey."""
    known_catch: str | None = None
    """Instead of `fishing`: a catch series that F is solved to match. That is Pope's
    approximation in an `exploitation` season, and the hybrid method in the others."""
    catchability: ValueRules = []
    """Multiplies the fleet's indices and survey samples; 1 where no rule applies."""
    counted_mature: Rules = []
    """The share of a class that this fleet records as mature, where that is not the truth."""

    @property
    def fishes(self) -> bool:
        return bool(self.fishing or self.known_catch)
