"""An assessment: the contents of `assessment.yaml`."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from crabsafe.schema import FORMAT_VERSION
from crabsafe.schema.analyses import (
    Analysis,
    Bridge,
    Jitter,
    MissingSurvey,
    Retrospective,
    Reweighting,
)
from crabsafe.schema.base import Strict
from crabsafe.schema.errors import suggest
from crabsafe.schema.report import Report
from crabsafe.schema.sources import Sources
from crabsafe.schema.uncertainty import UncertaintyAnalyses
from crabsafe.schema.units import Units


class Analyses(UncertaintyAnalyses):
    """The analyses to run. `true` takes an analysis' defaults, and `false` switches it off."""

    retrospective: Retrospective | None = None
    missing_survey: MissingSurvey | None = None
    reweighting: Reweighting | None = None
    jitter: Jitter | None = None
    bridge: list[Bridge] | None = Field(None, min_length=2)
    """Models in order, each one change away from the last."""

    @field_validator("*", mode="before")
    @classmethod
    def _switch(cls, given: Any) -> Any:
        return {} if given is True else None if given is False else given


class Assessment(Strict):
    """A stock's models, data, analyses and chapter."""

    format_version: int
    """The version of this layout."""
    title: str
    """The chapter's title."""
    units: Units = Units()
    data: Sources = Sources()
    models: dict[str, dict[str, Any] | None] = Field(min_length=1)
    """By name: `extends` (another model) or `file` (`model.yaml` by default), then the keys that
    differ. Keys merge; `null` removes one; a list is replaced, or changed item by item if keys
    name its items by their `name` or their place, counted from 1."""
    preferred: str | None = None
    """The model that the advice comes from; the first by default."""
    analyses: Analyses = Analyses()
    report: Report = Report()

    @property
    def preferred_model(self) -> str:
        return self.preferred or next(iter(self.models))

    def models_of(self, analysis: str) -> list[str]:
        """The models that an analysis runs for: none if it is off."""
        settings = getattr(self.analyses, analysis)
        return [] if settings is None else settings.models or [self.preferred_model]

    @field_validator("format_version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if not 1 <= version <= FORMAT_VERSION:
            raise ValueError(
                f"this crabsafe reads version {FORMAT_VERSION}, not {version}. Upgrade crabsafe."
            )
        return version

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.models:
            if not name or name[0] in ".-" or not all(c.isalnum() or c in "._-" for c in name):
                raise ValueError(f"models: '{name}' names a folder. Use letters, digits and ._-")
        used = [("preferred", self.preferred_model)]
        for key, settings in self.analyses:
            if isinstance(settings, Analysis):
                used += [(f"analyses.{key}.models", name) for name in settings.models or []]
        for step in self.analyses.bridge or []:
            if [step.model, step.gmacs, step.tables].count(None) != 2:
                raise ValueError("analyses.bridge: a step needs one of model, gmacs and tables.")
            used += [("analyses.bridge", step.model)] if step.model else []
        for key, name in used:
            if name not in self.models:
                raise ValueError(f"{key}: no model '{name}'. {suggest(name, self.models)}")
        try:
            self.units.weight_factor()
        except ValueError as error:
            raise ValueError(f"units: {error}") from None
        return self
