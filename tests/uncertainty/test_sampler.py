import numpy as np
import pytest

from crabsafe.estimate import sampler
from crabsafe.estimate.sampler import Checkpoint, Metric, Sampler

SD = np.array([0.1, 1.0, 10.0])
COVARIANCE = np.array([[1, 0.9, 0], [0.9, 1, -0.3], [0, -0.3, 1]]) * np.outer(SD, SD)
MEAN, PRECISION = np.array([1.0, -2.0, 30.0]), np.linalg.inv(COVARIANCE)
EXACT = Metric(MEAN, np.linalg.cholesky(COVARIANCE), 0.0)


def normal(u, arguments):
    gradient = (MEAN - u) @ PRECISION
    return gradient @ (u - MEAN) / 2, gradient


def test_a_poor_first_metric_is_tuned_and_the_draws_match_a_correlated_normal():
    metric = Sampler(normal).warm_up(Metric(np.zeros(3), np.eye(3), -2.0), 400)
    whitened = np.linalg.solve(EXACT.root, metric.root)
    assert np.linalg.cond(whitened) < 1.6
    draws, statistics = Sampler(normal).sample(1, metric, 100, 3000)
    z = np.linalg.solve(EXACT.root, (draws - MEAN).T)
    np.testing.assert_allclose(z.mean(1), 0, atol=0.08)
    np.testing.assert_allclose(np.cov(z), np.eye(3), atol=0.12)
    assert not statistics["divergent"].any()
    assert statistics["acceptance"].mean() == pytest.approx(0.8, abs=0.08)


def test_gradients_give_a_normals_covariance_from_few_draws(rng):
    root = np.diag([3.0, 0.3, 1.0])
    z = rng.normal(size=(200, 3))
    found = sampler.rescaling(z @ root, -z @ np.linalg.inv(root))
    np.testing.assert_allclose(found @ found.T, root**2, rtol=0.15, atol=0.03)


def test_a_seed_and_a_chain_number_fix_the_draws():
    def draws(seed, number):
        return Sampler(normal, seed=seed).sample(number, EXACT, 20, 20)[0]

    assert (draws(1, 1) == draws(1, 1)).all()
    assert (draws(1, 1) != draws(1, 2)).all() and (draws(1, 1) != draws(2, 1)).all()


@pytest.mark.parametrize("stop", [7, 45])
@pytest.mark.parametrize(
    "job", [lambda own: own.sample(1, EXACT, 20, 30, 2)[0], lambda own: own.warm_up(EXACT, 80).root]
)
def test_an_interrupted_job_resumes_and_ends_the_same(tmp_path, monkeypatch, job, stop):
    whole, iterate, calls = job(Sampler(normal)), sampler._iterate, []

    def counted(*arguments):
        calls.append(1)
        if len(calls) == stop:
            raise KeyboardInterrupt
        return iterate(*arguments)

    monkeypatch.setattr(sampler, "_iterate", counted)
    monkeypatch.setattr(sampler, "SECONDS_BETWEEN_CHECKPOINTS", -1)
    own = Sampler(normal, checkpoint=Checkpoint(tmp_path / "chain.npz", "same"))
    with pytest.raises(KeyboardInterrupt):
        job(own)
    assert (job(own) == whole).all()
    assert len(calls) <= 82


def test_a_checkpoint_that_is_broken_or_of_another_chain_is_ignored(tmp_path):
    path = tmp_path / "chain.npz"
    Checkpoint(path, "one").save({"done": 3})
    assert Checkpoint(path, "one").load() == {"done": 3}
    assert Checkpoint(path, "other").load() is None
    path.write_bytes(path.read_bytes()[:100])
    assert Checkpoint(path, "one").load() is None
