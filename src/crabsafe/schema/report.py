"""Settings of the chapter, and the layouts of the tables that only the chapter reads."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from crabsafe.schema.base import Strict
from crabsafe.schema.parameters import Names
from crabsafe.schema.tables import Column


class Concern(Strict):
    """One row of the risk table."""

    level: str
    """The level of concern, such as `1, normal`."""
    reason: str
    """Why that level was chosen."""


class Risk(Strict):
    """The risk table. A category that is left out is marked as not yet written."""

    assessment: Concern | None = None
    population: Concern | None = None
    environment: Concern | None = None
    fishery: Concern | None = None


class Report(Strict):
    """The chapter. Its prose is in `text/`, and past advice in `adopted.csv` and `history.csv`."""

    authors: Names = []
    """Their names, for the title page and the citation."""
    affiliation: str | None = None
    """Where they work."""
    date: Annotated[str | None, BeforeValidator(lambda d: str(d) if isinstance(d, date) else d)] = (
        None
    )
    """Printed as written, such as `September 2026`."""
    draft: bool = True
    """Print the notice that the chapter is a draft for review."""
    notice: str | None = None
    """A paragraph for the title page, such as the credit for the data."""
    models: Names | None = None
    """The models to compare, in order; all by default. The preferred model is always shown."""
    years: Literal["crab", "calendar"] = "crab"
    """Write the years of the advice like 2025/26, or like 2025."""
    total_catch: str | None = None
    """A sentence on what the total catch of `adopted.csv` covers: which sexes and fleets, and
    whether it is before or after handling mortality."""
    recruitment_lag: int = Field(6, ge=0, le=30)
    """Years from mating to recruitment, for the figure of recruitment against MMB."""
    risk: Risk = Risk()
    renderer: Literal["auto", "built-in"] = "auto"
    """`auto` renders with Quarto if it is on the path."""


def _amount(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, minimum=0)


_UNIT = Column("unit", "text", "the unit of the row's weights", True)

ADOPTED = (
    Column("year", "integer", "the crab year", True),
    _amount("msst", "minimum stock size threshold"),
    _amount("mmb", "MMB at mating, as estimated once the year was over"),
    _amount("tac", "total allowable catch, or guideline harvest level"),
    _amount("retained_catch", ""),
    _amount("total_catch", "the catch that counts against the OFL"),
    _amount("ofl", "overfishing level"),
    _amount("abc", "acceptable biological catch"),
    Column("tier", "text", "with its level, such as 4b"),
    _amount("bmsy", "B_MSY or its proxy"),
    _amount("projected_mmb", "MMB as projected when the OFL was set"),
    _amount("status", "projected MMB over B_MSY, as published"),
    _amount("fofl", "per year"),
    _amount("gamma", "Tier 4"),
    Column("bmsy_years", "text", "the years that defined B_MSY"),
    Column("natural_mortality", "text", "per year, as published"),
    Column("buffer", "number", "1 - ABC/OFL, as adopted", minimum=0, maximum=1),
    Column("rebuilding", "text", "the stock's rebuilding status"),
    _UNIT,
    Column("source", "text", "where the row was published"),
)
"""`adopted.csv`: what the Council adopted for past years. It is never re-estimated."""

HISTORY = (
    Column("assessment", "text", "the earlier assessment's name, such as its year", True),
    Column("year", "integer", "the crab year", True),
    Column("mmb", "number", "MMB as that assessment estimated it", True, minimum=0),
    _UNIT,
)
"""`history.csv`: earlier assessments' MMB, for the historical retrospective."""
