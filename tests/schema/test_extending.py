"""The code in docs/extending.md is all that a new curve and a new likelihood need."""

import re
from pathlib import Path

import numpy as np
import toy
from scipy import stats

from crabsafe.model import curves, likelihoods
from crabsafe.schema import curves as curve_schema
from crabsafe.schema import observations

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")


def test_the_examples_work(monkeypatch):
    curve, form, likelihood, entry = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    for module, code, name in ((curves, curve, "gompertz"), (likelihoods, likelihood, "logistic")):
        exec(code, scope := dict(vars(module)))
        monkeypatch.setattr(module, name, scope[name], raising=False)
    monkeypatch.setattr(curve_schema, "FORMS", curve_schema.FORMS + eval(form, vars(curve_schema)))
    added = eval("{" + entry + "}", vars(observations))
    monkeypatch.setitem(observations.TOTAL_LIKELIHOODS, "logistic", added["logistic"])
    survey = {"selectivity": {"curve": "gompertz", "inflection": 90, "slope": 0.1}}
    problem = toy.problem(
        {"fleets": {"survey": survey}, "observations": {"indices": {"likelihood": "logistic"}}},
        compositions=[],
    )
    outputs, z = toy.outputs(problem), problem.structure.grid.sizes
    biomass = outputs.numbers[:-1, 0, 0, 0, 0, 0] @ (stats.gumbel_r.cdf(z, 90, 10) * z**3 / 1e9)
    expected = -stats.logistic.logpdf(np.log(3000 / biomass), scale=np.log1p(0.15**2) ** 0.5)
    np.testing.assert_allclose(outputs.scores.datasets["totals"]["nll"][-len(biomass) :], expected)
