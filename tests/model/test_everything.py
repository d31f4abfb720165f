"""Every partition, step and kind of data at once: against NumPy, and through a whole run."""

from dataclasses import replace

import numpy as np
import pytest
import toy
from model import by_hand, everything
from model.by_hand import DIES, GEAR, SURVEY, WEIGHT
from scipy import stats
from scipy.special import comb

from crabsafe.analyses.jitter import jitter_batch
from crabsafe.analyses.peels import peel, without_rows
from crabsafe.analyses.reweighting import reweight
from crabsafe.estimate.fit import Refitter, evaluate, fit
from crabsafe.schema.analyses import Jitter, Reweighting
from crabsafe.summarise.quantities import headline
from crabsafe.summarise.run import summarise

START, MATING, CAUGHT = by_hand.history(everything.YEARS)


def total(x):
    return x.reshape(len(x), -1).sum(1)


def shares(x):
    return x / x.sum(-1, keepdims=True)


@pytest.fixture(scope="module")
def problem():
    return toy.problem(everything.CHANGES, **everything.TABLES)


@pytest.fixture(scope="module")
def run(problem):
    return summarise(evaluate(problem), "base")


def rows(run, table, series):
    return run.tables[table][run.tables[table].series == series]


def component(run, name):
    return run.tables["objective"].set_index("component").objective[name]


def test_numbers_and_mmb(problem):
    outputs = toy.outputs(problem)
    np.testing.assert_allclose(outputs.numbers[:-1, 0], START, rtol=1e-7, atol=1e-3)
    np.testing.assert_allclose(outputs.series["mmb"][:-1], total(MATING[:, :, 0, 1] * WEIGHT))


def test_catches(run):
    kept = 0.6 * total(CAUGHT["pot"] * WEIGHT)
    thrown, dead = 0.4 * total(CAUGHT["net"]), DIES * total(CAUGHT["trawl"][:, 1] * WEIGHT)
    sd, pooled_sd = np.log(1.01) ** 0.5, np.log(1.005) ** 0.5
    expected = {
        "kept": -stats.norm.logpdf(400, kept, np.hypot(40, 0.1 * kept)),
        "thrown": 1e-7 * (400 - thrown) ** 2 / 2,
        "dead": -stats.norm.logpdf(np.log(400 / dead), 0, sd + 0.1),
        "all_caught": -stats.norm.logpdf(
            np.log(800 / total(CAUGHT["dive"] * WEIGHT)), 0, 2 * pooled_sd
        ),
    }
    for name, terms in expected.items():
        assert component(run, name) == pytest.approx(terms.sum()), name


def test_indices(run):
    seen, sd = START * SURVEY, np.log1p(0.15**2) ** 0.5
    wider = np.hypot(sd, np.log(1.01) ** 0.5)
    by_area = (seen * WEIGHT).sum((2, 3, 4, 5))
    z = 0.3 * np.array([by_hand.natural_mortality(y) for y in everything.YEARS]) + 0.4 * GEAR * DIES
    cpue = 0.7 * np.log(total((START * np.exp(-z / 2) * GEAR * WEIGHT)[:, :, :, 1]))
    heavy, counted = 0.4 * total((seen * WEIGHT)[:, :, 1, :, 1]), total(seen)
    expected = {
        "biomass": -stats.norm.logpdf(np.log(3000 / by_area), -(wider**2) / 2, wider),
        "cpue": -stats.norm.logpdf(cpue, cpue.mean(), cpue.std()),
        "heavy": -stats.t.logpdf(np.log(3000 / heavy), 4, scale=sd),
        "counted": -stats.norm.logpdf(
            3000, counted * 3000 * counted.sum() / (counted @ counted), 450
        ),
    }
    for name, terms in expected.items():
        assert component(run, name) == pytest.approx(terms.sum()), name


def test_compositions_joined_in_their_own_bins_and_by_grade(run):
    pot, net = (CAUGHT[fleet].sum((1, 2, 3, 4)) for fleet in ("pot", "net"))
    expected = {
        "joined": (START * SURVEY).sum((3, 4)).reshape(-1, 8),
        "coarse": pot @ [[1, 0, 0], [2 / 3, 1 / 3, 0], [0, 0.5, 0.5], [0, 0, 1]],
        "grades": net @ everything.GRADES,
    }
    for name, numbers in expected.items():
        found = rows(run, "compositions", name).predicted
        np.testing.assert_allclose(found, shares(numbers).ravel(), rtol=1e-6, err_msg=name)


def test_growth_maturity_and_mortality_data(run):
    time = np.array([0.5, 2])
    bell = stats.norm.pdf([86, 113], by_hand.size_after(80, time), np.sqrt(25 * time + 1.5**2))
    mature = shares(START[2, :, 0, :, 0].sum(0).T)[2:, 1]
    f = np.array([0.4, 0.1, 0.05]) * GEAR[-1] * DIES
    m = 0.2 * np.exp(-0.3)
    winter = -np.log(1 - (0.4 * m + f[2]) * -np.expm1(-(z2 := 0.4 * m + f[2] / DIES)) / z2)
    expected = {
        "tagged": -np.log(0.95 * bell + 0.05 / 27),
        "molts": -stats.gamma.logpdf([8, 11.5], 10 / 1.5, scale=1.5),
        "patchy": stats.binom.logpmf([25, 45], 50, [0.5, 0.9])
        - stats.betabinom.logpmf([25, 45], 50, 100 * mature, 100 * (1 - mature)),
        "held": -stats.norm.logpdf(np.log(0.9), 0, 0.2),
        "chelae": stats.binom.logpmf([25, 45], 50, [0.5, 0.9])
        - stats.binom.logpmf([25, 45], 50, mature),
    }
    for name, terms in expected.items():
        assert component(run, name) == pytest.approx(terms.sum()), name
    found = rows(run, "observations", "rates").predicted
    np.testing.assert_allclose(found, [0.6 * m + f[0] + f[1] + winter, f.sum()])


def test_tags_by_size_and_by_area(run):
    year = np.diag(1 - by_hand.MOLTING) + by_hand.MOLTING[:, None] * by_hand.GROWTH[0]
    by_size = shares((year @ year)[0] * GEAR)[1:3]
    np.testing.assert_allclose(rows(run, "tags", "by_size").probability, by_size)
    by_area = []
    for released in (2002, 2004):
        n = np.zeros(by_hand.SHAPE)
        n[0, 0, 0, 0, 0] = 1
        for year in range(released, released + 3):
            n, _, caught = by_hand.run_year(n, year, recruits=0)
        by_area += list(shares(total(sum(caught.values()))))
    np.testing.assert_allclose(rows(run, "tags", "by_area").probability, by_area)
    assert component(run, "by_area") == pytest.approx(-10 * np.log(by_area).sum())
    clumped = stats.betabinom(20, 10 * np.array(by_area[::2]), 10 * np.array(by_area[1::2]))
    assert component(run, "clumped") == pytest.approx(-np.log(clumped.pmf(10) / comb(20, 10)).sum())


def test_reference_points(run):
    def mmb(f, others):
        n = np.zeros(by_hand.SHAPE)
        rates = {fleet: own * others for fleet, own in everything.F.items()} | {"pot": f}
        for _ in range(200):
            n, mating, _ = by_hand.run_year(n, everything.LAST, f=rates)
        return (mating[:, 0, 1] * WEIGHT).sum()

    assert run.summary["b100"] == pytest.approx(mmb(0, 0))
    assert mmb(run.summary["fmsy"], 1) == pytest.approx(0.35 * run.summary["b100"])
    assert run.tables["objective"].objective.sum() == pytest.approx(run.summary["objective"])


def test_movement_is_reported(run):
    moved = run.tables["processes"].query("process == 'movement to west' and area == 'east'")
    np.testing.assert_allclose(moved.value, 1 / (1 + np.e))
    assert len(moved)


@pytest.mark.parametrize("seed", range(3))
def test_gradient(problem, seed):
    rng = np.random.default_rng(seed)
    x = problem.start * rng.uniform(0.9, 1.1, len(problem.start))
    gradient = problem(x)[1]
    for i, step in enumerate(np.diag(1e-5 * np.maximum(np.abs(x), 1e-1))):
        difference = (problem(x + step)[0] - problem(x - step)[0]) / (2 * step[i])
        assert gradient[i] == pytest.approx(difference, rel=1e-4, abs=1e-3)


def test_a_fit_and_its_refits(problem):
    """With data that the model itself predicts, the truth is found within its errors."""
    rng, scores = np.random.default_rng(1), toy.outputs(problem).scores.datasets
    for name, own in scores.items():
        p = own["predicted"]
        if name in ("tags", "recaptures"):
            problem = problem.with_data(name, count=np.rint(200 * p))
        elif name != "growth":
            noisy = p * np.exp(rng.normal(0, 0.01, p.shape))
            problem = problem.with_data(name, observed=shares(noisy) if p.ndim == 2 else noisy)
    # Series that find their own variance are too short here: a fit could take it to 0.
    short = problem.structure.totals.rows.series == "cpue"
    problem = without_rows(problem, {"totals": short.to_numpy(), "punt_kennedy": np.True_})
    truth, start = problem.start, problem.start + 0.03 * problem.free * problem.start
    base = fit(replace(problem, start=start))
    assert base.converged
    tables = summarise(base, "base").tables
    found = tables["parameters"].assign(error=base.x - truth).set_index("name")
    found = found.loc[["movement.east.to_west.log_odds", "natural_mortality.heat", "gear.z50"]]
    assert (found.error.abs() < 2 * found.se).all(), found
    assert tables["advice"].query("quantity == 'ofl'").se.gt(0).all()
    peeled = Refitter(base)(peel(base.problem, 2, base.x))
    assert peeled.converged and headline(peeled)["ofl"] > 0
    runs = jitter_batch(base, Jitter(factor=0.05), range(1, 3)).tables["runs"]
    np.testing.assert_allclose(runs.objective, base.objective, atol=1e-4)
    weighted, settled = reweight(base, Reweighting(tolerance=0.05))
    assert settled and weighted.problem.data["multinomial"]["multiplier"].min() > 1
