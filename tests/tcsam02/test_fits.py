"""Fitting the 2025 Tanner crab model, which has two minima 0.80 apart."""

import pytest

from crabsafe.analyses.jitter import jitter, jitter_batch
from crabsafe.analyses.loading import load_problem
from crabsafe.convert.tcsam02.importer import import_tcsam02
from crabsafe.estimate.fit import fit
from crabsafe.files.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.schema.analyses import Jitter
from crabsafe.summarise.run import summarise

BEST, SECOND = 3300.036, 3300.84
# TCSAM02's, at the better minimum.
STANDARD_ERRORS = {"mean_recruitment": 37.515, "bmsy": 1.7884, "fmsy": 0.088081, "ofl": 3.0442}


@pytest.fixture
def fitted(cases, tmp_path):
    case = cases("tcsam02/tanner-2025")

    def from_values(saved, extra=""):
        import_tcsam02(case / "inputs/MCI.2025.22_03d5d.inp", tmp_path, saved and case / saved)
        with (tmp_path / "model.yaml").open("a", encoding="utf-8") as file:
            file.write(extra)
        folder = Folder(tmp_path)
        return fit(load_problem(folder, "base", assemble(folder)))

    return from_values


def test_the_published_parameters_lead_to_the_better_minimum(fitted):
    run = summarise(fitted("inputs/tcsam02.best.par"), "base")
    assert run.summary["converged"]
    assert run.summary["objective"] <= BEST
    assert run.summary["max_gradient"] < 1e-4
    errors = run.tables["advice"].query("fleet == 'all'").set_index("quantity").se
    assert errors[list(STANDARD_ERRORS)].to_dict() == pytest.approx(STANDARD_ERRORS, rel=0.02)


def test_jitter_from_the_initial_values_fit_finds_and_explains_the_better_minimum(fitted):
    # Without the search that follows a cold fit, which finds the better minimum by itself.
    base, settings = fitted(None, "estimation: {search: false}\n"), Jitter(runs=8)
    assert base.converged and BEST < base.objective <= SECOND
    batch = jitter_batch(base, settings, range(1, settings.runs + 1))
    found, _ = jitter(base, summarise(base, "base"), settings, [batch])
    assert found.summary["best_objective"] <= BEST
    minima = found.tables["minima"].set_index("minimum").objective
    second = minima.index[(minima - 3300.838).abs() < 0.01]
    separating = found.tables["separating"]
    names = separating.name[separating.minimum.isin(second)]
    assert "GF_All_male_z50_1987" in list(names[:5])
