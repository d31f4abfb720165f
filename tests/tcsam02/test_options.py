"""Options that no public assessment uses, against NumPy calculations from the description."""

from functools import cache

import jax
import numpy as np
import pytest
from scipy.optimize import brentq
from tcsam02 import variants
from tcsam02.reference import WEIGHT, Reference
from tcsam02.toy import FIRST, LAST, LIVE, YEARS, P, Toy

from crabsafe.analyses.loading import load_problem
from crabsafe.convert.tcsam02.importer import import_tcsam02
from crabsafe.files.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.summarise.fits import objective_table
from crabsafe.summarise.quantities import quantities

every_toy = pytest.mark.parametrize("make", variants.VARIANTS, ids=lambda make: make.__name__)


@pytest.fixture(scope="module")
def evaluated(tmp_path_factory):
    @cache
    def evaluate(make):
        toy, path = make(), tmp_path_factory.mktemp("toy")
        import_tcsam02(toy.write(path / "in"), path / "out")
        folder = Folder(path / "out")
        problem = load_problem(folder, "base", assemble(folder))
        return problem, jax.device_get(problem.outputs(problem.start)), Reference(toy)

    return evaluate


@every_toy
def test_numbers_and_mature_biomass(evaluated, make):
    _, outputs, expected = evaluated(make)
    numbers = list(expected.numbers.values())[:-1]
    np.testing.assert_allclose(outputs.numbers[: len(YEARS), 0, 0], numbers, 1e-8, 1e-12)
    mmb = [expected.mmb[year] for year in YEARS]
    np.testing.assert_allclose(outputs.series["mmb"][: len(YEARS)], mmb, 1e-8)


@every_toy
def test_each_block_of_data(evaluated, make):
    problem, outputs, expected = evaluated(make)
    terms = objective_table(problem, outputs.scores).set_index("component").objective
    for (start, end), value in expected.data_terms().items():
        found = terms[terms.index.str.startswith(f"{start}_") & terms.index.str.endswith(end)]
        assert found.sum() == pytest.approx(value, rel=1e-8), (start, end)


@every_toy
def test_growth_maturity_priors_and_penalties(evaluated, make):
    problem, outputs, expected = evaluated(make)
    groups = objective_table(problem, outputs.scores).groupby("group").objective.sum()
    assert groups["growth"] == pytest.approx(sum(expected.growth_terms()), rel=1e-8)
    assert groups.get("maturity", 0) == pytest.approx(sum(expected.maturity_terms()), rel=1e-8)
    others = groups.reindex(["priors", "deviations", "penalties", "effort"]).sum()
    assert others == pytest.approx(sum([*expected.prior_terms(), *expected.penalty_terms()]), 1e-8)


def mean_rates(reference):
    """Each fishery's rates over the last years in which it has rows, with TCSAM02's accidents."""
    toy = reference.toy
    for fleet, option in enumerate(toy.options["average"], 1):
        rows = [row for row in toy.rows["fisheries"] if row["fleet"] == fleet]
        five = [year for year in YEARS[-5:] if any(year in row["years"] for row in rows)]
        years = [year for year in five if year > LAST - 3]
        s, r, _ = np.mean([reference.gear(fleet, year) for year in years], axis=0)
        h = np.mean([reference.gear(fleet, year)[2] for year in five], axis=0)
        compounded = sum(len(years) ** -j for j in range(1, 9))
        factors = sum(reference.capture(fleet, year) for year in years) * compounded * s
        by_size = np.mean([reference.rates(year)[fleet - 1][0] for year in years], axis=0)
        yield by_size if option else factors, r, h


@pytest.mark.parametrize("make", variants.VARIANTS[1:3], ids=["by size", "by factor"])
def test_reference_points_and_ofl(evaluated, make):
    problem, _, model = evaluated(make)
    (directed, *gear), bycatch = mean_rates(model)
    recruits = np.mean([model.recruits(year).sum(1) for year in YEARS], axis=0)[:, None]
    recruits = recruits * model.recruits(LAST) / model.recruits(LAST).sum(1, keepdims=True)

    def rates(f):
        return [(directed * f / directed[0].max(), *gear), bycatch]

    def settled(own):
        model.equilibrium(LAST, recruits, own)
        return model.mmb["equilibrium"]

    b35 = 0.35 * settled(())
    f = f35 = brentq(lambda f: settled(rates(f)) - b35, 0, 20)
    for _ in range(10):
        model.run(LAST, model.numbers[LAST + 1], recruits, rates(f), "next")
        status = model.mmb["next"] / b35
        f = f35 * min((status - 0.1) / 0.9, 1) * (status >= 0.25)
    model.run(LAST, model.numbers[LAST + 1], recruits, rates(f), "next")
    fates = [("POT", "retained"), ("POT", "killed"), ("TRAWL", "killed")]
    ofl = sum((model.taken[*fate, "next"] * WEIGHT).sum() for fate in fates)
    advice = quantities(problem, problem.start)["advice"]
    found = [float(advice[key]) for key in ("bmsy", "fmsy", "fofl", "ofl")]
    np.testing.assert_allclose(found, [b35, f35, f, ofl], rtol=1e-6)


@pytest.mark.parametrize("option", [2, 3])
def test_initial_numbers_can_start_at_the_unfished_equilibrium(tmp_path, option):
    toy = Toy()
    model = Reference(toy)
    mean = np.mean([model.recruits(year).sum() for year in YEARS])
    expected = model.equilibrium(FIRST, model.recruits(FIRST, mean))
    toy.options["initial"], toy.rows["initialNatZ"], base = (option, 2, 1, 0), [], P(0.0)
    for crab, own in zip(LIVE, expected.reshape(8, -1)[[0, 2, 3, 4, 6, 7]], strict=True):
        bins = (np.flatnonzero(own) + 1).tolist()[option == 2 and crab == LIVE[0] :]
        vector = P([0.0] * len(bins), bins)
        toy.rows["initialNatZ"].append({"crab": crab, "pLnBaseInitN": base, "pvLnInitNatZ": vector})
    import_tcsam02(toy.write(tmp_path / "in"), tmp_path / "out")
    named = Folder(tmp_path / "out").model().parameters
    base.value = named["log_initial_numbers"].value
    vectors = [spec.value for name, spec in named.items() if name.endswith("initial_sizes")]
    for row, values in zip(toy.rows["initialNatZ"], vectors, strict=True):
        row["pvLnInitNatZ"].value = values
    np.testing.assert_allclose(Reference(toy).numbers[FIRST], expected, rtol=1e-8)
