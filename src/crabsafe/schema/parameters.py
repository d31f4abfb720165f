"""Parameters: anything that may be estimated, shared or made to vary in time.

Wherever the config takes a *value*, it takes a number (a constant), a formula (text, such as
`M * exp(female_offset)`) or a parameter (keys and values). A value by size may also be a list.
"""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from crabsafe.schema.base import Strict
from crabsafe.schema.errors import suggest
from crabsafe.schema.years import Years


def shape_of(given: Any) -> str:
    """Which member of a union `given` is meant to be."""
    if isinstance(given, list):
        return "<list>"
    if isinstance(given, str):
        return "<formula>"
    return "<keys>" if isinstance(given, dict | Strict) else "<number>"


def _unless_flag(given: Any) -> str | None:
    return None if isinstance(given, bool) else shape_of(given)


Number = Annotated[float, Tag("<number>")]
Formula = Annotated[str, Tag("<formula>")]
Plain = Annotated[
    Number | Formula | Annotated[list[float], Tag("<list>")],
    Discriminator(
        _unless_flag,
        custom_error_type="plain",
        custom_error_message="expected a number, a list of numbers or a formula",
    ),
]
Phase = Annotated[int, Field(ge=0), Tag("<number>")]
Phases = Annotated[
    Phase | Annotated[list[Phase], Tag("<list>")],
    Discriminator(shape_of, custom_error_type="phase", custom_error_message="expected a phase"),
]

DENSITIES: dict[str, tuple[tuple[tuple[str, ...], ...], str]] = {
    "normal": ((("mean", "sd"),), r"\tfrac12\ln 2\pi + \ln\sigma + (x-\mu)^2/(2\sigma^2)"),
    "lognormal": (
        (("median", "sd"), ("mean", "sd")),
        r"\tfrac12\ln 2\pi + \ln(x\sigma) + \ln^2(x/m)/(2\sigma^2)",
    ),
    "gamma": ((("shape", "rate"), ("mean", "sd")), r"\ln\Gamma(a) - a\ln b - (a-1)\ln x + bx"),
    "beta": ((("alpha", "beta"), ("mean", "sd")), r"\ln B(a,b) - (a-1)\ln t - (b-1)\ln(1-t)"),
    "cauchy": ((("median", "width"),), r"\ln(\pi w) + \ln(1 + (x-m)^2/w^2)"),
    "inverse_gaussian": (
        (("mean", "shape"),),
        r"\tfrac12\ln(2\pi x^3/\lambda) + \lambda(x-\mu)^2/(2\mu^2 x)",
    ),
    "student_t": (
        (("df", "sd"),),
        r"\ln(\sigma\sqrt{\nu}B(\tfrac12,\tfrac\nu2)) + \tfrac{\nu+1}2\ln(1+x^2/(\nu\sigma^2))",
    ),
    "squares": (((), ("mean",)), r"(x-\mu)^2"),
    "value": (((),), r"x"),
}
"""For each distribution, the sets of arguments that it takes and its negative log density."""
_ARGUMENTS = {name for forms, _ in DENSITIES.values() for form in forms for name in form}


class Prior(Strict):
    """A term of the objective: weight times a negative log density, summed over elements.

    A lognormal's `sd` is on the log scale with `median`, and on the natural scale with `mean`.
    A beta prior is for t, the parameter's position between its bounds. No Jacobian is added.
    """

    dist: str = "normal"
    """The distribution."""
    mean: Plain | None = None
    """Its mean."""
    median: Plain | None = None
    """Of a lognormal or a Cauchy."""
    sd: Plain | None = None
    """Its standard deviation, or the scale of a Student t."""
    shape: Plain | None = None
    """Of a gamma or an inverse Gaussian."""
    rate: Plain | None = None
    """Of a gamma."""
    alpha: Plain | None = None
    """The first shape of a beta."""
    beta: Plain | None = None
    """The second shape of a beta."""
    width: Plain | None = None
    """Of a Cauchy."""
    df: Plain | None = None
    """Degrees of freedom of a Student t, which is centred on 0."""
    weight: float = Field(1.0, ge=0)
    """Multiplies the term."""
    early_weight: float | None = Field(None, ge=0)
    """The weight before the last phase, if it differs."""

    def arguments(self) -> dict[str, Any]:
        """The arguments of the distribution that were given."""
        return {k: getattr(self, k) for k in sorted(_ARGUMENTS) if getattr(self, k) is not None}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.dist not in DENSITIES:
            raise ValueError(f"unknown dist '{self.dist}'. {suggest(self.dist, DENSITIES)}")
        forms = DENSITIES[self.dist][0]
        if set(self.arguments()) not in [set(form) for form in forms]:
            wanted = ", or ".join(" and ".join(form) or "no argument" for form in forms)
            raise ValueError(f"dist '{self.dist}' takes {wanted}.")
        return self


class Estimable(Strict):
    """A number, or one number for each size, that the fit may change."""

    name: str | None = None
    """A name for results and formulas. By default it is made from the place in the file."""
    value: Plain = 0.0
    """The starting value. A formula ties it to other parameters, and is not estimated itself."""
    bounds: tuple[float | None, float | None] = (None, None)
    """Lower and upper limits, on the natural scale."""
    phase: Phases = 0
    """Estimated from this phase on; 0 keeps it fixed. A list gives each element its own."""
    scale: Literal["natural", "log"] = "natural"
    """The scale that the optimiser works on."""
    prior: Prior | None = None
    """A prior on the natural scale. It counts even if the parameter is fixed."""
    jitter: bool = True
    """Whether jitter moves its starting value."""


class Block(Estimable):
    """Another value in some years. One that replaces takes unset keys from its parameter."""

    years: Years
    """The years in which it acts."""
    effect: Literal["replace", "add", "multiply", "exp"] = "replace"
    """With block value b, the parameter p becomes b, p + b, p b or p exp(b)."""


class Covariate(Estimable):
    """A slope on a yearly series. With u the sum of slope times series over like effects."""

    series: str
    """A name in the covariates table, or a formula of such names."""
    effect: Literal["exp", "add", "multiply"] = "exp"
    """The parameter p becomes p exp(u), p + u or p u."""
    years: Years | None = None
    """The years in which it acts; all by default."""


class Deviations(Strict):
    """One deviation d for each of some years."""

    years: Years | None = None
    """By default the years of the rule that holds the parameter, or else the model's."""
    effect: Literal["exp", "add", "logit", "power"] = "exp"
    """The parameter p becomes p exp(d), p + d, logistic(logit(p) + d) or p to the exp(d)."""
    values: list[float] | None = None
    """Starting values, one for each year; 0 by default."""
    bounds: tuple[float | None, float | None] = (-12.0, 12.0)
    """Limits on each deviation. Random effects have none."""
    phase: Phases = 1
    """Estimated from this phase on; 0 keeps them fixed. A list gives each year its own."""
    jitter: bool = True
    """Whether jitter moves their starting values."""
    centred: bool = False
    """Make them sum to zero: the first is then minus the sum of the others."""
    process: Literal["independent", "random_walk"] = "independent"
    """A random walk scores the steps between years, and stays at its last level afterwards."""
    sd: "Value | None" = None
    """Adds a normal density of e = (d - mean) - autocorrelation (last year's d - mean)."""
    mean: "Value" = 0.0
    """Their mean in that density; for a random walk, the level that it starts from."""
    autocorrelation: "Value" = 0.0
    """Between one year's deviation and the next, in that density. The first has e = d - mean."""
    weight: float = Field(1.0, ge=0)
    """Multiplies that density."""
    scored_years: Years | None = None
    """The years of that density, if not `years`. Years without a deviation count as d = 0."""
    bias_correction: "Value" = 0.0
    """The share b of the lognormal correction, b sd^2 / 2."""
    bias_ramp: tuple[int, int, int, int] | None = None
    """b rises from 0 between the first two years, and falls to 0 between the last two."""
    bias_in: Literal["value", "density"] = "value"
    """Subtract the correction from d where it acts, or add it to e in the density."""
    random: bool = False
    """Integrate the deviations out by the Laplace approximation, so that `sd` can be estimated."""

    @model_validator(mode="after")
    def _needs_sd(self) -> Self:
        wanted = {"random", "bias_correction", "bias_ramp", "autocorrelation", "scored_years"}
        given = sorted(key for key in wanted if getattr(self, key))
        if self.sd is None and given:
            raise ValueError(f"{', '.join(given)} needs sd. Add it.")
        if self.autocorrelation and self.process == "random_walk":
            raise ValueError("a random_walk has autocorrelation 1. Remove one of the two.")
        if self.bias_ramp and list(self.bias_ramp) != sorted(self.bias_ramp):
            raise ValueError("bias_ramp: put its four years in order.")
        if self.random:
            _refuse_with_random(self, "centred", "weight", "scored_years", "bounds")
        return self


def _refuse_with_random(spec: Strict, *keys: str) -> None:
    fields = type(spec).model_fields
    if changed := [key for key in keys if getattr(spec, key) != fields[key].default]:
        raise ValueError(
            f"random cannot go with {', '.join(changed)}: a random effect has one plain normal "
            "density and no limits. Remove one or the other."
        )


class Parameter(Estimable):
    """A named value. Blocks act first, in order, then covariates, then deviations."""

    value: Plain
    """The starting value. A formula ties it to other parameters, and is not estimated itself."""
    blocks: list[Block] = []
    """Other values in some years."""
    covariates: list[Covariate] = []
    """Slopes on yearly series."""
    deviations: Deviations | None = None
    """A deviation for each year."""
    random: bool = False
    """Integrate its values out under their normal prior, whose `sd` may then name an estimated
    parameter. It suits a list of deviations by size or by cohort."""

    @model_validator(mode="after")
    def _integrable(self) -> Self:
        if self.random:
            if not self.prior or self.prior.dist != "normal" or isinstance(self.value, str):
                raise ValueError("random needs numbers as its value, and a normal prior.")
            _refuse_with_random(self, "bounds", "scale")
            _refuse_with_random(self.prior, "weight")
        return self


Value: TypeAlias = Annotated[
    Number | Formula | Annotated[Parameter, Tag("<keys>")],
    Discriminator(
        _unless_flag,
        custom_error_type="value",
        custom_error_message="expected a number, a formula or a parameter",
    ),
]
Values: TypeAlias = Annotated[
    Number | Formula | Annotated[Parameter, Tag("<keys>")] | Annotated[list[Value], Tag("<list>")],
    Discriminator(shape_of),
]


def as_list(given: Any) -> Any:
    """One item stands for a list of one."""
    return given if isinstance(given, list) else [given]


Names = Annotated[list[str], BeforeValidator(as_list, json_schema_input_type=str | list[str])]


class Selector(Strict):
    """The years and classes that a rule applies to. A key left out means all."""

    years: Years | None = None
    """Such as `1978:1998, 2009:`."""
    area: Names | None = None
    """One or more of the population's areas."""
    sex: Names | None = None
    """`male` or `female`."""
    maturity: Names | None = None
    """`immature` or `mature`."""
    shell: Names | None = None
    """One or more of the population's shell conditions."""


class Penalty(Prior, Selector):
    """A prior on a formula, or on a process by size.

    Give `of` for a formula; `process` (with `fleet`, and the keys that select classes); or `curve`.
    For the last two, an argument may be a list by bin or a name in the at_size table.
    """

    name: str
    """The component of the objective that it adds to. Several penalties may share one."""
    group: str = "penalties"
    """The group that the component is reported in."""
    of: str | None = None
    """A formula, such as `diff(recruits.deviations)`."""
    process: (
        Literal[
            "selectivity", "retention", "availability", "molting", "maturation", "natural_mortality"
        ]
        | None
    ) = None
    """Each distinct curve of this process among the selected years and classes is scored once."""
    fleet: str | None = None
    """The fleet whose process it is."""
    curve: str | None = None
    """A name under the model's `curves`."""
    sizes: tuple[float, float] | None = None
    """Only the bins whose midpoints lie in this range."""
    transform: Literal["none", "log", "logit"] = "none"
    """Applied to the curve first."""
    difference: int = Field(0, ge=0, le=3)
    """Then differences of this order between neighbouring bins."""
    only_decreases: bool = False
    """Then positive values count as 0."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if [self.of, self.process, self.curve].count(None) != 2:
            raise ValueError("a penalty needs one of 'of' (a formula), 'process' and 'curve'.")
        of_curves = ("sizes", "transform", "difference", "only_decreases")
        fields = type(self).model_fields
        for key in (*of_curves, "area", "sex", "maturity", "shell") if self.of else ():
            if getattr(self, key) != fields[key].default:
                raise ValueError(f"{key} acts on a process or a curve. Write it into the formula.")
        return self
