"""Every curve of the library and every option, against SciPy or a closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import toy
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.special import expit, gammainc

from crabsafe.model import curves
from crabsafe.model.special import gamma_mass, mean_survival, polynomial_normal_cdf
from crabsafe.schema.curves import FORMS

EDGES = np.array([20.0, 30, 40, 55, 70, 80, 90, 110, 130])
Z = (EDGES[1:] + EDGES[:-1]) / 2
RISING = {"curve": "logistic", "z50": 60, "z95": 80}
UP = 1 / (1 + 19 ** ((60 - Z) / 20))
KNOTS, HEIGHTS = [30, 50, 90, 105], [0.1, 0.7, 1.0, 0.4]
SPLINE = CubicSpline(KNOTS, HEIGHTS, bc_type="clamped")
BELL = stats.norm(50, 25)


def mass(distribution):
    return np.diff(distribution.cdf(EDGES))


def limb(distance, width, floor=0.0):
    return 1 - expit(5 * distance) * (1 - floor) * (1 - np.exp(-(distance**2) / (2 * width**2)))


def synthesis(peak, top, up, down, first, last):
    end = peak + 10 + (0.99 * Z[-1] - peak - 10) * expit(top)
    low, high = (
        np.exp(-((Z[0] - peak) ** 2) / np.exp(up)),
        np.exp(-((Z[-1] - end) ** 2) / np.exp(down)),
    )
    rise = expit(first) + (1 - expit(first)) * (np.exp(-((Z - peak) ** 2) / np.exp(up)) - low) / (
        1 - low
    )
    fall = 1 + (expit(last) - 1) * (np.exp(-((Z - end) ** 2) / np.exp(down)) - 1) / (high - 1)
    j1, j2 = (expit(20 * (Z - x) / (1 + abs(Z - x))) for x in (peak, end))
    return rise * (1 - j1) + j1 * (1 - j2 + fall * j2)


def francis(b, t):
    y1, y2, l1, l2 = 40.0**b, 100.0**b, 55.0**b, 108.0**b
    a, c = np.log((y2 - y1) / (l2 - l1)), (y2 * l1 - y1 * l2) / (l1 - y1 + y2 - l2)
    return (Z**b * np.exp(-a * t) + c * (1 - np.exp(-a * t))) ** (1 / b)


def case(curve, expected, **keys):
    return {"curve": curve, **keys}, np.broadcast_to(expected, len(Z))


FRANCIS = {"z1": 40, "g1": 15, "z2": 100, "g2": 8}
L_INFINITY = (100 * 15 - 40 * 8) / (15 - 8)
DENSITY = stats.gamma(40 / 8, scale=8).pdf(Z - 30)
LORENZEN = {"juvenile": 0.5, "z_mature": 70, "slope": 0.2, "mature": 0.2}
OGIVE = expit(0.2 * (Z - 70))
CASES = [
    case("constant", 0.3, value=0.3),
    case("values", [0.1, 0.1, 2, 3, 3, 3, 3, 3], values=[2, 3], from_size=45, below=0.1),
    case("values", [2, 3, 1, 1, 1, 1, 1, 1], values=[2, 3], above=1),
    case("table", Z / 100, table="given"),
    (RISING, UP),
    case("logistic", UP, z50=60, spread=20),
    case("logistic", expit(0.1 * (Z - 60)), z50=60, slope=0.1),
    case("logistic", expit((Z - 60) / 7), z50=60, width=7),
    case("logistic", expit((Z - 60) / 12), z50=60, cv=0.2),
    case("logistic", 1 / (1 + np.exp(0.1 * (100 - Z)) / 999), z999=100, slope=0.1),
    case(
        "logistic_mixture",
        0.3 * expit((Z - 40) / 5) + 0.7 * expit((Z - 90) / 8),
        **{"share": 0.3, "z50": 40, "width": 5, "second_z50": 90, "second_width": 8},
    ),
    case("half_normal", limb(80 - Z, 20), peak=80, width=20),
    case(
        "double_normal",
        limb(60 - Z, 15, 0.1) * limb(Z - 80, 25, 0.3),
        **{"peak": 60, "width": 15, "right_width": 25, "plateau": 20},
        **{"left_floor": 0.1, "right_floor": 0.3},
    ),
    case(
        "synthesis_dome",
        synthesis(60, -1, 6, 6.5, -3, -0.5),
        **{"peak": 60, "top": -1, "log_width": 6, "log_right_width": 6.5},
        **{"logit_first": -3, "logit_last": -0.5},
    ),
    case("range", (Z >= 40) & (Z < 90), lower=40, upper=90),
    case("steps", np.select([Z < 45, Z < 80], [1, 5], 2), breaks=[45, 80], values=[1, 5, 2]),
    case("broken_stick", np.interp(Z, KNOTS, HEIGHTS), knots=KNOTS, values=HEIGHTS),
    case(
        "spline", np.exp(SPLINE(np.clip(Z, 30, 105))), knots=KNOTS, values=HEIGHTS, transform="exp"
    ),
    case("spline", SPLINE(Z), knots=KNOTS, values=HEIGHTS, extrapolate=1),
    case("normal", mass(BELL), mean=50, sd=25),
    case("normal", np.diff([0, *BELL.cdf(EDGES[1:-1]), 1]), mean=50, sd=25, tails="accumulate"),
    case(
        "normal",
        [*np.diff([0, *BELL.cdf(EDGES[1:4]), 1]), 0, 0, 0, 0],
        **{"mean": 50, "sd": 25, "tails": "accumulate", "max_size": 60},
    ),
    case(
        "lognormal", mass(stats.lognorm(np.log(1.25) ** 0.5, scale=50 / 1.25**0.5)), mean=50, sd=25
    ),
    case("gamma", mass(stats.gamma(4, scale=12.5)), mean=50, sd=25),
    case(
        "gamma",
        np.diff([0, *stats.gamma(10, scale=5).cdf(EDGES[1:-1]), 1]),
        **{"mean": 50, "beta": 5, "tails": "accumulate"},
    ),
    case("gamma_density", DENSITY / DENSITY.sum(), mean=40, beta=8, origin=30),
    case("linear", 2 + 0.1 * Z, intercept=2, slope=0.1),
    case("polynomial", 1 + 0.2 * Z + 0.001 * Z**2, coefficients=[1, 0.2, 0.001]),
    case("power", 2 * (Z / 50) ** 3, a=2, b=3, reference=50),
    case("power", (Z / 30) ** 2, z1=30, y1=1, z2=90, y2=9),
    case(
        "kinked",
        np.minimum(2 + 0.5 * Z, 30 + 0.1 * Z),
        **{"intercept": 2, "slope": 0.5, "kink": 70, "second_slope": 0.1, "smoothing": 0.5},
    ),
    case("francis", francis(0.6, 2.5), **FRANCIS, shape=0.6, time=2.5),
    # With shape 1 it is von Bertalanffy's curve, and with equal increments a straight line.
    case("francis", L_INFINITY - (L_INFINITY - Z) * (53 / 60) ** 3, **FRANCIS, shape=1, time=3),
    case("francis", Z + 30, **FRANCIS | {"g2": 15}, shape=1, time=2),
    case("lorenzen", 0.5 * 70 / Z * (1 - OGIVE) + 0.2 * OGIVE, **LORENZEN, exponent=-1),
    case("lorenzen", 0.5 - 0.3 * OGIVE, **LORENZEN, exponent=0),
    case("linear", expit(-3 + 0.05 * Z), intercept=-3, slope=0.05, transform="logistic"),
    (RISING | {"falling": True}, 1 - UP),
    (RISING | {"first_values": [0.5, 0.4]}, [0.5, 0.4, *UP[2:]]),
    (RISING | {"max_size": 75}, UP * (Z <= 75)),
    (RISING | {"normalise": "max"}, UP / UP.max()),
    (RISING | {"normalise": "sum"}, UP / UP.sum()),
    (RISING | {"normalise": "mean", "multiplier": 0.3}, 0.3 * UP / UP.mean()),
    (RISING | {"normalise": 60}, 2 * UP),
    case("shared", (1 - UP) * UP * (Z < 90), falling=True, times=["shared", "small"]),
]


def adjustable(keys):
    """The curve with each argument as a parameter, so that it has a derivative."""
    options = ("from_size", "below", "above", "max_size", "normalise", "extrapolate", "times")
    return {
        key: value if key in options or isinstance(value, str | bool) else {"value": value}
        for key, value in keys.items()
    }


@pytest.fixture(scope="module")
def library():
    """A function from the parameters to every case's curve, and the starting parameters."""
    problem = toy.problem(
        {
            "population": {"sizes": EDGES.tolist()},
            "initial": {"numbers": 1e5},
            "curves": {"shared": RISING, "small": {"curve": "range", "lower": 0, "upper": 90}},
            "fleets": {f"c{i}": {"selectivity": adjustable(c[0])} for i, c in enumerate(CASES)},
        },
        compositions=[],
        at_size=toy.rows(name="given", size=Z.tolist()).assign(value=Z / 100),
    )
    structure = problem.structure
    rows = [structure.stock.fishing.gears[f"c{i}"].selectivity.flat[0] for i in range(len(CASES))]

    def table(x):
        values = structure.program(x, problem.arguments.coefficients)
        return structure.stock.table(values)[np.array(rows), : len(Z)]

    weights = np.random.default_rng(1).normal(size=(len(CASES), len(Z)))
    both = jax.value_and_grad(lambda x: ((weights * (y := table(x))).sum(), y), has_aux=True)
    return jax.jit(both), problem


@pytest.mark.parametrize("number", range(len(CASES)), ids=[keys["curve"] for keys, _ in CASES])
def test_curve(library, number):
    function, problem = library
    found = np.asarray(function(problem.start)[0][1])[number]
    np.testing.assert_allclose(found, CASES[number][1], rtol=1e-9, atol=1e-9)


def test_every_form_has_a_case_and_a_function(library):
    fleets = library[1].structure.model.fleets.values()
    tested = {fleet.selectivity[0].form.equation for fleet in fleets if fleet.selectivity[0].form}
    assert tested == {form.equation for form in FORMS}
    assert all(getattr(curves, form.function).__doc__ for form in FORMS)


def test_gradients_of_curves(library):
    function, problem = library
    x, gradient = problem.start, np.asarray(function(problem.start)[1])
    for i, name in enumerate(problem.structure.parameters.name):
        step = np.eye(len(x))[i] * 1e-5 * (abs(x[i]) or 1)
        difference = (function(x + step)[0][0] - function(x - step)[0][0]) / (2 * step[i])
        assert gradient[i] == pytest.approx(float(difference), rel=1e-4, abs=1e-5), name


def test_gamma_mass_is_scipys():
    rng = np.random.default_rng(2)
    shape = np.exp(rng.uniform(np.log(0.01), np.log(5000), 4000))
    limits = np.sort(np.maximum(shape + rng.normal(0, 3, (2, 4000)) * (shape**0.5 + 1), 0), axis=0)
    limits[1] += 1e-3
    limits[0, ::5], limits[1, ::7] = 0, 1e6

    def exact(shape):
        return gammainc(shape, limits[1]) - gammainc(shape, limits[0])

    ours = jax.jit(lambda a: jax.jvp(lambda a: gamma_mass(a, *jnp.asarray(limits)), (a,), (a,)))
    value, slope = ours(shape)
    np.testing.assert_allclose(value, exact(shape), atol=2e-9)
    np.testing.assert_allclose(
        slope, (exact(shape * (1 + 1e-6)) - exact(shape * (1 - 1e-6))) / 2e-6, atol=1e-6
    )


def test_gamma_mass_from_zero_has_the_three_derivatives_that_random_effects_need():
    def along(function):
        return lambda x: jax.jvp(function, (x,), (1.0,))[1]

    def mass(rate):
        return gamma_mass(jnp.ones(()), 0 * rate, 2 * rate)

    assert float(jax.jit(jax.grad(along(along(mass))))(1.0)) == pytest.approx(8 * np.exp(-2))


def test_mean_survival_and_the_polynomial_normal():
    z = np.array([1e-12, 9.9e-5, 1.1e-4, 0.5, 30])
    np.testing.assert_allclose(jax.jit(mean_survival)(z), -np.expm1(-z) / z, rtol=1e-11)
    x = np.linspace(-6, 6, 101)
    np.testing.assert_allclose(jax.jit(polynomial_normal_cdf)(x), stats.norm.cdf(x), atol=7.5e-8)
