"""Mistakes as a user would make them. Each raises an InputError that says where and what."""

import numpy as np
import pytest
import toy
from toy import free

from crabsafe.schema.errors import InputError

AREAS = {"population": {"areas": ["east", "west"]}}
SEXES = {"population": {"sexes": ["male", "female"]}}
MOVING = AREAS | {"steps": [*toy.MODEL["steps"], "move"]}
HEAT = toy.rows(name="heat", year=toy.YEARS[:5], value=1.0)
TAG = {"series": "tags", "year": 2005, "release_size": 70, "years_at_liberty": 1}
BETWEEN = TAG | {"release_area": "east", "recapture_area": "west"}
MOLT = {"series": "molts", "size": 80, "increment": 12}


def m(spec):
    return {"natural_mortality": spec}


def deviations(**keys):
    return m({"value": 0.2, "deviations": keys})


def prior(**keys):
    return m({"value": 0.2, "bounds": [0, 1], "prior": keys})


def curve(name, **keys):
    return {"fleets": {"survey": {"selectivity": [{"curve": name, **keys}]}}}


def pot(**keys):
    return {"fleets": {"pot": keys}}


def series(name, **keys):
    return {"observations": {"series": {name: keys}}}


def penalty(**keys):
    return {"penalties": [{"name": "mine", "dist": "squares", **keys}]}


MISTAKES = [
    # Formulas and names
    (m("M"), "nothing is named 'M'"),
    (m("0,2"), "Write decimals with a point"),
    (m("0.2 ^ 2"), "operators are"),
    (m("ln(2)"), "no function 'ln'"),
    (m("max(1)"), "cannot take 1"),
    (m("log(-1)"), "not a finite number"),
    (m("1 / 0"), "not a finite number"),
    (m(""), "not arithmetic"),
    (m("True"), "not arithmetic"),
    (m("exp(x=1)"), "not arithmetic"),
    (m("recruitment.total[1900]"), "none of the model's years"),
    (m("recruitment.total[2003.5]"), "not a year"),
    (m("initial.numbers[9]"), "elements 1 to 5"),
    (m("initial.numbers.deviations"), "has no deviations"),
    (m("diff(initial.numbers)"), "has 4 values"),
    (m("initial.numbers + diff(initial.numbers)"), "joins lists"),
    (m("effort"), "nothing is named 'effort'"),
    (m("a") | {"parameters": {"a": "b", "b": "a"}}, "depends on itself"),
    (m({"value": "0.2", "phase": 1}), "formula cannot be estimated"),
    (m({"name": "a", "value": 0.2}) | {"parameters": {"a": 1}}, "two things are named"),
    (m({"value": []}), "0 values"),
    (m(True), "natural_mortality"),
    (m(None), "natural_mortality"),
    # Bounds, phases, priors
    (m(free(2, 0, 1)), "outside its bounds"),
    (m(free(0.2, 1, 0)), "lower, upper"),
    (m({"value": 0, "scale": "log"}), "outside its bounds"),
    (m({"value": 0.2, "phase": -1}), "greater than or equal to 0"),
    (m({"value": 0.2, "phase": [1, 2]}), "1 values but 2 phases"),
    (m({"value": 0.2, "bounds": 1}), "bounds"),
    (m({"value": 0.2, "phaze": 1}), "Did you mean 'phase'"),
    (prior(dist="log-normal"), "Did you mean 'lognormal'"),
    (prior(mean=0.2), "takes mean and sd"),
    (prior(mean=0.2, sd=0), "sd must be above 0"),
    (prior(dist="lognormal", median=-1.6, sd=1), "median must be above 0"),
    (prior(dist="beta", mean=0.2, sd=0.5), "Lower the sd"),
    (prior(mean=[1, 2], sd=1), "needs 1 or 1 values"),
    (m({"value": 0.2, "prior": {"dist": "beta", "alpha": 2, "beta": 2}}), "both bounds"),
    # Blocks, covariates, deviations
    (m({"value": 0.2, "blocks": [{"years": "2005-2007"}]}), "not a year"),
    (m({"value": 0.2, "blocks": [{"years": [2005, 2007]}]}), "not as a list"),
    (m({"value": 0.2, "blocks": [{"years": 2005, "value": [1, 2]}]}), "as many values"),
    (m({"value": 0.2, "covariates": [{"series": "hot", "value": 1}]}), "nothing is named 'hot'"),
    (m({"value": 0.2, "covariates": [{"series": "heat"}]}), "2006", {"covariates": HEAT}),
    (deviations(values=[0, 0]), "12 model years"),
    (deviations(years="1950:1960"), "0 model years"),
    (deviations(sd=-1), "must be positive"),
    (deviations(sd=1, autocorrelation=2), "between -1 and 1"),
    (deviations(sd=1, bias_ramp=[2005, 2003, 2008, 2010]), "in order"),
    (deviations(sd=1, process="random_walk", autocorrelation=0.5), "Remove one"),
    (deviations(random=True), "needs sd"),
    (deviations(random=True, sd=1, centred=True), "random cannot go with centred"),
    (deviations(random=True, sd=1, weight=2), "random cannot go with weight"),
    (m({"value": 0.2, "random": True}), "normal prior"),
    # Rules and curves
    (m([{"sex": "female", "value": 0.2}]), "no sex 'female'"),
    (m([{"years": "2003:", "value": 0.2}]), "no rule covers"),
    (m([]), "no rule covers"),
    (curve("logistc", z50=1, z95=2), "Did you mean 'logistic'"),
    (curve("mine"), "unknown curve 'mine'"),
    (curve("logistic", z50=1), "takes z50, z95; or"),
    (curve("logistic", z50=[1, 2], z95=3), "must be one value"),
    (curve("logistic", z50=1, z95=3, above=1), "belongs to 'curve: values'"),
    (curve("values", values=[1] * 9), "9 values for 5 bins"),
    (curve("spline", knots=[90, 70, 100], values=[1, 1, 1]), "knots must increase"),
    (curve("spline", knots=[70, 90], values=[1, 1, 1]), "needs 2 values"),
    (curve("table", table="mine"), "no rows named 'mine'"),
    (curve("a") | {"curves": {"a": {"curve": "a"}}}, "unknown curve 'a'"),
    (penalty(), "needs one of"),
    (penalty(of="nothing"), "nothing is named"),
    (penalty(of="initial.numbers", difference=2), "Write it into the formula"),
    (penalty(of="recruitment.total", years=1950), "none of the model's years"),
    (penalty(process="selectivity"), "needs a fleet"),
    (penalty(process="retention", fleet="survey"), "selects no curve"),
    # The population
    ({"population": {"sizes": [60, 50, 70]}}, "must increase"),
    ({"population": {"areas": ["all", "west"]}}, "stands for every class"),
    ({"population": {"maturity": True}}, "maturation"),
    ({"last_year": 1990}, "after first_year"),
    ({"steps": [{"season": "year", "m_share": 0.5}, "mating", "molt", "recruit"]}, "sum to 0.5"),
    ({"steps": [{"season": "year", "m_share": 1}, "mating", "moult", "recruit"]}, "moult"),
    ({"growth": {"sd": None}}, "either sd or beta"),
    ({"growth": [{"matrix": [[1, 0], [0, 1]]}]}, "5 rows of 5"),
    ({"growth": [{"matrix": np.ones((5, 5)).tolist()}]}, "sums to over 1"),
    (SEXES | {"growth": {"sex": "male"}}, "no rule covers female"),
    (AREAS | {"movement": {"to": "west", "log_odds": 0}}, "go together"),
    (MOVING | {"movement": {"to": "wset", "log_odds": 0}}, "Did you mean 'west'"),
    (MOVING | {"movement": {"area": "west", "to": "west", "log_odds": 0}}, "the same"),
    ({"recruitment": {"total": None}}, "give total"),
    (SEXES | {"recruitment": {"male_share": 50}}, "male_share"),
    ({"recruitment": {"numbers": {"pulse": 2, "value": 1}}}, "pulse up to 1"),
    ({"initial": {"method": "empty", "total": 1}}, "does not use total"),
    ({"initial": {"method": "equilibrium", "fishing": {"survey": 1}}}, "not a fleet that fishes"),
    ({"mature_biomass": {"male": 0}}, "weight above 0"),
    # Fleets, and tables against the model
    (pot(fishing=[-0.1]), "below 0"),
    (pot(fishing={"season": "summer"}), "no season 'summer'"),
    (pot(known_catch="landings"), "Remove the fleet's fishing"),
    (pot(fishing=None, known_catch="landed"), "Use one of: landings"),
    (pot(areas="north"), "no area 'north'"),
    (pot(fishing={"years": "2003:"}), "does not fish in that year"),
    (series("biomas"), "Did you mean 'biomass'"),
    (series("biomass", likelihood="multinomial"), "unknown likelihood"),
    (series("biomass", catchability="analytical"), "nothing is named"),
    (series("pot_sizes", conversion=[[1]]), "5 rows of 5"),
    (series("pot_sizes", max_size={"males": 100}), "max_size"),
    ({}, "no fleet 'trawl'", {"indices": toy.indices(fleet="trawl")}),
    ({}, "not in 2001:2013", {"indices": toy.indices(year=1999)}),
    ({}, "needs a cv", {"indices": toy.indices(cv=0)}),
    ({}, "0 cannot be scored", {"indices": toy.indices(value=0)}),
    ({}, "no sex 'female'", {"indices": toy.indices(sex="female")}),
    ({}, "has no crab", {"compositions": toy.compositions(value=0)}),
    ({}, "bin from 135", {"compositions": toy.compositions(edges=[60, 135, 150])}),
    (pot(fishing={"years": "2001:"}), "no catch and no index", {"catch": [], "indices": []}),
    (SEXES, "give the crab's sex", {"growth": toy.rows(**MOLT)}),
    ({}, "no time at liberty", {"growth": toy.rows(**MOLT, years_at_liberty=0)}),
    (series("molts", outliers=0.1), "outliers need", {"growth": toy.rows(**MOLT)}),
    ({}, "no release_area 'east'", {"recaptures": toy.rows(**BETWEEN)}),
    (AREAS | pot(areas="east"), "no fleet fishes in the", {"recaptures": toy.rows(**BETWEEN)}),
    (AREAS, "release year", {"recaptures": toy.rows(**BETWEEN, release_year=2001)}),
    (
        AREAS | {"growth": [toy.MODEL["growth"], {"area": "west", "increment": 9, "sd": 3}]},
        "growth differs between areas",
        {"growth": toy.rows(**MOLT)},
    ),
]


@pytest.fixture(scope="module")
def usual():
    return toy.tables(compositions=toy.compositions("pot", year=2005))


@pytest.mark.parametrize("mistake", MISTAKES, ids=[mistake[1] for mistake in MISTAKES])
def test_mistake(usual, mistake):
    changes, words, given = (*mistake, {})[:3]
    tables = usual | ({k: v for k, v in toy.tables(**given).items() if k in given} if given else {})
    with pytest.raises(InputError) as caught:
        toy.build_problem(toy.model(changes), tables, toy.Units(), "model.yaml")
    assert str(caught.value).startswith("model.yaml: ") and words in str(caught.value)
