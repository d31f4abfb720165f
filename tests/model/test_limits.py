"""Whole models in their limiting cases, and gradients over seeded random configurations."""

import jax
import numpy as np
import pytest
import toy
from toy import free

from crabsafe.model.ranges import check_ranges
from crabsafe.schema.errors import InputError
from crabsafe.schema.observations import COMPOSITION_LIKELIHOODS, TOTAL_LIKELIHOODS

AREAS = ["east", "west"]
NO_SIZES = {"compositions": []}


def history(changes, **tables):
    """A function from values, by name, to the course of the stock at them."""
    problem = toy.problem(changes, **NO_SIZES | tables)
    run = jax.jit(lambda x: problem.structure.state(x, problem.arguments).course)
    names = problem.structure.parameters.name

    def course(**values):
        assert set(values) <= set(names)
        return jax.device_get(run(names.map(values).fillna(dict(enumerate(problem.start))).values))

    return course


def stock(areas):
    """Each area has its own recruits R and fishing mortality F, and starts in equilibrium."""

    def rules(letter, value):
        return [{"name": f"{letter}{i}", "area": a, "value": value} for i, a in enumerate(areas)]

    return {
        "population": {"areas": areas},
        "natural_mortality": {"name": "M", "value": 0.2},
        "recruitment": {"total": None, "numbers": rules("R", 1e6)},
        "initial": {"method": "equilibrium", "fishing_years": "first:last"},
        "fleets": {"pot": {"fishing": rules("F", 0.3)}},
    }


@pytest.fixture(scope="module")
def one_area():
    return history(stock(["all"]))


@pytest.fixture(scope="module")
def two_areas():
    moving = {"to": "all", "log_odds": {"name": "odds", "value": -1}}
    return history(stock(AREAS) | {"steps": [*toy.MODEL["steps"], "move"], "movement": moving})


def test_areas_without_movement_are_separate_stocks(one_area, two_areas):
    both = two_areas(odds=-50, R1=4e5, F1=0.7).start
    np.testing.assert_allclose(both[:, :1], one_area().start)
    np.testing.assert_allclose(both[:, 1:], one_area(R0=4e5, F0=0.7).start)


def test_areas_with_the_same_rates_are_one_pooled_stock(one_area, two_areas):
    both = two_areas(R1=4e5).start
    np.testing.assert_allclose(both.sum(1, keepdims=True), one_area(R0=1.4e6).start)
    assert 1 < both[-1, 0].sum() / both[-1, 1].sum() < 2


def test_an_equilibrium_stays(two_areas):
    course = two_areas(R1=4e5, F1=0.7)
    np.testing.assert_allclose(course.start[-2], course.start[0])


def test_crab_are_conserved_from_an_empty_start():
    changes = stock(AREAS) | {
        "steps": [*toy.MODEL["steps"], "move"],
        "movement": {"area": "east", "to": "west", "log_odds": 0},
        "population": {"areas": AREAS, "sexes": ["male", "female"], "shells": ["new", "old"]},
        "molting": 0.6,
        "initial": {"method": "empty", "male_share": 0.8, "cohort_deviations": [0.5, 0, -0.5]},
    }
    by_sex = history(changes)(M=0, F0=0, F1=0).start.sum((1, 3, 4, 5))
    earlier = 4e6 * np.exp([0.5, 0, -0.5]).sum() * np.array([0.8, 0.2])
    np.testing.assert_allclose(by_sex, earlier + 2e6 * np.arange(len(by_sex))[:, None])


def test_known_catches_are_taken_exactly():
    """Two fleets share a season by the hybrid method, and a third follows by Pope's."""
    seasons = [{"season": "a", "m_share": 0.7}, {"season": "b", "m_share": 0.3}]
    seasons[1]["fishing"] = "exploitation"
    fleets = {"pot": "a", "net": "a", "dive": "b"}
    landed = np.random.default_rng(6).uniform(50, 200, (3, len(toy.YEARS)))
    landed[1, 4] = 0
    problem = toy.problem(
        {
            "steps": [*seasons, "mating", "molt", "recruit"],
            "fleets": {"pot": {"fishing": None, "known_catch": "pot"}}
            | {name: {"known_catch": name, "retention": 0.5} for name in ("net", "dive")},
        },
        catch=[
            toy.catch(series=name, fleet=name, season=season).assign(value=own, use=own > 0)
            for (name, season), own in zip(fleets.items(), landed, strict=True)
        ],
        **NO_SIZES,
    )
    predicted = toy.outputs(problem).scores.datasets["totals"]["predicted"]
    np.testing.assert_allclose(predicted[: landed.size], landed.ravel(), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"natural_mortality": -0.2}, "natural_mortality: starts at -0.2 for male crab"),
        ({"fleets": {"pot": {"handling_mortality": 20}}}, "handling_mortality.pot: starts at 20"),
        ({"molting": {"curve": "logistic", "z50": 82.5, "z95": 82.5}}, "molting: starts at nan"),
        ({"recruitment": {"sizes": {"values": [0]}}}, "is 0 at every size"),
    ],
)
def test_impossible_starting_curves_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        check_ranges(toy.problem(changes, **NO_SIZES))


def random_changes(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def varying(value, low, high):
        walk = {"process": pick("independent", "random_walk"), "sd": free(0.3, 0.1, 1)}
        block = {"years": "2006:", "effect": "exp", "phase": 1}
        return free(value, low, high, **pick({}, {"deviations": walk}, {"blocks": [block]}))

    method = pick("continuous", "pulse", "capture_pulse", "exploitation")
    areas, mature = pick(["all"], AREAS), pick(False, True)
    population = {"areas": areas, "maturity": mature, "shells": pick("all", ["a", "b", "c"])}
    steps = [{"season": "year", "m_share": 1, "fishing": method}, "mating", "molt", "recruit"]
    steps += ["move"] * (len(areas) > 1)
    growth = {"increment": varying(14, 5, 30), "sd": free(5, 1, 10)}
    growth |= {"distribution": pick("gamma", "normal", "lognormal", "gamma_density")}
    growth |= {"of": pick("increment", "size"), "tails": pick("accumulate", "truncate")}
    earlier = {"cohort_deviations": free([0.1, -0.1, 0.2, 0, 0], -2, 2)}
    known = {"fishing": None, "known_catch": "landings"}
    return {
        "population": population | {"sexes": pick("male", ["male", "female"])},
        "steps": [steps[i] for i in rng.permutation(len(steps))],
        "natural_mortality": varying(0.2, 0.05, 1),
        "molting": {"curve": "logistic", "z50": varying(130, 80, 200), "width": -20},
        "maturation": [free(0.4, 0, 1)] * mature,
        "terminal_molt": mature and pick(False, True),
        "growth": growth,
        "movement": [{"to": "all", "log_odds": varying(-1, -5, 2)}] * (len(areas) > 1),
        "initial": pick({}, {"method": "equilibrium"} | earlier, {"method": "empty"} | earlier),
        "fleets": {"pot": pick({}, known)},
        "observations": {
            "indices": {"likelihood": pick(*TOTAL_LIKELIHOODS), "extra_cv": free(0.2, 0, 2)}
            | {"catchability": pick("analytic", free(1, 0.1, 3)), "exponent": free(1, 0.5, 2)},
            "compositions": {"likelihood": pick(*COMPOSITION_LIKELIHOODS)}
            | {"dispersion": free(1, 0.1, 10)},
        },
    }


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_of_a_random_configuration(seed):
    problem = toy.problem(random_changes(seed), catch=toy.catch(value=80))
    x = problem.start + problem.free * np.random.default_rng(seed).normal(
        0, 0.01, len(problem.free)
    )
    value, gradient = problem(x)
    for i in np.flatnonzero(problem.free):
        step = 1e-5 * (np.arange(len(x)) == i)
        difference = (problem(x + step)[0] - problem(x - step)[0]) / 2e-5
        assert gradient[i] == pytest.approx(difference, rel=1e-5, abs=1e-9 * abs(value) + 1e-5)
