"""Settings of the analyses that measure uncertainty."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from crabsafe.schema.analyses import Analysis
from crabsafe.schema.base import Strict
from crabsafe.schema.parameters import Names, as_list
from crabsafe.schema.years import Years

Seed = Annotated[int, Field(ge=0, lt=2**31)]
Share = Annotated[float, Field(ge=0, le=1)]
Quantity = Literal[
    "mmb", "mean_recruitment", "b100", "bmsy", "fmsy", "msy", "fofl", "ofl", "abc",
    "projected_mmb", "status", "recruitment",
]  # fmt: skip


class Posterior(Analysis):
    """The posterior, by the No-U-Turn Sampler. Each chain is one job."""

    chains: int = Field(4, ge=2, le=1000)
    """How many chains."""
    draws: int = Field(1000, ge=10, le=1_000_000)
    """The draws that each chain keeps."""
    warmup: int = Field(1000, ge=50, le=1_000_000)
    """Iterations that tune the mass matrix, once for all chains."""
    burn_in: int = Field(100, ge=20, le=1_000_000)
    """Iterations in which each chain leaves its scattered start and tunes its step."""
    thin: int = Field(1, ge=1, le=1000)
    """Keep one iteration in this many."""
    target_acceptance: float = Field(0.93, ge=0.5, lt=1)
    """Nearer 1, steps are shorter: slower, with fewer divergences."""
    max_depth: int = Field(10, ge=1, le=15)
    """An iteration takes at most 2 to this power gradients."""
    seed: Seed = 1
    """The same seed gives the same results."""
    p_star: float = Field(0.49, gt=0, le=0.5)
    """The maximum ABC is this quantile of the OFL. Changing it does not sample again."""


class Recruits(Strict):
    """Where future recruits come from."""

    method: Literal["resample", "mean", "beverton_holt", "ricker"] = "resample"
    """Draw whole years from `years`; hold their mean; or follow a curve through B_MSY."""
    years: Years | None = None
    """By default the advice's recruitment years."""
    steepness: float | None = Field(None, gt=0.2, le=5)
    """Of the curve. By default the one at which retained yield peaks at F_MSY."""
    lag: int = Field(6, ge=1, le=30)
    """Years from mating to recruitment."""
    sd: float | None = Field(None, ge=0, le=5)
    """Of log recruits about the curve. By default their sd over `years`."""
    autocorrelation: float = Field(0.0, gt=-1, lt=1)
    """Of successive years' residuals about the curve."""

    @property
    def has_curve(self) -> bool:
        return self.method in ("beverton_holt", "ricker")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.has_curve and (self.steepness or self.sd or self.autocorrelation):
            raise ValueError(
                "steepness, sd and autocorrelation need method beverton_holt or ricker."
            )
        if self.method == "beverton_holt" and (self.steepness or 0) > 1:
            raise ValueError("a Beverton-Holt steepness is at most 1.")
        return self


class StateRule(Strict):
    """TAC = rate x mature male biomass at the start of the year. Catch stays within the ABC."""

    rates: tuple[tuple[Annotated[float, Field(ge=0)], Share], ...] = Field(min_length=1)
    """Pairs of the index over its reference, and the harvest rate there. The fishery is closed
    below the first pair; the rate is linear between pairs, and level beyond the last."""
    index: Literal["abundance", "biomass"] = "biomass"
    """Of mature crab at the start of the year."""
    sex: Literal["male", "female"] = "male"
    """The sex that the index counts."""
    reference_years: Years = "first:last"
    """The reference is the index's mean over these years."""
    reference: float | None = Field(None, gt=0)
    """Or this amount, in the assessment's units."""
    legal_size: float = Field(0.0, ge=0)
    """The smallest size that may be kept."""
    max_legal_share: Share = 1.0
    """The TAC is at most this share of the biomass of males of `legal_size` and over."""
    min_tac: float = Field(0.0, ge=0)
    """The fishery stays closed for a smaller TAC."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (levels := [level for level, _ in self.rates]) != sorted(levels):
            raise ValueError("rates: put the pairs in order of a rising index.")
        if self.max_legal_share < 1 and not self.legal_size:
            raise ValueError("max_legal_share needs legal_size. Add it.")
        return self


class Scenario(Strict):
    """One future."""

    harvest: Literal["f", "fmsy", "ofl", "abc", "state"] = "f"
    """Directed F is `f`; F_MSY; each year's F_OFL; that which takes each year's ABC; or that which
    takes the TAC of `state_rule`."""
    f: float = Field(0.0, ge=0, le=100)
    """The directed F, for `harvest: f`."""
    multiplier: float = Field(1.0, ge=0, le=100)
    """Multiplies that directed F."""
    bycatch: float = Field(1.0, ge=0, le=100)
    """Multiplies the other fleets' mean F."""
    recruitment: Recruits | None = None
    """If not the projection's own."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.f and self.harvest != "f":
            raise ValueError(f"f has no effect with harvest '{self.harvest}'. Use multiplier.")
        return self


STANDARD_SCENARIOS: dict[str, dict[str, Any]] = {
    "no_fishing": {"bycatch": 0},
    "three_quarters_ofl": {"harvest": "ofl", "multiplier": 0.75},
    "ofl": {"harvest": "ofl"},
}
"""Always run, since the status determination, T_min and T_max come from them."""


class Projection(Analysis):
    """Stochastic projections, the status determinations and the rebuilding analysis."""

    years: int = Field(30, ge=2, le=1000)
    """How many years, from the year of the advice on."""
    draws: int = Field(500, ge=1, le=100_000)
    """Paths in each scenario. All scenarios share their parameters and random numbers."""
    parameters: Literal["auto", "posterior", "normal", "estimate"] = "auto"
    """Posterior draws, draws from the normal approximation, or the estimates alone. `auto` takes
    the posterior of a model that has one, and else the normal approximation."""
    recruitment: Recruits = Recruits()
    state_rule: StateRule | None = None
    scenarios: dict[str, Scenario] | None = None
    """By name, beside no_fishing, three_quarters_ofl and ofl. By default bycatch_only, abc and,
    if there is a state rule, state."""
    t_max: Literal["twice_t_min", "generation", "three_quarters_ofl"] = "twice_t_min"
    """How T_max is set when T_min is over 10 years."""
    generation_time: float | None = Field(None, gt=0)
    """In years, for `t_max: generation`."""
    p_star: float = Field(0.49, gt=0, le=0.5)
    """The maximum ABC is this quantile of the OFL."""
    seed: Seed = 1
    """The same seed gives the same results."""

    def all_scenarios(self) -> dict[str, Scenario]:
        usual = {"bycatch_only": Scenario(), "abc": Scenario(harvest="abc")}
        usual |= {"state": Scenario(harvest="state")} if self.state_rule else {}
        standard = {name: Scenario(**keys) for name, keys in STANDARD_SCENARIOS.items()}
        return standard | (usual if self.scenarios is None else self.scenarios)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, scenario in (self.scenarios or {}).items():
            if name in STANDARD_SCENARIOS:
                raise ValueError(f"scenarios: '{name}' is always run. Give yours another name.")
            if scenario.harvest == "state" and not self.state_rule:
                raise ValueError(f"scenarios.{name}: harvest 'state' needs state_rule. Add it.")
        if self.t_max == "generation" and not self.generation_time:
            raise ValueError("t_max 'generation' needs generation_time. Add it.")
        return self


class Profile(Analysis):
    """Likelihood profiles, in total and by component."""

    over: dict[str, Annotated[list[float], Field(min_length=2)] | None] = Field(
        {"mmb": None, "ofl": None}, min_length=1
    )
    """Parameters, fixed or estimated, or quantities such as ofl, mmb and recruitment[2010]. Give a
    list of names, or for each name its lowest and highest value, or three or more values."""
    points: int = Field(11, ge=3, le=1000)
    """How many values are tried where they are not listed."""

    @field_validator("over", mode="before", json_schema_input_type=Any)
    @classmethod
    def _names_alone(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else dict.fromkeys(map(str, as_list(given)))


class SelfTest(Analysis):
    """Refits to data simulated from the fit. Random deviations are always drawn afresh."""

    runs: int = Field(100, ge=1, le=100_000)
    """How many data sets are simulated and refitted."""
    deviations: Literal["keep", "redraw"] = "keep"
    """Whether the truth keeps the estimates of penalised deviations, or draws new ones."""
    priors: Literal["redraw", "keep"] = "redraw"
    """`redraw` treats priors and penalties as data, and draws their centres about the truth.
    `keep` leaves them as written, which shows the bias that they cause."""
    seed: Seed = 1
    """The same seed gives the same results."""
    batch: int = Field(100, ge=1)
    """Runs in one job. It does not change the results."""


class Sensitivity(Analysis):
    """How each series, year, prior and fixed parameter moves the advice, without refitting."""

    quantities: Annotated[list[Quantity], BeforeValidator(as_list)] = Field(
        ["ofl", "mmb"], min_length=1
    )
    """The results whose sensitivities are wanted."""
    refits: int = Field(3, ge=0, le=1000)
    """Check this many of the largest effects of each kind against real refits."""


class OneStepAhead(Analysis):
    """One-step-ahead residuals of the size compositions."""

    seed: Seed = 1
    """The same seed gives the same results."""


class Fallback(Analysis):
    """Tier 4 advice from survey biomass alone, smoothed by a random walk."""

    series: Names | None = None
    """An index of biomass, or several to sum. It may be left out if the model has only one."""
    sex: Literal["male", "female", "all"] = "male"
    """The sex that the smoothed biomass counts."""
    maturity: Literal["mature", "all"] = "mature"
    """Rows of another sex or maturity are left out, and the rest of a year are summed."""
    years: Years = "first:last"
    """B_MSY is mean smoothed biomass over the years of these that the survey spans."""
    natural_mortality: float | None = Field(None, gt=0)
    """By default the model's, for mature males."""
    gamma: float | None = Field(None, gt=0)
    """By default that of the model's advice."""
    buffer: float | None = Field(None, ge=0, lt=1)
    """By default that of the model's advice."""
    catch_equation: Literal["linear", "baranov"] = "linear"
    """The OFL is F B, or B (F / Z) (1 - exp(-Z)) with Z = F + M."""


class Tier5(Analysis):
    """The OFL as mean catch, with a bootstrap of years."""

    years: Years = "first:last"
    """The years of the mean."""
    series: dict[str, Share] | None = Field(None, min_length=1)
    """Observed series of catch in biomass, each with the share of it that dies. By default the
    model's estimate of all catch mortality."""
    buffer: float = Field(0.25, ge=0.1, lt=1)
    """ABC = (1 - buffer) OFL. The maximum ABC of Tier 5 is 0.9 OFL."""
    draws: int = Field(2000, ge=10, le=100_000)
    """How many bootstrap samples."""
    seed: Seed = 1
    """The same seed gives the same results."""


class UncertaintyAnalyses(Strict):
    """The analyses of uncertainty. Each runs if its key is present."""

    posterior: Posterior | None = None
    projection: Projection | None = None
    profile: Profile | None = None
    self_test: SelfTest | None = None
    sensitivity: Sensitivity | None = None
    osa: OneStepAhead | None = None
    fallback: Fallback | None = None
    tier5: Tier5 | None = None
