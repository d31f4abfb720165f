"""Five real assessments against GMACS's own answers."""

import json
import runpy
from pathlib import Path

import pytest

from crabsafe import api
from crabsafe.convert.gmacs.estimates import file_order, read_estimates, set_start
from crabsafe.convert.gmacs.exporter import export_gmacs
from crabsafe.convert.gmacs.importer import import_gmacs
from crabsafe.convert.gmacs.output import read_output
from crabsafe.convert.gmacs.read import read_inputs
from crabsafe.schema.errors import InputError
from crabsafe.schema.results import RESULTS

NAMES = ["smbkc", "eag", "nsrkc", "bbrkc", "snow"]
PARITY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "parity_gmacs.py"))


@pytest.fixture(params=NAMES)
def case(request, cases):
    return cases(f"gmacs/{request.param}")


def values(inputs):
    return [getattr(x, "value", x) for part in file_order(inputs.control) for x in part[1]]


@pytest.mark.parametrize("source", ["answer-at-start/gmacs.pin", "answer-at-start/Gmacsall.out"])
def test_starting_values_are_those_of_gmacs(case, source):
    inputs, _ = read_inputs(case)
    set_start(inputs)
    ours = values(inputs)
    read_estimates(inputs, case / source)
    assert ours == pytest.approx(values(inputs), rel=1e-8, abs=1e-8)


def test_the_report_is_read_into_our_layouts(case):
    tables, summary = read_output(case / "answer" / "Gmacsall.out")
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))["optimum"]
    for name, table in tables.items():
        assert list(table) == RESULTS["fit"][name][0].split()
    assert tables["objective"].objective.sum() == pytest.approx(expected["objective"], abs=1e-6)
    assert tables["series"].query("quantity == 'mmb'").value.tolist() == expected["mmb"]
    assert summary["ofl"] == expected["reference_points"]["ofl"]


def test_a_damaged_report_gets_a_plain_error(cases, tmp_path):
    text = cases("gmacs/smbkc/answer/Gmacsall.out").read_text(encoding="utf-8")
    for length in range(0, len(text) - 20_000, 9_000):
        (tmp_path / "cut.out").write_text(text[:length], encoding="utf-8")
        with pytest.raises(InputError, match=r"cut\.out"):
            read_output(tmp_path / "cut.out")


@pytest.mark.parametrize("point", ["optimum", "start"])
def test_parity(case, point):
    gaps, terms = PARITY["compare"](case, *PARITY["saved_points"](case)[point])
    assert (terms.crabsafe - terms.gmacs).abs().max() < 1e-4, terms
    assert gaps["total"] < 1e-4
    for key in ("numbers", "MMB", "B_MSY", "OFL"):
        assert gaps[key] < 1e-6, key
    if point == "optimum" and case.name in ("smbkc", "snow"):
        rise = {"smbkc": 0.09, "snow": 0.27}[case.name]
        assert gaps["corrected OFL"] == pytest.approx(rise, abs=0.01)


def test_import_export_import(case, tmp_path):
    import_gmacs(case, tmp_path / "first", parameters=case / "answer" / "gmacs.par")
    assert export_gmacs(tmp_path / "first", tmp_path / "x")[0].startswith("GMACS can express")
    import_gmacs(tmp_path / "x", tmp_path / "second")
    first, second = (api.evaluate(tmp_path / name).summary for name in ("first", "second"))
    assert second["objective"] == pytest.approx(first["objective"], abs=1e-6)
    assert second["n_parameters"] == first["n_parameters"]
    assert second["ofl"] == pytest.approx(first["ofl"], rel=1e-9)


def test_fit_from_the_control_file(case):
    gaps = PARITY["compare_fit"](case, *PARITY["saved_points"](case)["optimum"])
    assert gaps["ours minus GMACS"] < 0.01
    assert gaps["largest gradient"] < 1e-4
    assert gaps["SE of log MMB"] < 0.02
    assert gaps["SE of OFL"] < 0.02
    if case.name == "nsrkc":
        assert gaps["unidentified"] == ["catchability_index_5", "catchability_index_6"]
