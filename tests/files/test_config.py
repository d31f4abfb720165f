import shutil

import pytest

from crabsafe.files.config import Folder, merge, read_yaml
from crabsafe.resources import resource
from crabsafe.schema.errors import InputError
from crabsafe.schema.years import format_years, parse_years


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(resource("config/smbkc"), tmp_path / "smbkc")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_keys_merge_null_removes_and_lists_are_replaced():
    base = {"a": {"b": 1, "c": 2, "d": [1, 2]}, "e": 3}
    assert merge(base, {"a": {"b": None, "d": [5]}}, "") == {"a": {"c": 2, "d": [5]}, "e": 3}
    assert base["a"] == {"b": 1, "c": 2, "d": [1, 2]}


def test_items_of_a_list_are_changed_by_name_or_place():
    base = [{"name": "first", "x": 1}, {"x": 2}, {"x": 3}]
    changed = merge(base, {"first": {"x": 5}, "3": None}, "")
    assert changed == [{"name": "first", "x": 5}, {"x": 2}]
    with pytest.raises(InputError, match="no item 'frist'. Did you mean 'first'"):
        merge(base, {"frist": {}}, "rules")


def test_another_kind_of_curve_starts_afresh():
    base = {"curve": "logistic", "z50": 1, "z95": 2}
    assert merge(base, {"curve": "constant", "value": 1}, "") == {"curve": "constant", "value": 1}


def test_a_model_inherits_through_several_others(folder):
    force = Folder(folder).model("force")
    assert force.observations.compositions.likelihood == "multinomial"
    assert (
        force.natural_mortality[0].blocks
        == []
        != Folder(folder).model().natural_mortality[0].blocks
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "model.yaml",
            "natural_mortality:",
            "natural_mortalty:",
            "Did you mean 'natural_mortality'",
        ),
        ("model.yaml", "z95: 123", "z59: 123", r"fleets.pot.retention.1: unknown key 'z59'"),
        ("model.yaml", "tier: 4", "tier: 2", "advice.tier: Input should be 3 or 4"),
        ("model.yaml", "  tier: 4", "\ttier: 4", r"model.yaml, line \d+: not valid YAML"),
        ("model.yaml", '"2009:"', "2009-2016", "'2009-2016' is not a year"),
        ("assessment.yaml", "peels: 10", "peel: 10", "retrospective: unknown key 'peel'.*'peels'"),
        ("assessment.yaml", "extends: francis", "extends: frances", "Did you mean 'francis'"),
        ("assessment.yaml", "extends: francis", "extends: force", "does not lead back"),
        ("assessment.yaml", "format_version: 1", "format_version: 99", "Upgrade crabsafe"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=message) as caught:
        Folder(folder).model("force")
    assert file in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_saved_on_windows(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("title: Peñón\r\nq: 1e-3\r\n".encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == {"title": "Peñón", "q": 0.001}


def test_aliases_that_multiply_without_end_are_refused(tmp_path):
    lines = ["a0: &a0 [1, 1]", *(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]" for i in range(1, 40))]
    (tmp_path / "a.yaml").write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(InputError, match="repeated too deeply"):
        read_yaml(tmp_path / "a.yaml")


def test_years_are_read_and_written_alike():
    years = parse_years("first:1992, 1995, last-1:", 1990, 2000)
    assert years == [1990, 1991, 1992, 1995, 1999, 2000, 2001]
    assert format_years(years) == "1990:1992, 1995, 1999:2001"
