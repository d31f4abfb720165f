"""Jitter batches, and what is cleared after a dead build, without running Snakemake."""

import base64
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crabsafe.files import recovery
from crabsafe.files.workflow import jitter_batches
from crabsafe.schema.analyses import Jitter

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps Snakemake's own lock")
OUTPUT, LOCK = Path("results/a/data/summary.json"), Path(".snakemake/locks/0.output.lock")


def plan(saved, runs, batch):
    """The runs of each batch, once their folders are made."""
    analyses = SimpleNamespace(jitter=Jitter(runs=runs, batch=batch))
    names = jitter_batches(SimpleNamespace(assessment=SimpleNamespace(analyses=analyses)), saved)
    for name in names:
        (saved / "jitter/batches" / name).mkdir(parents=True, exist_ok=True)
    return [range(int(a), int(b) + 1) for a, b in (name.split("-") for name in names)]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.tuples(st.integers(1, 40), st.integers(1, 15)), min_size=1, max_size=4))
def test_batches_hold_each_run_once_and_stay_put(tmp_path_factory, changes):
    saved = tmp_path_factory.mktemp("saved")
    for runs, batch in changes:
        batches = plan(saved, runs, batch)
        assert [run for own in batches for run in own] == list(range(1, runs + 1))
        assert max(map(len, batches)) <= batch
        assert plan(saved, runs, batch) == batches


@pytest.mark.parametrize(("old", "new"), [(30, 40), (30, 200), (100, 130), (120, 1000)])
def test_more_runs_keep_every_batch(tmp_path, old, new):
    before = plan(tmp_path, old, 50)
    assert plan(tmp_path, new, 50)[: len(before)] == before


def leave(output, cluster_job=None):
    """What Snakemake leaves if it is killed just as a job has written its output."""
    mark = Path(".snakemake/incomplete") / base64.urlsafe_b64encode(str(output).encode()).decode()
    for path in (output, mark, LOCK):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({"external_jobid": cluster_job}), encoding="utf-8")
    return mark


def process(code):
    """Another process, in which `recovery` is imported."""
    command = [sys.executable, "-c", f"from crabsafe.files import recovery; {code}"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, encoding="utf-8", **pipes)


def next_build():
    return process("recovery.begin_build()").communicate()[1]


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@posix
def test_only_our_own_unfinished_outputs_are_removed():
    theirs = Path("notes/mine.txt")
    marks = leave(OUTPUT), leave(theirs)
    # On a full disk a mark is left empty.
    os.truncate(marks[0], 0)
    assert "cut short" in next_build()
    assert [path.exists() for path in (OUTPUT, marks[0], LOCK)] == [False] * 3
    assert theirs.exists() and marks[1].exists()


@posix
@pytest.mark.parametrize(("cluster_job", "host"), [("417", ""), (None, "another machine")])
def test_a_build_that_may_live_elsewhere_keeps_its_lock(cluster_job, host):
    leave(OUTPUT, cluster_job)
    (recovery.STATE / "crabsafe").mkdir()
    (recovery.STATE / "crabsafe/host").write_text(host, encoding="utf-8")
    assert "snakemake --unlock" in next_build()
    assert OUTPUT.exists() and LOCK.exists()
    LOCK.unlink()
    next_build()
    assert not OUTPUT.exists()


@posix
def test_a_job_that_outlives_its_build_is_waited_for(monkeypatch):
    leave(OUTPUT)
    monkeypatch.setenv(recovery.IN_WORKFLOW, "1")
    with process("recovery.begin_job(); print(flush=True); input()") as job:
        job.stdout.readline()
        build = process("recovery.begin_build()")
        assert "Waiting" in build.stderr.readline()
        assert OUTPUT.exists() and LOCK.exists()
        job.communicate("\n")
    build.communicate()
    assert not OUTPUT.exists() and not LOCK.exists()
