"""The translation of a made-up GMACS run."""

import numpy as np
import pandas as pd
import pytest
from gmacs.gmacs_oracle import Toy
from typer.testing import CliRunner

from crabsafe import api
from crabsafe.cli import app
from crabsafe.convert.gmacs.importer import import_gmacs, translate_folder
from crabsafe.files.config import Folder
from crabsafe.schema.errors import InputError

DEVIATIONS = [0.3, -0.4, 0.1, 0.6, -0.2]
PULSE = {"0.4 0.1 0.5": "0.5 0 0.5", "1 1 1 # season types": "1 0 1"}
MOST_KEPT = {
    "0 0 0 # maximum retention": "1 0 0",
    "# retention width": "\n0.8 0.1 1 0 0 1 -1 0 0 0 0 0 0 0.3",
}


def pin(most_kept=()):
    """The control file's values as a parameter file, with deviations of recruits."""
    theta = [7, 8, 6, 72, 1.5, -0.05, 0, -0.7, 0.7, 0.1, 0.1, -0.2, -0.3, 0.05, 0.2, 0.3, -100]
    growth_and_m = [22, 0.07, 1.2, 20, 0.12, 1, 115, 0.1, 0.25, 0.4, 0.1]
    curves = np.log([100, 8, 105, 65, 95, 110, 12, 102, 4, *most_kept])
    fishing = [*np.log([0.2, 0.02]), -4, *[0] * 12, np.log(0.1), 0, 0, *[0] * 5]
    rest = [*DEVIATIONS, *[0] * 5, 0, 0, 0.9, 0.001, *np.log([1e-4, 0.1]), 0]
    return "\n".join(map(str, [*theta, *growth_and_m, *curves, *fishing, *rest]))


@pytest.mark.parametrize(
    ("changes", "options"),
    [({}, {}), (PULSE | MOST_KEPT, {"shares": (0.5, 0, 0.5), "pulse": True, "most_kept": 0.8})],
    ids=["continuous", "instantaneous"],
)
def test_every_term_matches_the_equations(toy, tmp_path, changes, options):
    folder = toy(changes)
    (folder / "my.par").write_text(pin([0.8] * bool(options)), encoding="utf-8")
    import_gmacs(folder, tmp_path / "out", parameters="my.par")
    run, truth = api.evaluate(tmp_path / "out"), Toy(DEVIATIONS, **options)
    terms = run.tables["objective"].groupby("group").objective.sum().to_dict()
    assert terms == pytest.approx(truth.objective(), abs=1e-5)
    mmb = run.tables["series"].query("quantity == 'mmb' and sex == 'all'").value
    np.testing.assert_allclose(mmb, truth.mmb, rtol=1e-8)


def test_the_command_writes_a_readable_folder(toy, tmp_path):
    result = CliRunner().invoke(app, ["import", "gmacs", str(toy()), "--out", str(tmp_path / "a")])
    assert "Assumed GMACS 2.20.34" in result.output
    assert "Left out 1 of the rows of Pot_female_discarded_catch (1998)" in result.output
    folder = Folder(tmp_path / "a")
    assert list(folder.assessment.models) == ["base"]
    assert (folder.assessment.analyses.jitter.runs, folder.assessment.units.weight) == (200, None)
    assert list(folder.model().fleets) == ["Pot", "Trawl", "Survey"]
    assert folder.model().advice.years.fishing == "last-3:last"
    catch = pd.read_csv(tmp_path / "a" / "data" / "catch.csv").query("fleet == 'Trawl'")
    assert catch.value.isna().tolist() == [True, *[False] * 5]
    assert catch.value.iloc[1] == 31


def test_an_existing_folder_is_left_alone(toy):
    folder = toy()
    with pytest.raises(InputError, match="already exists"):
        import_gmacs(folder, folder)
    assert len(list(folder.iterdir())) == 4


def test_a_pin_file_is_used_only_if_asked_for(toy):
    for flag, values in (("0", None), ("1", DEVIATIONS)):
        folder = toy({"0 # use pin": flag})
        (folder / "gmacs.pin").write_text(pin(), encoding="utf-8")
        draft, model = translate_folder(folder)
        assert model["recruitment"]["total"]["deviations"].get("values") == values
        assert any("pin" in note for note in draft.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pin() + " 0", "the model has 77 parameters, and the file 78"),
        (pin().rpartition("\n")[0], "par_devs"),
        (pin().replace("\n22\n", "\n41\n"), "G_pars_est: 41 is outside the bounds 5 and 40"),
    ],
    ids=["long", "short", "outside"],
)
def test_a_parameter_file_must_fit_the_model(toy, text, message):
    folder = toy()
    (folder / "my.par").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        translate_folder(folder, parameters=folder / "my.par")


def test_a_value_on_its_bound_starts_in_the_middle_as_in_admb(toy):
    draft, model = translate_folder(toy({"65 30 120 0 0 1 2": "120 30 120 0 0 1 2"}))
    assert model["curves"]["selectivity_Survey"]["z50"]["value"] == 60
    assert "start in the middle" in draft.notes[-1]


def test_parameters_after_the_last_phase_are_fixed_and_lose_their_priors(toy):
    _, model = translate_folder(toy({"10 # last phase": "3"}))
    [block] = model["parameters"]["M_male"]["blocks"]
    assert block == {"years": "2002:2003", "effect": "exp", "value": 0.4}


def test_a_peel_shortens_the_model_and_its_windows(toy):
    draft, model = translate_folder(toy({"0 # peel": "2"}))
    assert model["last_year"] == draft.tables()["catch"].year.max() == 2003
    assert draft.tables()["indices"].query("year > 2003").season.tolist() == ["season_1"] * 2
    assert model["advice"]["years"]["fishing"] == "last-1:last"


def test_an_unused_estimate_keeps_its_prior(toy):
    draft, model = translate_folder(toy({"0.7 0.2 1 3 3 2 -1": "0.7 0.2 1 3 3 2 2"}))
    assert model["parameters"]["steepness"]["prior"] == {"dist": "beta", "alpha": 3, "beta": 2}
    assert any("Nothing depends on steepness" in note for note in draft.notes)


def test_too_few_years_to_equilibrium_are_pointed_out(toy):
    draft, _ = translate_folder(toy({"200 # years to equilibrium": "30"}))
    assert any("after 30 years" in note for note in draft.notes)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"0 # stock-recruit curve": "1"}, "Beverton-Holt"),
        ({"0 1 1 0 0 0 0 0 0 0.3 # survey q": "1 1 1 0 0 0 0 0 0 0.3"}, "analytic catchability"),
        ({"0 0 0 # compression": "1 0 0"}, "tail compression"),
        ({"1 2 2 # likelihoods": "5 2 2"}, "Dirichlet"),
        ({"3 1 0 # male growth": "5 1 0"}, "von Bertalanffy"),
        ({"0.1 0.001 2 0 0 1 4": "0.1 0.001 2 1 0 1 4"}, "prior on an extra CV"),
        ({"105 60 140 0 0 1 2 0": "105 60 140 0 0 1 2 1"}, "relative selectivity block"),
        ({"1 0 0 # retention flags": "0 0 0"}, "retention flag is 0"),
        ({"1 1 1 # season types": "1 0 1"}, "instantaneous season with a share of M"),
        ({"2004 2 1 2 11 0.3 2 2 1 0 0.25": "2004 2 1 2 11 0.3 2 2 1 0 0.3"}, "handling mortality"),
        ({"1 2001 1 3 1 0 1900": "1 2001 1 3 0 0 1900"}, "index of both sexes"),
        ({"1 2 2 # groups": "2 1 2"}, "not adjacent"),
        ({"0 0 0 0 0 0 0.3 # molt cv": "0 0 0 0 1 1 0.3"}, "deviations outside selectivity"),
    ],
)
def test_unsupported_options_are_refused_by_name(toy, tmp_path, changes, name):
    with pytest.raises(InputError, match=rf"toy\.(ctl|dat).*{name}.*is not supported"):
        import_gmacs(toy(changes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("labels", "units", "note"),
    [
        ("Tonnes\n1000s", ("t", "thousand"), None),
        ("t\nmillions", ("t", "thousand"), "do not fit the weights"),
        ("stones\ndozens", ("stones (unchecked)", "dozens (unchecked)"), "mere labels"),
    ],
)
def test_unit_labels_are_checked_against_the_weights(toy, labels, units, note):
    draft, _ = translate_folder(toy({"\nt\nthousands": f"\n{labels}"}))
    assert (draft.units["biomass"], draft.units["numbers"]) == units
    notes = [text for text in draft.notes if "gives the units" in text]
    assert [note in text for text in notes] == [True] * bool(note)
