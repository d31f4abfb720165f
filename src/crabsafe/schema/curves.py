"""The library of curves of size, from which every process is made."""

from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from crabsafe.schema.base import Strict
from crabsafe.schema.errors import suggest
from crabsafe.schema.parameters import Parameter, Selector, Values, as_list


class Form(NamedTuple):
    """One way to write a curve. `function` is its name in `crabsafe.model.curves`."""

    curve: str
    function: str
    required: tuple[str, ...]
    equation: str
    optional: dict[str, float] = {}
    vectors: tuple[str, ...] = ()
    """The arguments that are lists."""
    note: str = ""


_DOME = {"plateau": 0.0, "left_floor": 0.0, "right_floor": 0.0}
# z is the bin's midpoint, Lambda the logistic function, and [F] is F(upper edge) - F(lower edge).
FORMS = (
    Form("constant", "constant", ("value",), r"v"),
    Form("values", "values", ("values",), r"v_z", vectors=("values",)),
    Form("table", "values", (), r"v_{y,z}"),
    Form("logistic", "logistic", ("z50", "z95"), r"\Lambda(\ln 19\,(z-z_{50})/(z_{95}-z_{50}))"),
    Form("logistic", "logistic_spread", ("z50", "spread"), r"\Lambda(\ln 19\,(z-z_{50})/d)"),
    Form("logistic", "logistic_slope", ("z50", "slope"), r"\Lambda(k(z-z_{50}))"),
    Form("logistic", "logistic_width", ("z50", "width"), r"\Lambda((z-z_{50})/w)"),
    Form("logistic", "logistic_cv", ("z50", "cv"), r"\Lambda((z-z_{50})/(c\,z_{50}))"),
    Form("logistic", "logistic_top", ("z999", "slope"), r"\Lambda(k(z-z_{99.9}) + \ln 999)"),
    Form(
        "logistic_mixture",
        "logistic_mixture",
        ("share", "z50", "width", "second_z50", "second_width"),
        r"p\,\Lambda((z-z_{50})/w) + (1-p)\,\Lambda((z-z'_{50})/w')",
    ),
    Form(
        "half_normal",
        "half_normal",
        ("peak", "width"),
        r"1 - \Lambda(5(m-z))\,(1 - e^{-(z-m)^2/(2w^2)})",
    ),
    Form(
        "double_normal",
        "double_normal",
        ("peak", "width", "right_width"),
        r"[1 - \Lambda(5(m-z))(1-a)(1 - e^{-(z-m)^2/(2w^2)})]"
        r"\,[1 - \Lambda(5(z-m-d))(1-b)(1 - e^{-(z-m-d)^2/(2w_R^2)})]",
        _DOME,
    ),
    Form(
        "synthesis_dome",
        "synthesis_dome",
        ("peak", "top", "log_width", "log_right_width", "logit_first", "logit_last"),
        r"a_z(1-j_1) + j_1(1 - j_2 + d_z j_2)",
        note="The double normal of Stock Synthesis. Normal limbs a and d run from 1 to the "
        "logistic of `logit_first` and `logit_last`, and j switches smoothly at each end of the "
        "plateau, which covers the logistic of `top` of the sizes above `peak`.",
    ),
    Form("range", "size_range", ("lower", "upper"), r"1 \text{ if } a \le z < b \text{, else } 0"),
    Form(
        "steps",
        "steps",
        ("breaks", "values"),
        r"v_k \text{ for } b_{k-1} \le z < b_k",
        vectors=("breaks", "values"),
    ),
    Form(
        "broken_stick",
        "broken_stick",
        ("knots", "values"),
        r"v_k + (v_{k+1}-v_k)(z-x_k)/(x_{k+1}-x_k)",
        vectors=("knots", "values"),
    ),
    Form(
        "spline",
        "spline",
        ("knots", "values"),
        r"S(z),\ S(x_k) = v_k,\ S'(x_1) = S'(x_n) = 0",
        {"extrapolate": 0.0},
        ("knots", "values"),
        "A cubic spline, level outside its knots unless `extrapolate` is 1. Use `transform: exp` "
        "for one on the log scale.",
    ),
    Form("normal", "normal", ("mean", "sd"), r"[\Phi((z-\mu)/\sigma)]"),
    Form(
        "lognormal",
        "lognormal",
        ("mean", "sd"),
        r"[\Phi((\ln(z/\mu)+s^2/2)/s)],\ s^2 = \ln(1+\sigma^2/\mu^2)",
    ),
    Form("gamma", "gamma", ("mean", "sd"), r"[P(\mu^2/\sigma^2, z\mu/\sigma^2)]"),
    Form("gamma", "gamma_beta", ("mean", "beta"), r"[P(\mu/\beta, z/\beta)]"),
    Form(
        "gamma_density",
        "gamma_density",
        ("mean", "beta", "origin"),
        r"(z-z_0)^{\mu/\beta-1} e^{-(z-z_0)/\beta}",
        note="Scaled to sum to 1.",
    ),
    Form("linear", "linear", ("intercept", "slope"), r"a + bz"),
    Form("polynomial", "polynomial", ("coefficients",), r"\sum_k c_k z^k", {}, ("coefficients",)),
    Form("power", "power", ("a", "b"), r"a\,(z/z_0)^b", {"reference": 1.0}),
    Form(
        "power",
        "power_points",
        ("z1", "y1", "z2", "y2"),
        r"y_1 (z/z_1)^{\ln(y_2/y_1)/\ln(z_2/z_1)}",
    ),
    Form(
        "kinked",
        "kinked",
        ("intercept", "slope", "kink", "second_slope", "smoothing"),
        r"a + bz + (b_2-b)(z-\delta)\,\Phi((z-\delta)/s)",
    ),
    Form(
        "francis",
        "francis",
        ("z1", "g1", "z2", "g2", "shape"),
        r"(z^b e^{-at} + c(1-e^{-at}))^{1/b}",
        {"time": 1.0},
        note="Size after time t. a and c make sizes `z1` and `z2` grow by `g1` and `g2` in a year. "
        "With `shape` b = 1 it is von Bertalanffy's curve.",
    ),
    Form(
        "lorenzen",
        "lorenzen",
        ("juvenile", "exponent", "z_mature", "slope", "mature"),
        r"M_j (z/z_m)^\lambda (1-\Lambda(k(z-z_m))) + M_m \Lambda(k(z-z_m))",
    ),
)
CURVE_NAMES = tuple(dict.fromkeys(form.curve for form in FORMS))


def _curve(given: Any) -> Any:
    return {"curve": given} if isinstance(given, str) else given


class Curve(Strict):
    """A function of size. Its arguments stand beside these keys, and each is a value.

    The options act in the order listed.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Values] = Field(init=False)

    curve: str
    """A curve of the library, or the name of one under the model's `curves`."""
    name: str | None = None
    """The stem of its parameters' names."""
    table: str | None = None
    """For curve `table`: the name of its rows in the at_size table."""
    from_size: float | None = None
    """For curve `values`: a size in the bin that the first value belongs to."""
    below: float = 0.0
    """For curve `values`: the value in earlier bins."""
    above: float | None = None
    """For curve `values`: the value in later bins; by default the last one."""
    transform: Literal["none", "exp", "logistic"] = "none"
    """Pass the curve through this function."""
    falling: bool = False
    """Use 1 minus the curve."""
    first_values: Values | None = None
    """Replace the first bins."""
    max_size: float | None = None
    """The curve is 0 in bins above the one that holds this size."""
    tails: Literal["truncate", "accumulate"] = "truncate"
    """Whether what lies beyond the first bin, and the last or `max_size`, is added to it."""
    normalise: Literal["max", "sum", "mean"] | float | None = None
    """Divide by the maximum, sum or mean over bins, or by the value at this size."""
    multiplier: Values | None = None
    """Multiply by this value."""
    times: Annotated[
        list[Annotated["Curve", BeforeValidator(_curve)]], BeforeValidator(as_list)
    ] = []
    """Multiply by other curves, written out or named."""

    @property
    def arguments(self) -> dict[str, Any]:
        return self.__pydantic_extra__

    @property
    def form(self) -> Form | None:
        """The library's entry, or None for a reference to a named curve."""
        for form in FORMS:
            if form.curve == self.curve and set(form.required) == (
                set(self.arguments) - set(form.optional)
            ):
                return form
        return None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        forms = [form for form in FORMS if form.curve == self.curve]
        if not forms and self.arguments:
            raise ValueError(f"unknown curve '{self.curve}'. {suggest(self.curve, CURVE_NAMES)}")
        known = [name for form in forms for name in (*form.required, *form.optional)]
        for key in self.arguments:
            if key not in known:
                choices = dict.fromkeys([*known, *type(self).model_fields])
                raise ValueError(f"unknown key '{key}'. {suggest(key, choices)}")
        if forms and self.form is None:
            wanted = "; or ".join(", ".join(form.required) for form in forms)
            raise ValueError(f"curve '{self.curve}' takes {wanted}.")
        if (self.curve == "table") != (self.table is not None):
            raise ValueError("the key 'table' and 'curve: table' go together.")
        for key in sorted(self.model_fields_set & {"from_size", "below", "above"}):
            if self.curve != "values" and forms:
                raise ValueError(f"{key} belongs to 'curve: values'. Remove it.")
        for key in ("knots", "breaks"):
            given = as_list(self.arguments.get(key, []))
            if any(b <= a for a, b in pairwise(x for x in given if isinstance(x, float))):
                raise ValueError(f"{key} must increase. Put them in order, each only once.")
        return self


class CurveRule(Curve, Selector):
    """A curve for some years and classes."""

    model_config = ConfigDict(extra="allow")


class ValueRule(Parameter, Selector):
    """A value, the same at every size, for some years and classes."""


def _flat(given: Any) -> Any:
    return given if isinstance(given, dict | Strict) else {"value": given}


def rules(given: Any) -> Any:
    """A number, a formula or a single rule stands for a list of one rule."""
    return [_flat(item) for item in as_list(given)]


def _kind(given: Any) -> str:
    has_curve = "curve" in given if isinstance(given, dict) else isinstance(given, Curve)
    return "<curve>" if has_curve else "<value>"


Shape = Annotated[
    Annotated[Curve, Tag("<curve>")] | Annotated[Parameter, Tag("<value>")],
    Discriminator(_kind),
    BeforeValidator(_flat),
]
"""A curve, or a value that is the same at every size."""
Rule = Annotated[
    Annotated[CurveRule, Tag("<curve>")] | Annotated[ValueRule, Tag("<value>")],
    Discriminator(_kind),
]
Rules = Annotated[list[Rule], BeforeValidator(rules)]
"""A process by year, class and size. Later rules overwrite earlier ones."""
ValueRules = Annotated[list[ValueRule], BeforeValidator(rules)]
