"""One model of a stock: the contents of `model.yaml`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from crabsafe.schema.advice import Advice
from crabsafe.schema.base import Strict
from crabsafe.schema.curves import CURVE_NAMES, Curve, Rules
from crabsafe.schema.errors import suggest
from crabsafe.schema.fleets import Fleet
from crabsafe.schema.observations import Observations
from crabsafe.schema.parameters import Penalty, Values, as_list
from crabsafe.schema.population import (
    Event,
    GrowthRule,
    Initial,
    MovementRule,
    Population,
    Recruitment,
    Season,
)

MAX_YEARS = 1000


def _step_kind(given: Any) -> str:
    is_event = "event" in given if isinstance(given, dict) else isinstance(given, Event)
    return "<event>" if is_event else "<season>"


def _event(given: Any) -> Any:
    return {"event": given} if isinstance(given, str) else given


Step = Annotated[
    Annotated[Season, Tag("<season>")] | Annotated[Event, Tag("<event>")],
    Discriminator(_step_kind),
    BeforeValidator(_event),
]


class Estimation(Strict):
    """How the model is fitted."""

    max_gradient: float = Field(1e-4, gt=0)
    """A fit has converged if no gradient off the bounds exceeds this. The optimiser aims lower."""
    max_evaluations: int = Field(20_000, ge=1)
    """The most gradients that one phase may take."""
    search: bool = True
    """Unless the start is within 10 of the minimum, look for lower ones by seeded basin hopping."""
    reweight: bool = False
    """Fit with the sample sizes that the assessment's reweighting method settles on."""


class Model(Strict):
    """A size-structured model. Numbers are kept by area, sex, maturity, shell and size."""

    description: str = ""
    """A line for the chapter's table of models."""
    first_year: int = Field(ge=1, le=9000)
    """The year that the initial numbers start."""
    last_year: int = Field(ge=1, le=9000)
    """The last year that is run to its end. Surveys may also see the start of the next."""
    population: Population
    """The size bins and classes."""
    steps: list[Step] = Field(min_length=1, max_length=100)
    """The year, in order."""
    parameters: dict[str, Values] = {}
    """Values that formulas refer to by name."""
    curves: dict[str, Curve] = {}
    """Curves that rules refer to by name."""
    weight: Rules
    """The weight of one crab."""
    proportion_mature: Rules = []
    """The share of a class that counts in mature biomass, and in rows of mature crab if maturity
    is not a partition; 1 where no rule applies."""
    mature_biomass: dict[str, float] = {"male": 1.0}
    """The weight of each sex in MMB."""
    natural_mortality: Rules
    """M, per year."""
    molting: Rules = []
    """The chance of molting; 1 where no rule applies."""
    terminal_molt: bool = False
    """Mature crab never molt."""
    growth: Annotated[list[GrowthRule], BeforeValidator(as_list)]
    """The sizes that crab molt to."""
    maturation: Rules = []
    """The chance that an immature crab matures at a molt, at its size after the molt."""
    movement: Annotated[list[MovementRule], BeforeValidator(as_list)] = []
    """The shares that change area at each `move` step."""
    recruitment: Recruitment
    """The crab that enter the model."""
    initial: Initial
    """Numbers at the start of the first year."""
    fleets: dict[str, Fleet] = Field(min_length=1, max_length=200)
    """Fisheries and surveys, by name."""
    observations: Observations = Observations()
    """How the data are scored."""
    penalties: list[Penalty] = []
    """Further terms of the objective."""
    constants: dict[str, dict[str, float]] = {}
    """By group and component, amounts added to the objective. They move no estimate."""
    advice: Advice
    """Reference points and the control rule."""
    estimation: Estimation = Estimation()
    """How the model is fitted."""

    @property
    def seasons(self) -> list[Season]:
        return [step for step in self.steps if isinstance(step, Season)]

    def count(self, event: str) -> int:
        """How often an event happens in a year."""
        return sum(isinstance(step, Event) and step.event == event for step in self.steps)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 1 <= self.last_year - self.first_year < MAX_YEARS:
            raise ValueError(f"last_year must be 1 to {MAX_YEARS - 1} years after first_year.")
        names = [season.season for season in self.seasons]
        if not names or len(set(names)) < len(names):
            raise ValueError("steps: needs at least one season, and a different name for each.")
        if self.count("mating") != 1 or not self.count("recruit") or not self.count("molt"):
            raise ValueError("steps: needs 'mating' once, and 'molt' and 'recruit' at least once.")
        if bool(self.movement) != bool(self.count("move")):
            raise ValueError("movement and a 'move' in steps go together. Give both or neither.")
        if self.movement and len(self.population.areas) < 2:
            raise ValueError("movement needs two or more population.areas. Name them.")
        if self.population.maturity != bool(self.maturation):
            raise ValueError(
                "maturation and population.maturity go together. Give both or neither."
            )
        if self.terminal_molt and not self.population.maturity:
            raise ValueError("terminal_molt needs population.maturity: true.")
        for name in set(self.curves) & set(CURVE_NAMES):
            raise ValueError(f"curves: '{name}' is a curve of the library. Choose another name.")
        for sex in set(self.mature_biomass) - set(self.population.sexes):
            raise ValueError(
                f"mature_biomass: no sex '{sex}'. {suggest(sex, self.population.sexes)}"
            )
        if not any(self.mature_biomass.values()) or min(self.mature_biomass.values()) < 0:
            raise ValueError("mature_biomass: give some sex a weight above 0, and none one below.")
        fisheries = [name for name, fleet in self.fleets.items() if fleet.fishes]
        for name in [*self.advice.directed, *self.advice.fleets, *self.initial.fishing]:
            if name not in fisheries:
                raise ValueError(f"'{name}' is not a fleet that fishes. {suggest(name, fisheries)}")
        return self
