"""How each series of observations is predicted and scored."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from crabsafe.schema.base import Strict
from crabsafe.schema.curves import ValueRules
from crabsafe.schema.parameters import Value, as_list
from crabsafe.schema.years import Years

Axes = Annotated[list[Literal["area", "sex", "maturity", "shell"]], BeforeValidator(as_list)]


class Scoring(Strict):
    """Options of every series."""

    weight: float = Field(1.0, ge=0)
    """Multiplies its negative log likelihood. With 0 it is predicted and shown, but not fitted."""
    use: bool = True
    """With false the model leaves the series out altogether."""
    years: Years | None = None
    """Fit only these years."""


class TotalScoring(Scoring):
    """Options of a series of catch, index or mortality."""

    likelihood: Literal["lognormal", "normal", "squares", "student_t"] = "lognormal"
    """With r = ln(o/p)/sigma: ln sigma + r^2/2 + ln(2 pi)/2, and sigma^2 = ln(1 + cv^2). `normal`
    has r = (o - p)/sigma and sigma = cv o. `squares` is (o - p)^2/2. `student_t` is on logs."""
    df: float = Field(5.0, gt=0)
    """Degrees of freedom of `student_t`."""
    constant: bool = True
    """Include ln(2 pi)/2."""
    offset: float = Field(0.0, ge=0)
    """Added to o and p before taking logs."""
    bias_correction: bool = False
    """Add sigma/2 to r, so that the prediction is the mean and not the median."""
    precision: float = Field(1.0, gt=0)
    """Divides the variance that comes from the table's cv."""
    extra_cv: Value | None = None
    """Extra error, e."""
    extra_cv_form: Literal["variance", "cv_squared", "add", "multiply"] = "variance"
    """sigma^2 + ln(1 + e^2); cv^2 + e^2 in place of cv^2; sigma + e; or sigma e. Under `normal`
    the first two are sigma^2 + (e p)^2."""
    analytic_sd: bool = False
    """Multiply sigma by its maximum likelihood factor for the series."""
    pool: Axes = []
    """Sum the rows of a year across these classes first, adding their variances."""
    catchability: Value | Literal["analytic"] = 1.0
    """For an index: q in q B^exponent, or `analytic` for its maximum likelihood value."""
    exponent: Value = 1.0
    mortality_of: Literal["own_class", "mature"] = "own_class"
    """For an index: whose mortality acts between the start of the season and its timing."""


class CompositionScoring(Scoring):
    """Options of a series of size compositions. The rows of one year and season are joined end
    to end and sum to 1 together, and their sample sizes add."""

    likelihood: Literal[
        "multinomial",
        "robust_normal",
        "robust_normal_predicted",
        "dirichlet",
        "dirichlet_multinomial",
        "punt_kennedy",
        "multivariate_logistic",
    ] = "multinomial"
    constant: Literal["full", "saturated", "unshifted"] = "full"
    """The multinomial's constant: the usual one; that which makes a perfect fit 0; or the usual
    one with ln Gamma(x) in place of ln Gamma(x + 1)."""
    offset: float = Field(1e-10, ge=0)
    """Keeps proportions from 0. The multinomial adds it to p, the Dirichlet to o, and the others
    to both, rescaling them."""
    sample_size_multiplier: float = Field(1.0, gt=0)
    """Multiplies the table's sample sizes. Reweighting sets it."""
    dispersion: ValueRules = []
    """theta, 1 by default, which may be estimated. It multiplies the sample size n; in the
    Dirichlet-multinomial the concentration is theta n."""
    pool: Axes = []
    """Sum the rows across these classes first."""
    separate: Axes = []
    """Make one composition for each of these classes."""
    score_parts_alone: bool = False
    """Score each joined part as a composition of its own, with the whole sample size."""
    tail_compression: tuple[float, float] = (0.0, 0.0)
    """Pile each part's tails into the first bins, from each end, at which the observed
    cumulative proportion reaches these limits. Emptied bins stay in the vector."""
    max_size: dict[str, float] = {}
    """By sex, observed numbers above the bin that holds this size are added to that bin."""
    partial_bins: Literal["split", "drop"] = "split"
    """A model bin that straddles data bins is split by overlap, or dropped."""
    conversion: list[list[float]] | None = None
    """Instead, the share of each model bin (rows) in each data bin (columns), as for grades."""
    sampled: Literal["catch", "start"] | None = None
    """From the season's catch, or from the numbers at its start. By default a fishery's samples
    come from the catch and a survey's from the start."""
    weight_by_rate: bool = True
    """Weight classes by their F, or by the fleet's catchability."""
    mortality_of: Literal["own_class", "mature"] = "own_class"
    """Whose mortality shapes the season's catch."""


class GrowthScoring(Scoring):
    """Options of a series of increments, from molts or from tagged crab."""

    likelihood: Literal["gamma", "lognormal", "normal"] = "gamma"
    """The gamma and normal take their spread from growth, and the lognormal takes the table's cv
    as the sd of ln(o/p), with no Jacobian."""
    saturated: bool = False
    """For the gamma, subtract its value at the shape o/beta + 1."""
    measurement_sd: Value = 0.0
    """For the normal: variance = years at liberty times sd^2, plus measurement_sd^2."""
    outliers: Value = 0.0
    """For the normal: the share of records that are uniform over the range of the data."""


class TagScoring(Scoring):
    """Options of a series of recaptures, multinomial over size or area given recapture."""

    offset: float = Field(1e-10, ge=0)
    """Added to each probability."""
    molting_year: int | None = None
    """Take the chance of molting from this year, and not from the year of release."""


SCORINGS: dict[str, type[Scoring]] = {
    "catch": TotalScoring,
    "indices": TotalScoring,
    "compositions": CompositionScoring,
    "growth": GrowthScoring,
    "tags": TagScoring,
    "recaptures": TagScoring,
    "maturity": Scoring,
    "mortality": TotalScoring,
}


class Observations(Strict):
    """Options for all series of a table, and under `series` for single ones."""

    catch: TotalScoring = TotalScoring()
    indices: TotalScoring = TotalScoring()
    compositions: CompositionScoring = CompositionScoring()
    growth: GrowthScoring = GrowthScoring()
    tags: TagScoring = TagScoring()
    recaptures: TagScoring = TagScoring()
    maturity: Scoring = Scoring()
    mortality: TotalScoring = TotalScoring()
    series: dict[str, dict[str, Any]] = {}
    """By the name in the table's `series` column: the options that differ from its table's."""
