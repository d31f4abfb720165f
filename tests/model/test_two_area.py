"""The two-area example's tables are those that its script draws."""

import runpy

import numpy as np

from crabsafe.files.assemble import assemble
from crabsafe.resources import resource


def test_the_script_makes_the_data():
    script = runpy.run_path(str(resource("config/two-area/simulate.py")))
    drawn, kept = script["simulate"]()[0], assemble(script["FOLDER"])
    for name in ("catch", "indices", "compositions", "covariates", "effort", "recaptures"):
        column = "count" if name == "recaptures" else "value"
        np.testing.assert_allclose(kept[name][column], drawn[name][column], rtol=1e-3)
