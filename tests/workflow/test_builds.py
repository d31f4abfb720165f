"""Real `snakemake` runs. One project is built once, and each test works on a copy."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from projects import BASE, JITTER, create, edit, faults, jobs

from crabsafe.analyses import jitter as analysis
from crabsafe.cli import steps
from crabsafe.files.parquet import read_table

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="kills process groups")
DATA, FIT = "results/toy/data/summary.json", f"{BASE}/fit/summary.json"
EXHIBITS = "results/toy/exhibits/content.json"
CHAPTER = {"exhibits": 1, "report": 1}


@pytest.fixture(scope="module", autouse=True)
def cache_in_the_project():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
        yield


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Built by the plain command, with an empty cache."""
    project = create(
        tmp_path_factory.mktemp("built") / "project",
        models={"base": {}, "other": {"extends": "base", "description": "Another"}},
        analyses={"retrospective": {"peels": 2}, "jitter": {"runs": 3, "batch": 2}},
    )
    expected = {"assemble": 1, "fit": 2, "refit": 1, "jitter_batch": 2, "jitter": 1}
    assert jobs(project) == expected | CHAPTER
    assert list(project.glob(".cache/jax/*/*"))
    return project


@pytest.fixture
def project(built, tmp_path):
    return shutil.copytree(built, tmp_path / "another place")


def ended(project, file):
    return (project / file).stat().st_mtime


def runs_of(project):
    return read_table(project / BASE / "jitter" / "runs.parquet")


def test_a_second_run_does_nothing(project):
    assert jobs(project) == {}


def test_a_changed_model_reruns_only_what_depends_on_it(project):
    edit(project, "assessment.yaml", "description: Another", "natural_mortality: 0.25")
    assert jobs(project, "-n") == {"fit": 1} | CHAPTER


def test_new_prose_reruns_only_the_report(project):
    (project / "config/toy/text").mkdir(exist_ok=True)
    (project / "config/toy/text/stock.qmd").write_text("A simulated crab.\n", encoding="utf-8")
    assert jobs(project, "-n") == {"report": 1}


def test_data_assembled_by_an_earlier_command_are_refitted(project):
    edit(project, "data/indices.csv", ",0.15", ",0.25")
    assert jobs(project, DATA) == {"assemble": 1}
    assert jobs(project, "-n")["fit"] == 2


def test_a_failed_job_leaves_no_older_result_in_its_place(project):
    edit(project, "assessment.yaml", "description: Another", "fleets: {survey: null}")
    run = faults.build(project)
    assert run.returncode and "survey" in run.stdout and "Traceback" not in run.stdout
    assert not (project / "results/toy/models/other/fit/summary.json").exists()
    assert not (project / EXHIBITS).exists()
    assert not list(project.glob("results/toy/report/safe.*"))
    assert (project / JITTER).exists()


def test_a_clean_build_gives_the_same_bytes_whatever_its_folder_cache_cores_and_batches(
    built, project
):
    shutil.rmtree(project / "results")
    shutil.rmtree(project / ".snakemake")
    edit(project, "assessment.yaml", "batch: 2", "batch: 3")
    assert jobs(project, JITTER, "--cores", "1")["jitter_batch"] == 1
    again, first = faults.contents(project), faults.contents(built)
    names = [name for name in again if "batches" not in name]
    assert {DATA, f"{BASE}/fit/covariance.parquet", f"{BASE}/jitter/runs.parquet"} <= set(names)
    assert [name for name in names if again[name] != first[name]] == []


def test_more_jitters_run_only_the_new_ones(built, project):
    edit(project, "assessment.yaml", "runs: 3", "runs: 5")
    assert jobs(project, JITTER) == {"jitter_batch": 1, "jitter": 1}
    batches = sorted(path.name for path in (project / BASE / "jitter/batches").iterdir())
    assert batches == ["1-2", "3-3", "4-5"]
    assert runs_of(project).run.tolist() == [1, 2, 3, 4, 5]
    assert runs_of(project).head(3).equals(runs_of(built))


def test_a_failed_refit_is_a_row_marked_failed(built, project, monkeypatch):
    scattered, starts = analysis.scattered, []

    def refit(self, problem, start, real=analysis.Refitter.__call__):
        if len(starts) == 1:
            raise np.linalg.LinAlgError("Singular matrix")
        return real(self, problem, start)

    monkeypatch.setattr(analysis, "scattered", lambda *a: starts.append(a) or scattered(*a))
    monkeypatch.setattr(analysis.Refitter, "__call__", refit)
    steps.jitter_batch(project / BASE, "{}", 1, 2)
    steps.jitter(project / BASE, "{}", sorted((project / BASE).glob("jitter/batches/*/*.json")))
    runs = runs_of(project)
    assert runs.failed.tolist() == [True, False, False]
    assert runs.converged.tolist() == [False, True, True]
    assert runs.objective[1:].tolist() == pytest.approx(runs_of(built).objective[1:].tolist())
    assert json.loads((project / JITTER).read_bytes())["failed"] == 1


def test_a_live_build_is_left_alone_and_a_killed_one_is_carried_on(built, project):
    # A rule that has written its output and hangs: the worst moment to be killed at.
    snakefile = project / "Snakefile"
    usual = snakefile.read_text(encoding="utf-8")
    hanging = f"""
ruleorder: hang > jitter
rule hang:
    output: "{JITTER}"
    shell: "echo half | tee {{output}} {BASE}/jitter/.runs.1.partial | tr a-z A-Z; sleep 600"
"""
    snakefile.write_text(usual + hanging, encoding="utf-8")
    process = faults.start(project, "--forcerun", "hang", until="HALF")
    try:
        snakefile.write_text(usual, encoding="utf-8")
        second = faults.build(project, "--rerun-incomplete")
        assert second.returncode and "cannot be locked" in second.stdout
        assert (project / JITTER).read_bytes() == b"half\n"
    finally:
        assert faults.kill(process)
    assert not list(project.glob("results/toy/report/safe.*"))
    assert jobs(project) == {"jitter": 1} | CHAPTER
    assert faults.differences(project, built) == []


def test_the_rerun_after_a_kill_gives_the_same_results(built, tmp_path):
    moment = (ended(built, EXHIBITS) + ended(built, "results/toy/report/safe.pdf")) / 2
    assert faults.killed_at(built, tmp_path / "trial", 0, moment) == []


def test_the_rerun_after_a_full_disk_gives_the_same_results(built, tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "true"]
    if not shutil.which("unshare") or subprocess.run(private).returncode:
        pytest.skip("a small disk needs Linux's namespaces")
    moment = ended(built, EXHIBITS) + 1e-3
    assert faults.on_full_disk(built, tmp_path / "trial", moment) == []
