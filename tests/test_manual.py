"""Follows the manual in an empty folder, as a new user would."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
INSTRUCTION = re.compile(
    r"(?:^(?P<verb>Write|Add to) `(?P<file>[^`]+)`:\n\n)?^```(?P<kind>\w+)\n(?P<text>.*?)^```"
    r"|^In `(?P<edited>[^`]+)`, change `(?P<old>[^`]+)` to `(?P<new>[^`]+)`",
    re.MULTILINE | re.DOTALL,
)


def run(folder, *words):
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def follow(page, folder):
    for step in INSTRUCTION.finditer((ROOT / "docs" / page).read_text(encoding="utf-8")):
        if step["edited"]:
            path = folder / step["edited"]
            text = path.read_text(encoding="utf-8")
            assert step["old"] in text
            path.write_text(text.replace(step["old"], step["new"]), encoding="utf-8")
        elif step["file"]:
            (folder / step["file"]).parent.mkdir(parents=True, exist_ok=True)
            mode = "w" if step["verb"] == "Write" else "a"
            with (folder / step["file"]).open(mode, encoding="utf-8") as file:
                file.write(step["text"])
        elif step["kind"] == "python":
            run(folder, "-c", step["text"])
        elif step["kind"] == "sh":
            for command, *words in map(shlex.split, step["text"].splitlines()):
                if command == "cd":
                    folder = folder / words[0]
                else:
                    run(folder, "-m", command, *words)
    return folder


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_a_new_stock_a_new_year_and_a_scenario(tmp_path):
    project = follow("your-stock.md", tmp_path)
    models = project / "results" / "island" / "models"
    first = summary(models / "base" / "fit")
    assert first["converged"] and first["positive_definite"] and first["advice_year"] == 2023
    assert summary(project / "trial")["ofl"] == first["ofl"]
    assert summary(models / "base" / "retrospective")["converged"] == 3
    assert (project / "results" / "island" / "report" / "safe.pdf").stat().st_size > 100_000

    follow("updating.md", project)
    base, high_m = (summary(models / name / "fit") for name in ("base", "high_m"))
    assert base["advice_year"] == 2024 and (base["fmsy"], high_m["fmsy"]) == pytest.approx(
        (0.18, 0.25)
    )

    follow("results.md", project)
    assert summary(project / "high_m")["ofl"] == pytest.approx(high_m["ofl"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", _prose(page)):
        assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_readme_lists_every_page():
    readme = _prose(ROOT / "README.md")
    for page in (ROOT / "docs").glob("*.md"):
        assert os.path.relpath(page, ROOT).replace(os.sep, "/") in readme


def _prose(page):
    return re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
