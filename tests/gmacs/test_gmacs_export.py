"""Export, judged by importing the files again."""

from pathlib import Path

import pytest
from gmacs.test_gmacs_import import MOST_KEPT, PULSE, pin
from ruamel.yaml import YAML
from typer.testing import CliRunner

from crabsafe import api
from crabsafe.cli import app
from crabsafe.convert.gmacs.exporter import export_gmacs
from crabsafe.convert.gmacs.importer import import_gmacs, translate_folder
from crabsafe.convert.gmacs.read import read_inputs
from crabsafe.schema.errors import InputError

SMBKC = Path(__file__).parents[2] / "config" / "smbkc"


@pytest.fixture
def imported(toy, tmp_path):
    folder = toy(PULSE | MOST_KEPT)
    (folder / "gmacs.par").write_text(pin([0.8]), encoding="utf-8")
    import_gmacs(folder, tmp_path / "first", parameters="gmacs.par")
    return tmp_path / "first"


def edit(assessment, change):
    yaml, path = YAML(), assessment / "model.yaml"
    model = yaml.load(path)
    change(model)
    yaml.dump(model, path)


def test_import_export_import_gives_the_same_model(imported, tmp_path):
    result = CliRunner().invoke(
        app, ["export", "gmacs", str(imported), "--out", str(tmp_path / "x")]
    )
    assert "GMACS can express the whole model." in result.output
    import_gmacs(tmp_path / "x", tmp_path / "second")
    first, second = (api.evaluate(folder).summary for folder in (imported, tmp_path / "second"))
    for key in ("objective", "n_parameters", "mmb", "bmsy", "ofl", "abc"):
        assert second[key] == pytest.approx(first[key], rel=1e-10), key


def test_edits_reach_the_files_and_losses_are_named(imported, tmp_path):
    def change(model):
        model["parameters"]["M_male"]["value"] = 0.3
        model["recruitment"]["total"]["deviations"]["mean"] = "-log(2)"
        slope = {"value": 0.1, "phase": 2}
        model["fleets"]["Trawl"]["selectivity"] = {"curve": "logistic", "z50": 90, "slope": slope}
        model["penalties"].append({"name": "mine", "of": "M_male.base", "dist": "squares"})

    edit(imported, change)
    notes = "\n".join(export_gmacs(imported, tmp_path / "x"))
    assert "selectivity.Trawl: GMACS has no such curve, so it is fixed" in notes
    assert "The penalty 'mine' has no counterpart" in notes
    assert "MMB is the same" in notes
    assert "The penalty 'mine'" in (tmp_path / "x" / "base.ctl").read_text(encoding="utf-8")
    draft, model = translate_folder(tmp_path / "x")
    assert (draft.inputs.version, model["parameters"]["M_male"]["value"]) == (31, 0.3)
    assert model["fleets"]["Trawl"]["selectivity"][0]["values"][1] == pytest.approx(0.5)


def test_a_model_written_by_hand_becomes_gmacs_files(tmp_path):
    notes = "\n".join(export_gmacs(SMBKC, tmp_path / "x", "base"))
    assert "bias_correction has no counterpart" in notes
    assert "MMB is the same" in notes
    data = read_inputs(tmp_path / "x")[0].data
    assert (data.first_year, data.last_year, data.classes) == (1978, 2016, 3)
    assert data.catch[0][0][:5] == (1978, 2, 1, 1, 436126)


def test_what_has_no_near_form_is_refused_and_nothing_is_written(imported, tmp_path):
    edit(imported, lambda model: model["steps"].insert(1, "molt"))
    with pytest.raises(InputError, match="cannot express more than one molt"):
        export_gmacs(imported, tmp_path / "x")
    assert not (tmp_path / "x").exists()
    with pytest.raises(InputError, match="already exists"):
        export_gmacs(imported, imported)
