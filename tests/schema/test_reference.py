"""The reference page and the editor schemas follow the typed config."""

import json
import re
from pathlib import Path

import pytest
import toy
from jsonschema import Draft202012Validator
from model import everything

from crabsafe.files.config import read_yaml
from crabsafe.schema.reference import files

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def texts():
    return files()


def faults(texts, name, keys):
    validator = Draft202012Validator(json.loads(texts[f"workflow/schemas/{name}.schema.json"]))
    return [f"{error.json_path}: {error.message[:200]}" for error in validator.iter_errors(keys)]


def test_the_generated_files_are_current(texts):
    stale = [path for path, text in texts.items() if (ROOT / path).read_text("utf-8") != text]
    assert not stale, "Run `python -m crabsafe.schema.reference`."


def test_every_link_of_the_page_leads_to_one_heading(texts):
    page = texts["docs/reference.md"]
    headings = [h.lower().replace(" ", "-") for h in re.findall(r"^#+ (.*)", page, re.MULTILINE)]
    anchors = [re.sub(r"[^\w-]", "", heading) for heading in headings]
    assert [link for link in re.findall(r"\]\(#(.*?)\)", page) if anchors.count(link) != 1] == []


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("config/*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_editors_accept_the_examples(texts, path):
    name = "assessment" if path.stem == "assessment" else "model"
    assert faults(texts, name, json.loads(json.dumps(read_yaml(path), default=str))) == []


def test_editors_accept_every_option_and_mark_mistakes(texts):
    assert faults(texts, "model", toy.keys(everything.CHANGES)) == []
    for mistake in (
        {"natural_mortalty": 0.2},
        {"weight": {"curve": "power", "exponnent": 3}},
        {"observations": {"catch": {"likelihood": "multinomial"}}},
        {"steps": ["moult"]},
    ):
        assert faults(texts, "model", toy.keys(mistake))
