"""The simulator and one-step-ahead residuals, on a stock with every type of data."""

import numpy as np
import pytest
import toy
from scipy import stats

from crabsafe.analyses.composition_errors import Counts, Dirichlet, robust_sample_size
from crabsafe.analyses.osa import osa_residuals
from crabsafe.analyses.simulate import _totals, simulate

SIZES = [
    *("multinomial", "robust_normal", "robust_normal_predicted", "dirichlet"),
    *("dirichlet_multinomial", "punt_kennedy", "multivariate_logistic"),
]
TOTALS = {
    "lognormal": {"bias_correction": True, "weight": 4},
    "normal": {"likelihood": "normal"},
    "student_t": {"likelihood": "student_t"},
    "squares": {"likelihood": "squares"},
}
MOLTS = {f"{kind}_molts": {"likelihood": kind} for kind in ("gamma", "lognormal", "normal")}
DATASETS = [*SIZES, "totals", "maturity", "growth", "tags", "recaptures"]
CHANGES = {
    "population": {"areas": ["east", "west"]},
    "steps": [{"season": "year", "m_share": 1}, "mating", "molt", "move", "recruit"],
    "movement": {"area": "east", "to": "west", "log_odds": toy.free(-1, -5, 5, name="out")},
    "natural_mortality": toy.free(0.2, 0.01, 1, name="M"),
    "proportion_mature": {"z50": toy.free(90, 60, 100, name="z_mature")},
    "growth": {"increment": toy.free(14, 1, 30, name="increment")},
    "observations": {
        "series": TOTALS | MOLTS | {kind: {"likelihood": kind} for kind in SIZES},
    },
}
# For each series, a parameter that its data speak to.
INFORMED = dict.fromkeys([*TOTALS, "landings", "z"], "M") | dict.fromkeys(MOLTS, "increment")
INFORMED |= dict.fromkeys(SIZES, "M") | {"ogive": "z_mature", "tags": "increment", "moves": "out"}


@pytest.fixture(scope="module")
def problem():
    """With data near the predictions, from which the logistic normals take their variance."""
    tagged = {"year": 2005, "release_size": [65, 80], "years_at_liberty": [1, 2], "count": 30}
    own = toy.problem(
        CHANGES,
        indices=toy.indices(series=list(TOTALS), value=2000),
        compositions=[toy.compositions(series=kind, sample_size=400) for kind in SIZES],
        mortality=toy.rows(series="z", year=toy.YEARS, size=100, value=0.3, cv=0.2),
        growth=toy.rows(series=list(MOLTS), size=[70, 80, 90], increment=[10, 14, 20], cv=0.2),
        maturity=toy.binned(series="ogive", fleet="survey", year=2005, sample_size=50, value=0.5),
        tags=toy.rows(series="tags", fleet="pot", recapture_size=95, **tagged),
        recaptures=toy.rows(series="moves", release_area="east", recapture_area="west", **tagged),
    )
    scores, rng = toy.outputs(own).scores.datasets, np.random.default_rng(0)
    for kind in SIZES:
        near = scores[kind]["predicted"] * np.exp(rng.normal(0, 0.1, (12, 5)))
        own = own.with_data(kind, observed=near / near.sum(1, keepdims=True))
    return own


@pytest.fixture(scope="module")
def replicates(problem):
    rng = np.random.default_rng(1)
    return [simulate(problem, problem.start, rng) for _ in range(200)]


@pytest.fixture(scope="module")
def slopes(problem, replicates):
    """By series: the first and second derivatives of its likelihood in each replicate."""
    datasets, found = problem.structure.datasets, {}
    series = np.concatenate([dataset.rows.series for dataset in datasets.values()])
    weight = np.concatenate([problem.data[name]["weight"] for name in datasets])

    def terms(own, x):
        scores = own.outputs(x).scores.datasets
        return weight * np.concatenate([scores[name]["nll"] for name in datasets])

    centre = np.array([terms(own, own.start) for own in replicates])
    for parameter in set(INFORMED.values()):
        step = 1e-4 * (problem.structure.parameters.name == parameter).to_numpy()
        down, up = (
            np.array([terms(own, own.start + s) for own in replicates]) for s in (-step, step)
        )
        both = np.array([(up - down) / 2e-4, (up - 2 * centre + down) / 1e-8])
        for key in (key for key in INFORMED if INFORMED[key] == parameter):
            found[key] = both[..., series == key].sum(-1)
    return found


@pytest.mark.parametrize("series", INFORMED)
def test_simulated_data_come_from_the_likelihood_in_use(slopes, series):
    """Bartlett's identities: at the truth the slope has mean 0, and the curvature as variance."""
    slope, curvature = slopes[series]
    assert curvature.mean() > 0
    assert abs(slope.mean()) < 0.3 * slope.std()
    assert slope.var() == pytest.approx(curvature.mean(), rel=0.35)


@pytest.mark.parametrize("dataset", DATASETS)
def test_changing_one_observation_moves_the_objective(problem, dataset):
    data, before = problem.data[dataset], problem(problem.start)[0]
    key = "count" if "count" in data else "observed"
    for row in problem.structure.datasets[dataset].rows.drop_duplicates("series").index:
        values = data[key].copy()
        values[row] = np.roll(values[row], 1) if values.ndim == 2 else values[row] * 1.1
        after = problem.with_data(dataset, **{key: values})(problem.start)[0]
        assert abs(after - before) > 1e-3


def test_rows_that_are_not_fitted_stay_as_they_are(problem, rng):
    for name, data in problem.data.items():
        problem = problem.with_data(
            name, weight=data["weight"] * (np.arange(len(data["weight"])) > 0)
        )
    drawn = simulate(problem, problem.start, rng)
    for name in set(DATASETS) - {"tags", "recaptures"}:
        before, after = (own.data[name]["observed"] for own in (problem, drawn))
        assert (before[0] == after[0]).all() and (before[1:] != after[1:]).any()


def test_a_known_catch_is_not_drawn_again(rng):
    own = toy.problem({"fleets": {"pot": {"fishing": None, "known_catch": "landings"}}})
    totals, data = own.structure.totals, own.data["totals"]
    drawn = _totals(totals, data, {"predicted": data["observed"], "sd": data["cv"]}, rng)
    assert ((drawn["observed"] == data["observed"]) == (totals.rows.series == "landings")).all()


@pytest.fixture(scope="module")
def residuals(replicates):
    frames = [osa_residuals(own, own.start, i) for i, own in enumerate(replicates[:40])]
    return {
        kind: np.concatenate([f.residual[f.series == kind] for f in frames]).reshape(-1, 5)
        for kind in SIZES
    }


@pytest.mark.parametrize("kind", SIZES)
def test_one_step_ahead_residuals_are_independent_standard_normals(residuals, kind):
    assert np.isnan(residuals[kind][:, -1]).all()
    own = residuals[kind][:, :-1]
    assert stats.kstest(own.ravel(), "norm").pvalue > 0.001
    np.testing.assert_allclose(np.cov(own.T), np.eye(4), atol=0.25)


@pytest.mark.parametrize("law", [Counts, Dirichlet])
def test_residuals_stay_normal_in_small_samples_with_rare_sizes(law, rng):
    errors = law(np.array([1e-6, 0.02, 0.5, 0.3, 0.18 - 2e-6, 1e-6]), 4)
    found = np.array([errors.residuals(errors.draw(rng), rng) for _ in range(400)])
    assert min(stats.kstest(column, "norm").pvalue for column in found.T) > 0.001


def test_residuals_show_a_sample_size_that_is_too_large(rng):
    p = np.full(6, 1 / 6)
    found = [Counts(p, 400).residuals(Counts(p, 100).draw(rng), rng) for _ in range(100)]
    assert np.std(found) == pytest.approx(2, rel=0.1)


def test_the_robust_normal_of_many_even_bins_is_nearly_the_multinomial():
    assert robust_sample_size(np.full(1000, 1e-3), 110) == pytest.approx(100, rel=2e-3)


def test_a_dispersion_widens_simulated_ogives_and_tags(rng):
    """With concentration m, a share of n crab has variance p (1 - p) (n + m) / (n (1 + m))."""
    tagged = {"year": 2005, "release_size": 80, "years_at_liberty": 1, "count": 50}
    own = toy.problem(
        {"observations": {"maturity": {"dispersion": 0.1}, "tags": {"dispersion": 0.1}}},
        maturity=toy.binned(series="ogive", fleet="survey", year=2005, sample_size=50, value=0.5),
        tags=toy.rows(series="tags", fleet="pot", recapture_size=95, **tagged),
    )
    draws = [simulate(own, own.start, rng).data for _ in range(1500)]
    ogives = np.array([data["maturity"]["observed"][2] for data in draws])
    tags = np.array([data["tags"]["shares"][0, 2] for data in draws])
    for shares in (ogives, tags):
        p = shares.mean()
        assert shares.var() == pytest.approx(p * (1 - p) * 55 / (50 * 6), rel=0.15)
