"""Results with holes in them still make a chapter that says what is missing."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from report.made_up import Stock, full_stock

from crabsafe.report import writer
from crabsafe.report.document import compose
from crabsafe.report.exhibits import draw_exhibits

NUMBERS = "value se corrected predicted residual objective max_gradient sdnr mar ofl mmb change"
NUMBERS += " with_survey without_survey error_percent rms elasticity median lower upper error"
KEYS = "objective max_gradient best_objective rho_mmb rho_recruitment rms_ofl max_rhat min_ess"
KEYS += " t_min t_max bias_mmb bias_ofl coverage_mmb coverage_ofl p_approaching_overfished max_abc"


@pytest.fixture(autouse=True)
def unsaved(monkeypatch):
    """The figures are laid out but not rasterised, which is most of their cost."""
    monkeypatch.setattr(writer, "save", lambda figure, path: path.touch())


def text_of(folder, results):
    draw_exhibits(folder, results, results / "exhibits")
    text = compose(folder, results / "exhibits").text.split("{#sec-provenance}")[0]
    assert not re.search(r"\bnan\b|\bNone\b(?! beat| caught)|<NA>|\binf\b", text)
    return text


def test_a_fit_that_gave_no_numbers(tmp_path):
    folder, results = full_stock(failed=("base", "24.0b"), everything=False).write(tmp_path)
    for path in results.glob("[mb]*/**/*.parquet"):
        rows = pd.read_parquet(path)
        rows[[column for column in NUMBERS.split() if column in rows]] = np.nan
        rows.assign(**{"converged": False} if "converged" in rows else {}).to_parquet(path)
    for path in results.glob("models/**/summary.json"):
        found = json.loads(path.read_text(encoding="utf-8"))
        path.write_text(json.dumps(found | dict.fromkeys(KEYS.split())), encoding="utf-8")
    text = text_of(folder, results)
    assert "Whether the stock is overfished cannot be determined" in text
    assert "The fit gives the OFL no standard error" in text


def test_a_model_with_no_observations(tmp_path):
    folder, results = Stock().write(tmp_path)
    names = ("observations", "compositions", "fit_statistics", "objective", "catch", "indices")
    for path in results.glob("**/*.parquet"):
        if path.stem in names:
            pd.read_parquet(path).head(0).to_parquet(path)
    text = text_of(folder, results)
    assert re.findall(r"^# Appendix \d+: (.*) \{", text + "{", re.M) == [
        "Model Description",
        "Risk Table",
        "Provenance",
    ]
    assert "the OFL is 141 t" in text
