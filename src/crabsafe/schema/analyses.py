"""Settings of the analyses that refit a model."""

from typing import Literal

from pydantic import Field

from crabsafe.schema.base import Strict
from crabsafe.schema.parameters import Names


class Analysis(Strict):
    """An analysis runs if its key is present. `true` takes the defaults, and `false` is off."""

    models: Names | None = None
    """The models to run it for; the preferred model by default."""


class Retrospective(Analysis):
    """Refits with the last years removed."""

    peels: int = Field(10, ge=1, le=100)
    """How many years are removed, one at a time."""
    reweight: Literal["francis", "mcallister_ianelli"] | None = None
    """Reweight each peel by this method. By default peels keep the fit's weights."""


class MissingSurvey(Analysis):
    """What the loss of the terminal survey does to the advice."""

    peels: int = Field(10, ge=1, le=100)
    """How many terminal years are fitted with and without their survey."""
    residual: Literal["predicted/observed", "observed/predicted"] = "predicted/observed"
    """The ratio whose quartiles make the bracketing surveys."""
    draws: int = Field(100, ge=0, le=100_000)
    """How many surveys are drawn from the fitted error model."""
    seed: int = Field(1, ge=0)
    """The same seed gives the same results."""


class Reweighting(Analysis):
    """Iterative reweighting of composition sample sizes."""

    method: Literal["francis", "mcallister_ianelli"] = "francis"
    """The method whose outcome the summary gives. Both are run."""
    tolerance: float = Field(0.01, gt=0)
    """Stop when no multiplier changes by more than this fraction."""
    max_iterations: int = Field(30, ge=1, le=1000)
    """The most refits, after which the run says that it has not settled."""
    cap: bool = False
    """Keep multipliers at 1 or less."""


class Jitter(Analysis):
    """Refits from seeded, scattered starting values."""

    runs: int = Field(200, ge=1, le=100_000)
    """How many starts."""
    factor: float = Field(0.2, gt=0, le=1)
    """A start is drawn uniformly from a window this share of the parameter's range wide."""
    seed: int = Field(1, ge=0)
    """The same seed gives the same results."""
    batch: int = Field(50, ge=1)
    """Runs in one job. It does not change the results."""
    adopt_best: bool = False
    """If a run beats the fit, take the chapter's estimates and advice from it."""


class Bridge(Strict):
    """One step of a bridge: a model, or another program's saved output."""

    label: str | None = None
    """The step's name in tables and figures."""
    model: str | None = None
    """A model of this assessment."""
    fit: bool = True
    """With false the model is evaluated at its starting values."""
    gmacs: str | None = None
    """The path of a `Gmacsall.out`, from the assessment folder."""
    tables: str | None = None
    """The path of a folder of tidy result tables."""
