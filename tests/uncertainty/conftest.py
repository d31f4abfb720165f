"""One fitted toy stock, which every test here shares so that it is compiled once."""

import numpy as np
import pytest
import toy

from crabsafe.analyses.loading import Saved
from crabsafe.estimate.fit import fit
from crabsafe.files.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.files.parquet import write_results
from crabsafe.summarise.run import summarise

# Fixed in the fit, and touched by no data: the posterior tests free them, and know their answers.
KNOWN = {
    "gamma": {"value": 2, "scale": "log", "prior": {"dist": "gamma", "shape": 3, "rate": 2}},
    "beta": {"value": 3, "bounds": [2, 6], "prior": {"dist": "beta", "alpha": 2, "beta": 5}},
    "on_bound": {"value": 0, "bounds": [None, 0], "prior": {"mean": 2, "sd": 1}},
    "uniform": {"value": 0.1, "bounds": [0, 5]},
    "idle": {"value": 1.0},
}
CHANGES = {"natural_mortality": {"name": "M", "value": 0.2}, "parameters": KNOWN}


@pytest.fixture(scope="package")
def saved(tmp_path_factory):
    """The stock's results, as the workflow leaves them after the fit."""
    root = tmp_path_factory.mktemp("uncertainty")
    folder = Folder(toy.folder(root / "stock", CHANGES))
    model = Saved(root / "results" / "stock" / "models" / "base")
    write_results(model.data, assemble(folder), {}, [])
    model.write_model(folder)
    summarise(fit(model.problem), "base").write(model.path / "fit")
    assert model.run.summary["converged"]
    return model


@pytest.fixture
def rng():
    return np.random.default_rng(1)
