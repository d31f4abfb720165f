"""Profiles, sensitivities and the self-test."""

import numpy as np
import pandas as pd
import pytest

from crabsafe.analyses.profile import profile
from crabsafe.analyses.self_test import self_test, self_test_batch
from crabsafe.analyses.sensitivity import sensitivity
from crabsafe.analyses.truth import Truths
from crabsafe.estimate.fit import Refitter
from crabsafe.schema.uncertainty import Profile, SelfTest, Sensitivity
from crabsafe.summarise.quantities import headline
from crabsafe.summarise.run import Run

Z50 = "selectivity.pot.z50"


@pytest.fixture(scope="module")
def profiles(saved):
    over = {"M": [0.1, 0.3], Z50: None, "ofl": None, "mmb": None, "recruitment[2005]": None}
    return profile(saved.fit, saved.run, Profile(over=over, points=7))


def test_profiles_converge_and_their_components_add_up(profiles):
    points = profiles.tables["points"].set_index(["name", "point"])
    assert points.converged.all() and profiles.summary["warning"] is None
    sums = profiles.tables["components"].groupby(["name", "point"]).change.sum()
    np.testing.assert_allclose(sums[points.index], points.change, atol=1e-8)
    assert (points.query("name != 'M'").change >= 0).all()


@pytest.mark.parametrize("name", ["ofl", "mmb"])
def test_a_derived_quantity_is_held_at_each_value(saved, profiles, name):
    points = profiles.tables["points"].query("name == @name")
    np.testing.assert_allclose(points[name], points.value, rtol=1e-4)
    row = profiles.tables["intervals"].set_index("name").loc[name]
    se = saved.run.tables["advice"].query("quantity == @name and fleet == 'all'").se.item()
    assert row.upper - row.lower == pytest.approx(2 * 1.96 * se, rel=0.05)


def test_a_parameters_profile_has_the_width_of_its_standard_error(saved, profiles):
    row = profiles.tables["intervals"].set_index("name").loc[Z50]
    se = saved.run.tables["parameters"].set_index("name").se[Z50]
    assert row.upper - row.lower == pytest.approx(2 * 1.96 * se, rel=0.05)


def test_a_fixed_parameter_is_profiled_over_the_range_given(profiles):
    points = profiles.tables["points"].query("name == 'M'")
    np.testing.assert_allclose(points.value, np.linspace(0.1, 0.3, 7))
    assert points.fmsy.is_monotonic_increasing and points.is_fit.sum() == 1


@pytest.fixture(scope="module")
def effects(saved):
    return sensitivity(saved.fit, saved.run, Sensitivity(refits=2))


def test_sensitivities_of_every_kind_match_refits(effects):
    checks = effects.tables["checks"]
    kinds = {"series", "year", "series_year", "level", "prior", "parameter"}
    assert set(checks.kind) == kinds and checks.converged.all()
    np.testing.assert_allclose(checks.predicted_percent, checks.refitted_percent, 0.01, 2e-5)


def test_a_series_effect_matches_a_refit_made_by_hand(saved, effects):
    problem, refit = saved.problem, Refitter(saved.fit)
    rows, weight = (
        problem.structure.totals.rows.series == "biomass",
        problem.data["totals"]["weight"],
    )
    up, down = (
        headline(refit(problem.with_data("totals", weight=weight * np.exp(step * rows.to_numpy()))))
        for step in (0.05, -0.05)
    )
    row = effects.tables["effects"].query("kind == 'series' and name == 'biomass'")
    for key, elasticity in zip(row.quantity, row.elasticity, strict=True):
        assert elasticity == pytest.approx(np.log(up[key] / down[key]) / 0.1, rel=0.01)


def test_sensitivities_obey_the_models_symmetries(effects):
    sums = effects.tables["effects"].query("quantity == 'ofl'").groupby("kind").elasticity.sum()
    # More of every weight moves nothing, and more of every catch and index scales the stock.
    assert sums["series"] + sums["prior"] == pytest.approx(0, abs=1e-4)
    assert sums["level"] == pytest.approx(1, abs=1e-4)
    assert sums["year"] == pytest.approx(sums["series"]) == sums["series_year"]


@pytest.mark.parametrize("deviations", ["keep", "redraw"])
def test_intervals_of_a_correct_model_cover_the_truth(saved, deviations):
    settings = SelfTest(deviations=deviations)
    run = self_test(saved.run, settings, [self_test_batch(saved.fit, settings, range(1, 101))])
    assert run.summary["runs"] == 100 and run.summary["converged"] >= 98
    assert 0.85 <= run.summary["coverage_mmb"] <= 0.99 and abs(run.summary["bias_mmb"]) < 0.03
    assert 0.92 <= run.tables["recovery"].coverage.mean() <= 0.98
    assert Z50 in run.tables["recovery"].name.tolist()
    assert bool(run.summary["redrawn"]) == (deviations == "redraw")


def test_refits_that_fail_are_counted_and_left_out(saved):
    batch = self_test_batch(saved.fit, SelfTest(), range(1, 3))
    failed = {name: table.assign(converged=False) for name, table in batch.tables.items()}
    summary = self_test(saved.run, SelfTest(), [Run(failed, batch.summary, batch.units)]).summary
    assert summary["converged"] == 0 and summary["coverage_mmb"] is None
    assert "2 of 2 refits did not converge" in summary["warning"]


def test_batches_do_not_change_the_runs(saved):
    both, second = (self_test_batch(saved.fit, SelfTest(), range(i, 3)) for i in (1, 2))
    own = both.tables["estimates"].query("run == 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, second.tables["estimates"], check_exact=True)


def test_deviations_are_drawn_from_their_density_or_have_its_centre_drawn(saved, rng):
    own = (saved.problem.structure.parameters.vector == "recruitment.total.deviations").to_numpy()

    def draws(**settings):
        truths = Truths(saved.fit, SelfTest(**settings))
        return np.array([truths.draw(rng) for _ in range(200)]).swapaxes(0, 1)

    x, tilt = draws(deviations="redraw")
    assert x[:, own].std() == pytest.approx(0.5, rel=0.05) and abs(x[:, own].mean(0)).max() < 0.12
    assert (x[:, ~own] == saved.fit.x[~own]).all() and abs(tilt).max() < 1e-6
    x, tilt = draws()
    centres = -tilt[:, own] * 0.5**2
    assert (x == saved.fit.x).all()
    assert (centres - x[:, own]).std() == pytest.approx(0.5, rel=0.05)
    assert not draws(priors="keep")[1].any()
