"""Projects with a small simulated stock, for tests that run the real `snakemake`."""

import re
import sys
from collections import Counter
from pathlib import Path

import toy
from typer.testing import CliRunner

from crabsafe.cli import app

sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))
import faults

BASE = "results/toy/models/base"
JITTER = f"{BASE}/jitter/summary.json"


def create(project, **assessment):
    assert CliRunner().invoke(app, ["init", str(project)]).exit_code == 0
    toy.folder(project / "config" / "toy", **assessment)
    (project / "config" / "config.yaml").write_text("assessments: [toy]\n", encoding="utf-8")
    return project


def edit(project, file, old, new):
    path = project / "config" / "toy" / file
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def jobs(project, *arguments):
    """How many jobs of each rule a successful `snakemake` ran, or with -n would run."""
    run = faults.build(project, *arguments)
    assert run.returncode == 0, run.stdout
    return Counter(re.findall(r"^(?:local)?rule (?!all:)(\w+):", run.stdout, re.MULTILINE))
