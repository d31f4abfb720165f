"""Blocks, covariates, deviations, formulas and penalties, on one model that holds them all."""

import jax
import numpy as np
import pytest
import toy
from scipy import stats
from scipy.special import expit, logit

YEARS = np.arange(toy.FIRST, toy.LAST + 2)
RNG = np.random.default_rng(4)
ICE, HEAT, EFFORT = RNG.uniform(0.5, 1.5, (3, len(YEARS)))
D = np.append(RNG.normal(0, 0.3, len(YEARS) - 1), 0)
LATE, MIDDLE, FIRST_SIX = YEARS >= 2008, (YEARS >= 2004) & (YEARS <= 2007), YEARS <= 2006
RAMP = np.interp(YEARS, [2002, 2006, 2008, 2011], [0, 1, 1, 0])
SIZES = np.array([67.5, 82.5, 97.5, 112.5, 127.5])
BUMPY = np.array([0.2, 0.5, 0.4, 0.9, 0.7])


def block(effect):
    return {"value": 2, "blocks": [{"years": "2008:", "effect": effect, "value": 0.5}]}


def deviating(value=2, values=D[:-1], **keys):
    return {"value": value, "deviations": {"values": values.tolist(), **keys}}


def slopes(effect, **keys):
    pairs = {"ice": 0.3, "heat": -0.2}.items()
    covariates = [{"series": s, "value": v, "effect": effect, **keys} for s, v in pairs]
    return {"value": 2, "covariates": covariates}


U = 0.3 * ICE - 0.2 * HEAT
WALK = np.concatenate([[0, 0, 0], D[:4], [D[3]] * 6])
VALUES = {
    "replaced": (block("replace"), np.where(LATE, 0.5, 2)),
    "added": (block("add"), 2 + 0.5 * LATE),
    "multiplied": (block("multiply"), np.where(LATE, 1, 2)),
    "scaled": (block("exp"), 2 * np.exp(0.5 * LATE)),
    "by_exp": (slopes("exp"), 2 * np.exp(U)),
    "by_sum": (slopes("add", years="2004:2007"), 2 + U * MIDDLE),
    "by_product": (slopes("multiply", years="2004:2007"), np.where(MIDDLE, 2 * U, 2)),
    "plain": (deviating(sd=0.4, weight=2), 2 * np.exp(D)),
    "additive": (deviating(effect="add", sd=0.4, mean=0.1, autocorrelation=0.6), 2 + D),
    "share": (deviating(0.3, effect="logit"), expit(logit(0.3) + D)),
    "powered": (deviating(effect="power"), 2 ** np.exp(D)),
    "centred": (deviating(centred=True), 2 * np.exp(D - D[:-1].mean() * (YEARS <= toy.LAST))),
    "walk": (
        deviating(values=D[:4], years="2004:2007", process="random_walk", sd=0.2),
        2 * np.exp(WALK),
    ),
    "ramped": (
        deviating(sd=0.5, bias_correction=0.9, bias_ramp=[2002, 2006, 2008, 2011]),
        2 * np.exp(D - 0.9 * RAMP * 0.125),
    ),
    "shifted": (
        deviating(sd=0.5, bias_correction=1, bias_in="density", scored_years="first:2006"),
        2 * np.exp(D),
    ),
    "in_order": (
        block("add") | slopes("exp") | deviating(effect="add"),
        (2 + 0.5 * LATE) * np.exp(U) + D,
    ),
    "tied": (
        {"value": "plain", "blocks": [{"years": "first:2006", "value": "mean(plain[2008:2012])"}]},
        np.where(FIRST_SIX, 2 * np.exp(D[7:12]).mean(), 2 * np.exp(D)),
    ),
    "from_effort": ("0.1 * effort.pot * exp(plain.deviations)", 0.1 * EFFORT * np.exp(D)),
    "arithmetic": ("-plain.base ** 2 / (1 + ice) + sqrt(heat)", -4 / (1 + ICE) + HEAT**0.5),
    "links": ("logit(logistic(log(ice))) + ice ** heat", np.log(ICE) + ICE**HEAT),
    "limited": ("min(max(ice, 0.8), heat)", np.minimum(np.maximum(ICE, 0.8), HEAT)),
    "totals": (
        "sum(ice[2001:2003, 2009]) + mean(heat)",
        ICE[[0, 1, 2, 8]].sum() + HEAT[:-1].mean(),
    ),
    "of_list": ("listed[2] + sum(diff(listed)) + mean(listed[2:])", 4 + 8 + 6.5),
}
SURVEY = {"process": "selectivity", "fleet": "survey", "dist": "squares"}
PENALTIES = {
    "steps": (
        {"of": "diff(plain.deviations, 2)", "mean": 0, "sd": 0.5},
        -stats.norm.logpdf(np.diff(D[:-1], 2), 0, 0.5).sum(),
    ),
    "some years": ({"of": "ice", "years": "2004:2007", "dist": "value"}, ICE[MIDDLE].sum()),
    "third": (
        SURVEY | {"difference": 3, "transform": "log"},
        np.sum(np.diff(np.log(BUMPY), 3) ** 2),
    ),
    "falls": (SURVEY | {"difference": 1, "only_decreases": True, "weight": 3}, 3 * 0.05),
    "large": (SURVEY | {"sizes": [100, 140], "transform": "logit"}, np.sum(logit(BUMPY[3:]) ** 2)),
    "named": ({"curve": "line", "dist": "squares", "mean": 1}, np.sum((SIZES / 100 - 1) ** 2)),
}


@pytest.fixture(scope="module")
def found():
    """Each value by year, as the compiled tape gives it, and the objective's priors by name."""
    problem = toy.problem(
        {
            "parameters": {name: spec for name, (spec, _) in VALUES.items()}
            | {"listed": {"value": [1, 4, 9], "prior": {"mean": [1, 2, 3], "sd": 2}}},
            "curves": {"line": {"curve": "linear", "intercept": 0, "slope": 0.01}},
            "fleets": {name: {"catchability": name} for name in VALUES}
            | {"survey": {"selectivity": {"curve": "values", "values": BUMPY.tolist()}}},
            "penalties": [{"name": name, **keys} for name, (keys, _) in PENALTIES.items()],
        },
        covariates=[
            toy.rows(name=name, year=YEARS.tolist()).assign(value=series)
            for name, series in (("ice", ICE), ("heat", HEAT))
        ],
        effort=toy.rows(fleet="pot", year=YEARS.tolist()).assign(value=EFFORT),
    )
    structure = problem.structure

    def run(x):
        values = structure.program(x, problem.arguments.coefficients)
        return values, structure.priors(values, structure.stock.table(values))

    values, priors = jax.device_get(jax.jit(run)(problem.start))
    rows = structure.prior_rows
    by_year = {name: values[slot].ravel() for name, slot in structure.catchability_slots.items()}
    return by_year, (rows.weight * priors).groupby(rows.component).sum(), structure.parameters


@pytest.mark.parametrize("name", VALUES)
def test_value_by_year(found, name):
    np.testing.assert_allclose(found[0][name], VALUES[name][1], rtol=1e-12)


@pytest.mark.parametrize("name", PENALTIES)
def test_penalty(found, name):
    assert found[1][name] == pytest.approx(PENALTIES[name][1])


def test_densities_of_deviations_and_a_prior_on_a_list(found):
    def nll(e, sd):
        return -stats.norm.logpdf(e, 0, sd).sum()

    d = D[:-1]
    expected = {
        "plain": 2 * nll(d, 0.4),
        "additive": nll(d - 0.1 - 0.6 * np.append(0, d[:-1] - 0.1), 0.4),
        "walk": nll(np.diff(D[:4], prepend=0), 0.2),
        "ramped": nll(d, 0.5),
        "shifted": nll(d[:6] + 0.125, 0.5),
        "listed": nll([0, 2, 6], 2),
    }
    assert found[1][list(expected)].to_dict() == pytest.approx(expected)


def test_names(found):
    assert {
        *("replaced[2008:]", "by_exp.ice", "walk.deviations[2004]", "listed[3]"),
        *("selectivity.pot.z50", "fishing.pot.deviations[2002]", "initial.numbers[1]"),
    } <= set(found[2].name)
    assert "centred.deviations[2001]" not in set(found[2].name)
