"""The settings of each kind of extraction. Paths start from the assessment folder."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from crabsafe.schema.base import Strict
from crabsafe.schema.parameters import Names
from crabsafe.schema.series import (
    Bins,
    BycatchCatch,
    BycatchComposition,
    CompositionSeries,
    FisheryCatch,
    FisheryComposition,
    IndexSeries,
    SampleSize,
)
from crabsafe.schema.species import Power, species_name
from crabsafe.schema.years import Years

SpeciesName = Annotated[str, BeforeValidator(species_name, json_schema_input_type=str | int)]
Share = Annotated[float, Field(ge=0, le=1)]


class Extraction(Strict):
    """Settings that every extraction has."""

    FILES: ClassVar[tuple[str, ...]] = ()

    years: Years | None = None
    """Keep only these years."""
    replaces: bool = False
    """Take the place of supplied rows of the same series and year. Otherwise they clash."""

    @property
    def files(self) -> list[str]:
        """The files that it reads."""
        given = [getattr(self, key) or [] for key in self.FILES]
        return [f for item in given for f in ([item] if isinstance(item, str) else item)]


class Sampled(Extraction):
    """An extraction of a fleet's crab. Without lists of series it makes the usual ones."""

    fleet: str | None = None
    """By default the extraction's name."""
    season: str | None = None
    """The model's season, if the fleet needs one."""
    area: str = "all"
    """The model's area."""
    bins: Bins | None = None
    """By default 5 mm bins over all sizes."""
    sample_size: SampleSize = SampleSize()
    """The rule for the compositions' sample sizes."""


class WeightAtSize(Strict):
    """(a, b) of a z^b grams, in place of the species' curves and of weights in the file."""

    male: Power
    """For males."""
    female: Power
    """For females without eggs."""
    egg_bearing: Power | None = None
    """By default that of other females."""


class Ogives(Strict):
    """The proportion of new-shell males that are mature by their claws."""

    series: str
    """The name that the model knows them by."""
    fleet: str | None = None
    """By default the survey's."""
    bins: Bins = Bins(first=60, last=190, width=10, plus_group=False)
    """The size bins."""
    cut_line: Power | Literal["published", "estimate"] = "published"
    """Intercept and slope of ln(chela height) on ln(size); the species' own; or estimated."""
    log_sizes: Power | None = None
    """The range of ln(size) to estimate it over; by default the species' usual one."""
    sample_size: Literal["expanded", "measured"] = "expanded"
    """The sum of sampling factors, as published, or the number of claws measured."""


class Counted(Sampled):
    """A survey."""

    species: SpeciesName
    """A name, an abbreviation, or NMFS' or ADF&G's code."""
    specimens: Names
    """Files of measured crab."""
    min_size: float | None = None
    """Smaller crab are left out; by default the first edge of `bins`."""
    mature_size: float | None = None
    """Males count as mature from this size; by default the species' own, by district."""
    immature_females_new_shell: bool = True
    """Count every immature female as new shell, whatever its code."""
    whole_mm_weight: bool = False
    """Take each crab's weight at its size rounded down."""
    weight_at_size: WeightAtSize | None = None
    """Other weight curves than the species' own."""
    indices: list[IndexSeries] | None = None
    """The series of totals to make."""
    compositions: list[CompositionSeries] | None = None
    """The series of size compositions to make."""


class TrawlSurvey(Counted):
    """Stratified area-swept estimates, from crabpack, AKFIN or slope survey tables."""

    FILES = ("specimens", "hauls", "strata", "size_groups", "catch_weights", "trough_windows")

    hauls: Names = []
    """By default `specimens`, for an AKFIN export or an R file that holds both."""
    strata: str | None = None
    """Needed unless the hauls carry their stratum's area."""
    size_groups: str | None = None
    """crabpack's size groups, for an index's `category`."""
    districts: Names | None = None
    """Keep only these."""
    pool: dict[str, Names] | None = None
    """Keep only the strata listed, and treat each list as one stratum."""
    good_hauls_only: Years | None = None
    """In these years, keep only hauls with performance 0."""
    catch_weights: str | None = None
    """Catch weight by haul. In years without measurements it is scaled to each biomass index."""
    ratio_variance: Literal["shared", "by_stratum"] = "shared"
    """`by_stratum` treats the error of that scaling as independent between strata, as ADF&G's
    published series does."""
    ogives: Ogives | None = None
    """Also make male maturity ogives."""
    trough_windows: str | None = None
    """For an estimated cut line: a table of the heights between which each trough lies."""


class PotSurvey(Counted):
    """Catch per pot, with stations as the sampling units."""

    FILES = ("specimens", "pots")

    pots: Names
    """Files that list every pot, empty ones included."""


class Fishery(Sampled):
    """A crab fishery, from ADF&G's summary tables or from pot-level and dockside records."""

    FILES = (
        *("total_catch", "retained_catch", "total_composition", "retained_composition"),
        *("count_pots", "measure_pots", "dockside", "fish_tickets"),
    )

    species: SpeciesName | None = None
    """Needed for pot-level and dockside records."""
    codes: Names | None = None
    """The fisheries to keep, by their two letters, such as QO; by default all."""
    total_catch: Names = []
    """ADF&G's summaries of total catch."""
    retained_catch: Names = []
    """Its summaries of retained catch."""
    total_composition: Names = []
    """Its observers' counts at size."""
    retained_composition: Names = []
    """Its dockside counts at size."""
    count_pots: Names = []
    """Observers' count pots (`potsum`)."""
    measure_pots: Names = []
    """Observers' measured crab (`crab_dump`)."""
    dockside: Names = []
    """Dockside samples, by delivery."""
    fish_tickets: Names = []
    """Landings and pot lifts."""
    calendar_years: bool = False
    """Dates give calendar years, not crab years."""
    weight_at_size: WeightAtSize | None = None
    """Other weight curves than the species' own."""
    handling_mortality: Share | None = None
    """For series of type `dead` only. The model applies its own to the others."""
    negative_discards: Literal["omit", "zero", "median"] = "omit"
    """Leave the row out; write 0; or use retained catch times the median of discards / total in
    other years. Each is flagged."""
    effort: bool = False
    """Also write pot lifts to the effort table."""
    catch: list[FisheryCatch] | None = None
    """The series of catch to make."""
    compositions: list[FisheryComposition] | None = None
    """The series of size compositions to make."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.files:
            raise ValueError(f"give at least one of {', '.join(self.FILES)}.")
        if self.count_pots and not (self.measure_pots and self.fish_tickets):
            raise ValueError("count_pots needs measure_pots (weights) and fish_tickets (effort).")
        if (self.measure_pots or self.dockside) and not self.species:
            raise ValueError("measure_pots and dockside need species. Add it.")
        for summary, records in (
            ("total_catch", "count_pots"),
            ("total_composition", "measure_pots"),
            ("retained_composition", "dockside"),
        ):
            if getattr(self, summary) and getattr(self, records):
                raise ValueError(f"{summary} and {records} count the same crab. Give one.")
        if self.handling_mortality is None and any(c.type == "dead" for c in self.catch or []):
            raise ValueError("a series of type dead needs handling_mortality. Add it.")
        return self


class Bycatch(Sampled):
    """Crab caught in groundfish fisheries, from AKFIN's exports."""

    FILES = ("estimates", "lengths")

    estimates: Names = []
    """Exports of crab bycatch estimates."""
    lengths: Names = []
    """Exports of observers' lengths (NORPAC)."""
    species: SpeciesName | None = None
    """Keep only this species, in files that name it."""
    reporting_areas: list[int] | None = None
    """Keep only these NMFS areas."""
    last_year_complete: bool = False
    """Keep the latest crab year, which is otherwise dropped as unfinished."""
    handling_mortality: dict[Literal["trawl", "fixed"], Share] = {}
    """By gear, for series of type `dead` only."""
    catch: list[BycatchCatch] | None = None
    """The series of catch to make."""
    compositions: list[BycatchComposition] | None = None
    """The series of size compositions to make."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.files:
            raise ValueError("give estimates, lengths or both.")
        for series in self.catch or []:
            gears = {"trawl", "fixed"} if series.gear == "all" else {series.gear}
            if series.type == "dead" and not gears <= set(self.handling_mortality):
                raise ValueError(f"'{series.series}' needs handling_mortality for its gear.")
        return self


class Growth(Extraction):
    """Molt increments. The series takes the extraction's name."""

    FILES = ("molts",)

    molts: Names
    """Files of sizes before and after a molt."""
    cv: float | None = Field(default=None, gt=0)
    """For records without one, if the model's likelihood needs it."""
    implausible: Literal["keep", "omit"] = "keep"
    """Whether flagged increments are fitted."""
    max_missing_limbs: int | None = Field(default=None, ge=0)
    """Leave out crab that lacked more limbs than this."""


class Study(Sampled):
    """A side-by-side study. Give `records` with `survey`, or `pairs`, or `numbers`.

    Its curves go to the at_size table as NAME_availability_SEX and NAME_catchability_SEX, each
    with standard errors under the same name and `_sd`.
    """

    FILES = ("records", "pairs", "numbers")

    records: Names = []
    """The reference trawl's (BSFRF's) crab records."""
    survey: str | None = None
    """The name of the trawl survey that it was towed beside."""
    max_days: float = Field(default=3.0, ge=0)
    """Hauls further apart in time are not a pair."""
    max_distance: float = Field(default=5.0, gt=0)
    """Nor are hauls more nautical miles apart than this."""
    pairs: str | None = None
    """Paired counts by station and size."""
    numbers: str | None = None
    """A compositions table in numbers, for the fleets named in the next three keys."""
    whole: Names = []
    """The fleets that are the whole survey."""
    inside: Names = []
    """The fleets that are the survey's trawl in the study area."""
    reference: Names = []
    """The fleets that are the reference trawl."""
    splines: list[Annotated[int, Field(ge=1, le=20)]] = [1, 2, 3, 4, 5, 6, 7, 8]
    """Degrees of freedom of the natural splines to try; 1 is a straight line."""
    polynomials: list[Annotated[int, Field(ge=0, le=8)]] = []
    """Degrees of the polynomials to try."""
    criterion: Literal["aic", "bic"] = "bic"
    """What chooses among the curves."""
    empty_fraction: Literal["haul", "one"] = "haul"
    """The sampling fraction where a gear caught no crab of a size: its haul's, or 1."""
    bootstrap: int = Field(default=200, ge=20, le=10_000)
    """The number of resamples behind the intervals."""
    seed: int = Field(default=1, ge=0)
    """Fixes the random draws."""
    indices: list[IndexSeries] = []
    """With `records`: the reference trawl's series, for the model to fit."""
    compositions: list[CompositionSeries] = []
    """The series of size compositions to make."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if sum(map(bool, (self.records, self.pairs, self.numbers))) != 1:
            raise ValueError("give exactly one of records, pairs and numbers.")
        if bool(self.records) != bool(self.survey):
            raise ValueError("records and survey go together. Give both or neither.")
        if self.numbers and not (self.inside and (self.whole or self.reference)):
            raise ValueError("numbers needs the fleets: inside, and whole or reference.")
        if (self.indices or self.compositions) and not self.records:
            raise ValueError("indices and compositions need records.")
        if not self.splines and not self.polynomials:
            raise ValueError("give at least one curve under splines or polynomials.")
        return self
