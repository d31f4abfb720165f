import jax
import pytest
from scipy.optimize import brentq

import crabsafe.model  # noqa: F401  (switches JAX to 64 bits)
from crabsafe.advice.rule import control_rule, root, solve_rule
from crabsafe.schema.advice import Advice

RULE = Advice(tier=4, directed="pot")


@pytest.mark.parametrize(
    ("status", "share"), [(1.4, 1), (1, 1), (0.55, 0.5), (0.2500001, 1 / 6), (0.25, 0), (0.05, 0)]
)
def test_the_three_levels(status, share):
    assert float(control_rule(status, RULE)) == pytest.approx(share, abs=1e-6)


def solved(unfished, advice=RULE):
    share, status = jax.jit(lambda s: solve_rule(lambda x: s * jax.numpy.exp(-0.2 * x), advice))(
        unfished
    )
    return float(share), float(status)


def test_f_and_the_biomass_that_it_leaves_are_solved_together():
    expected = brentq(lambda x: (0.7 * 2.718281828459045 ** (-0.2 * x) - 0.1) / 0.9 - x, 0, 1)
    assert solved(0.7)[0] == pytest.approx(expected, rel=1e-9)
    for start in ("closure", "fmsy"):
        iterated = RULE.model_copy(update={"iterations": 30, "iterate_from": start})
        assert solved(0.7, iterated)[0] == pytest.approx(expected, rel=1e-9)


def test_fishing_stops_at_beta_and_is_closed_below_it():
    share, status = solved(0.253)
    assert status == pytest.approx(0.25) and 0 < share < 1 / 6
    assert solved(0.24) == (0, 0.24)
    assert solved(2.0)[0] == 1


def test_a_root_has_its_implicit_derivative():
    value, slope = jax.value_and_grad(lambda a: root(lambda x: a - x**3, 0.0, 10.0, 30))(8.0)
    assert (float(value), float(slope)) == pytest.approx((2, 1 / 12))
