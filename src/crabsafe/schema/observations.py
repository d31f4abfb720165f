"""How each series of observations is predicted and scored."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from crabsafe.schema.base import Strict
from crabsafe.schema.curves import ValueRules
from crabsafe.schema.errors import suggest
from crabsafe.schema.parameters import Value, as_list
from crabsafe.schema.years import Years

Share = Annotated[float, Field(ge=0, le=1)]
Axes = Annotated[list[Literal["area", "sex", "maturity", "shell"]], BeforeValidator(as_list)]


class Likelihood(NamedTuple):
    """A negative log likelihood. Its function in `crabsafe.model.likelihoods` bears its name."""

    equation: str
    on_logs: bool = False
    """For a total: whether the residual is that of the logs."""
    concentrated: bool = False
    """For a composition: whether it finds its own variance, so that reweighting leaves it alone."""


# o is observed, p predicted, r the residual over sigma, and K the number of bins.
TOTAL_LIKELIHOODS = {
    "lognormal": Likelihood(r"\ln\sigma + r^2/2", on_logs=True),
    "normal": Likelihood(r"\ln\sigma + r^2/2"),
    "squares": Likelihood(r"(o-p)^2/2"),
    "student_t": Likelihood(
        r"\ln(\sigma\sqrt{\nu/2\pi}\,B(\tfrac12,\tfrac\nu2)) + \tfrac{\nu+1}2\ln(1+r^2/\nu)",
        on_logs=True,
    ),
}
_ROBUST = r"\sum \tfrac12\ln v - \ln(e^{-(o-p)^2/(2v)} + 0.01),\ v = (0.1/K + %s)/(\theta n)"
COMPOSITION_LIKELIHOODS = {
    "multinomial": Likelihood(r"-\theta n\sum o\ln p + \text{constant}"),
    "robust_normal": Likelihood(_ROBUST % "o(1-o)"),
    "robust_normal_predicted": Likelihood(_ROBUST % "p(1-p)"),
    "dirichlet": Likelihood(r"-\ln\Gamma(m) + \sum \ln\Gamma(mp) - (mp-1)\ln o,\ m = \theta n"),
    "dirichlet_multinomial": Likelihood(
        r"-\ln\frac{n!\,\Gamma(m)}{\Gamma(n+m)} - \sum\ln\frac{\Gamma(no+mp)}{(no)!\,\Gamma(mp)},"
        r"\ m = \theta n"
    ),
    "punt_kennedy": Likelihood(
        r"\sum \ln(\hat\sigma/\sqrt p) + \tfrac12,\ \hat\sigma^2 = \text{mean}(p\ln^2(o/p))",
        concentrated=True,
    ),
    "multivariate_logistic": Likelihood(
        r"(K-1)\ln\hat\sigma,\ \hat\sigma^2 = \sum e^2/\sum(K-1),"
        r"\ e = \ln(o/p) - \text{mean}(\ln(o/p))",
        concentrated=True,
    ),
}
OTHER_LIKELIHOODS = {
    "growth: gamma": r"-\ln\text{Gamma}(o;\ \text{mean } p,\ \text{variance } v)",
    "growth: lognormal": r"-\ln N(\ln o;\ \ln p,\ \text{cv}^2 + (m/p)^2)",
    "growth: normal": r"-\ln((1-u)\,N(o;\ p,\ v) + u/\text{range}),\ v = t\,\text{sd}^2 + m^2",
    "tags, recaptures": r"-\text{count}\,\ln p",
    "maturity": r"n(o\ln(o/p) + (1-o)\ln((1-o)/(1-p)))",
    "those two, with a dispersion": r"\ln\frac{\Gamma(n+m)}{\Gamma(m)} - "
    r"\sum\ln\frac{\Gamma(no+mp)}{\Gamma(mp)} + \text{constant},\ m = \theta n",
}


def _one_of(choices: Collection[str]) -> Any:
    def check(name: str) -> str:
        if name not in choices:
            raise ValueError(f"unknown likelihood '{name}'. {suggest(name, choices)}")
        return name

    return AfterValidator(check)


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

    likelihood: Annotated[str, _one_of(TOTAL_LIKELIHOODS)] = Field(
        "lognormal", json_schema_extra={"enum": list(TOTAL_LIKELIHOODS)}
    )
    """On logs, r = ln(o/p)/sigma and sigma^2 = ln(1 + cv^2). Otherwise r = (o - p)/sigma and
    sigma = cv o."""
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
    """Under 1, the index falls more slowly than the stock."""
    mortality_of: Literal["own_class", "mature"] = "own_class"
    """For an index: whose mortality acts between the start of the season and its timing."""


class CompositionScoring(Scoring):
    """Options of a series of size compositions. The rows of one year and season are joined end
    to end and sum to 1 together, and their sample sizes add."""

    likelihood: Annotated[str, _one_of(COMPOSITION_LIKELIHOODS)] = Field(
        "multinomial", json_schema_extra={"enum": list(COMPOSITION_LIKELIHOODS)}
    )
    """Series of one model may differ in it."""
    constant: Literal["full", "saturated", "unshifted"] = "full"
    """The multinomial's constant: the usual one; that which makes a perfect fit 0; or the usual
    one with ln Gamma(x) in place of ln Gamma(x + 1)."""
    offset: float = Field(1e-10, ge=0)
    """Keeps proportions from 0. The multinomial adds it to p, the Dirichlet to o, and the others
    to both, rescaling them."""
    discard_offset: float = Field(0.0, ge=0)
    """For rows of discards: added to the share of the catch that is discarded."""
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
    tail_compression: tuple[Share, Share] = (0.0, 0.0)
    """Pile each part's tails into the first bins, from each end, at which the observed
    cumulative proportion reaches these limits. Emptied bins stay in the vector."""
    max_size: dict[Literal["all", "male", "female"], float] = {}
    """By sex, observed numbers above the bin that holds this size are added to that bin."""
    partial_bins: Literal["split", "drop"] = "split"
    """A model bin that straddles data bins is split by overlap, or dropped."""
    conversion: list[list[Annotated[float, Field(ge=0)]]] | None = None
    """Instead, the share of each model bin (rows) in each data bin (columns), as for grades."""
    sampled: Literal["catch", "start"] | None = None
    """From the season's catch, or from the numbers at its start. By default a fishery's samples
    come from the catch and a survey's from the start."""
    weight_by_rate: bool = True
    """Weight classes by their F, or by the fleet's catchability."""
    mortality_of: Literal["own_class", "mature"] = "own_class"
    """Whose mortality shapes the season's catch."""


class GrowthScoring(Scoring):
    """Options of a series of increments, from molts or from crab at liberty for t years."""

    likelihood: Literal["gamma", "lognormal", "normal"] = "gamma"
    """The gamma and normal take their spread from growth, and the lognormal takes the table's cv
    as the sd of ln(o/p), with no Jacobian."""
    saturated: bool = False
    """For the gamma, subtract its value at the shape o/beta + 1."""
    measurement_sd: Value = 0.0
    """Extra error m, in units of size. Its square is added to the variance."""
    outliers: Value = 0.0
    """For the normal: the share u of records that are uniform over the range of the data."""


class CountScoring(Scoring):
    """Options of a series of counted crab."""

    dispersion: Value | None = None
    """theta, which may be estimated. With it, each sample of n crab is Dirichlet-multinomial (or
    beta-binomial) with concentration theta n, and is worth about n theta / (1 + theta) crab."""


class TagScoring(CountScoring):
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
    "maturity": CountScoring,
    "mortality": TotalScoring,
}


class Observations(Strict):
    """Options for all series of a table, and under `series` for single ones."""

    catch: TotalScoring = TotalScoring()
    """Retained, discarded, total and dead catch."""
    indices: TotalScoring = TotalScoring()
    """Survey and fishery indices."""
    compositions: CompositionScoring = CompositionScoring()
    """Size compositions."""
    growth: GrowthScoring = GrowthScoring()
    """Increments at a molt, or of tagged crab."""
    tags: TagScoring = TagScoring()
    """Tagged crab by their size at recapture."""
    recaptures: TagScoring = TagScoring()
    """Tagged crab by their area of recapture."""
    maturity: CountScoring = CountScoring()
    """Proportions mature."""
    mortality: TotalScoring = TotalScoring()
    """Outside estimates of Z or F."""
    series: dict[str, dict[str, Any]] = {}
    """By the name in the table's `series` column: the options that differ from its table's."""
