"""Where an assessment's tables come from. Paths start from the assessment folder."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

from crabsafe.schema.base import Strict
from crabsafe.schema.errors import suggest
from crabsafe.schema.extractions import (
    Bycatch,
    Extraction,
    Fishery,
    Growth,
    PotSurvey,
    Study,
    TrawlSurvey,
)
from crabsafe.schema.parameters import Names
from crabsafe.schema.tables import TABLES

GENERATED = "generated"
"""The folder of an assessment that holds what is downloaded, imported or simulated."""
IMPORTED = f"{GENERATED}/imported"
_FILE_NAME = r"\w[\w.-]*"
Checksum = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Download(Strict):
    """A public file, which is put in `generated/`."""

    url: str = Field(pattern="^https?://")
    """Its address, which should name a fixed version."""
    sha256: Checksum
    """Its checksum. A file with another is refused."""
    unpack: dict[str, Checksum] = {}
    """For a zip archive: the files to take from it, by name, with their SHA-256."""


class Tcsam02(Strict):
    """A TCSAM02 model to import. Its tables are supplied, and `generated/imported/model.yaml`
    can be a model's `file`."""

    config: str
    """Its model configuration file."""
    parameters: str | None = None
    """A .par file to start from."""


class Simulation(Strict):
    """The records of the `simulated` example, which are written to `generated/`."""

    seed: int = Field(default=1, ge=0)
    """Fixes the random draws."""


class Sources(Strict):
    """The model tables. By default each is the file in `data/` that bears its name. Each
    extraction has a name, and adds its rows to them."""

    tables: dict[str, Names] = {}
    """By model table, the files to read in place of the one in `data/`."""
    surveys: dict[str, TrawlSurvey] = {}
    """Trawl surveys."""
    pot_surveys: dict[str, PotSurvey] = {}
    """Pot surveys."""
    fisheries: dict[str, Fishery] = {}
    """Crab fisheries."""
    bycatch: dict[str, Bycatch] = {}
    """Bycatch in groundfish fisheries."""
    growth: dict[str, Growth] = {}
    """Growth studies."""
    studies: dict[str, Study] = {}
    """Side-by-side studies."""
    previous: str | None = None
    """Last year's tables, to list what changed: a folder like `data/` or `results/NAME/data`."""
    downloads: dict[str, Download] = {}
    """By file name."""
    local: str | None = None
    """A folder that is searched for those files first; by default `CRABSAFE_DOWNLOADS`."""
    tcsam02: Tcsam02 | None = None
    """A model to import first."""
    simulate: Simulation | None = None
    """Simulate the example's records first."""

    @property
    def _kinds(self) -> list[dict[str, Extraction]]:
        kinds = ("surveys", "pot_surveys", "fisheries", "bycatch", "growth", "studies")
        return [getattr(self, kind) for kind in kinds]

    @property
    def extractions(self) -> dict[str, Extraction]:
        return {name: settings for kind in self._kinds for name, settings in kind.items()}

    @property
    def generates(self) -> bool:
        """Whether anything must be downloaded, imported or simulated first."""
        return bool(self.downloads or self.tcsam02 or self.simulate)

    def needs(self, name: str) -> list[Extraction]:
        """An extraction, and the survey that it draws on if it is a study."""
        survey = self.studies[name].survey if name in self.studies else None
        return [self.extractions[name], *([self.surveys[survey]] if survey else [])]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for table in self.tables:
            if table not in TABLES:
                raise ValueError(f"tables: no model table '{table}'. {suggest(table, TABLES)}")
        names = [name for kind in self._kinds for name in kind]
        unpacked = [name for download in self.downloads.values() for name in download.unpack]
        for name in (*names, *self.downloads, *unpacked):
            if not re.fullmatch(_FILE_NAME, name):
                raise ValueError(f"'{name}' names a file or folder. Use letters, digits and ._-")
        for name in names:
            if [other.casefold() for other in names].count(name.casefold()) > 1:
                raise ValueError(f"two extractions are named '{name}'. Rename one.")
        for name, study in self.studies.items():
            if study.survey and study.survey not in self.surveys:
                hint = suggest(study.survey, self.surveys)
                raise ValueError(f"studies.{name}: no survey '{study.survey}'. {hint}")
        return self
