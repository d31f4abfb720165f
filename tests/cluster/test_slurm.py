"""The Slurm profile on a real one-node cluster. CRABSAFE_SLURM_JITTERS sets the size."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from projects import BASE, JITTER, create, faults, jobs

from crabsafe.files.parquet import read_table

pytestmark = pytest.mark.skipif(
    os.environ.get("CRABSAFE_SLURM") != "1",
    reason="set CRABSAFE_SLURM=1, as root, with Slurm and Snakemake's Slurm plugin installed",
)


def test_jitters_through_slurm_are_those_of_one_machine(tmp_path, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    runs = int(os.environ.get("CRABSAFE_SLURM_JITTERS", "20"))
    cluster = create(tmp_path / "cluster", analyses={"jitter": {"runs": runs, "batch": runs // 2}})
    alone = shutil.copytree(cluster, tmp_path / "alone")
    configuration = sorted(Path("/etc/slurm").iterdir())

    command = ["bash", Path(__file__).with_name("with_slurm.sh"), sys.executable, "-m", "snakemake"]
    command += [JITTER, "--profile", "workflow/profiles/slurm", "--retries", "0"]
    # This cluster keeps no accounts, and its queue is short.
    command += ["--slurm-status-command", "squeue", "--seconds-between-status-checks", "3"]
    command += ["--slurm-init-seconds-before-status-checks", "2"]
    run = subprocess.run(command, cwd=cluster, capture_output=True, encoding="utf-8", timeout=3000)
    assert run.returncode == 0, run.stdout + run.stderr

    submitted = re.findall(r"Slurm job \d+: COMPLETED, 1500M, (\S+), rule_(\w+?)_wild", run.stdout)
    assert sorted(submitted) == [("1:00:00", "fit"), *[("2:00:00", "jitter_batch")] * 2], run.stdout
    assert run.stdout.count("Slurm job") == 3
    assert sorted(Path("/etc/slurm").iterdir()) == configuration

    jobs(alone, JITTER)
    assert faults.differences(cluster, alone) == []
    table = read_table(cluster / BASE / "jitter" / "runs.parquet")
    assert table.run.tolist() == list(range(1, runs + 1))
    assert table.converged.mean() >= 0.9
