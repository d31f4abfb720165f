"""Kill a project's build at random moments, fill its disk, and check the plain rerun each time.

    python benchmarks/faults.py PROJECT [--kills 20] [--seed 1]

PROJECT comes from `crabsafe init`, and is left as it is. A copy is built undisturbed. Each trial
starts from the steps that this build had finished at a random moment, runs on to that moment, and
is killed. Its rerun must give the same bytes in every table and summary. It needs Linux.
"""

import argparse
import hashlib
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "8"]
STARTED = "Execute "
"""What Snakemake prints as it starts a job."""
LAST_FILES = ("summary.json", "content.json", "safe.pdf")


def build(project, *arguments):
    return subprocess.run(
        [*SNAKEMAKE, *arguments],
        cwd=project,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def start(project, *arguments, until=STARTED):
    """A build in a process group of its own, once it has printed `until`."""
    log = project.with_name(project.name + ".log")
    with log.open("wb") as file:
        process = subprocess.Popen(
            [*SNAKEMAKE, *arguments], cwd=project, stdout=file, stderr=file, start_new_session=True
        )
    while process.poll() is None and until.encode() not in log.read_bytes():
        time.sleep(0.05)
    return process


def kill(process):
    """Kill a build and its jobs. False if it had ended by itself."""
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
    return process.wait() == -signal.SIGKILL


def contents(project):
    """Every result by name, with a checksum of all but the rendered documents, which hold dates."""
    return {
        path.relative_to(project).as_posix(): path.suffix in (".pdf", ".docx", ".html")
        or hashlib.sha256(path.read_bytes()).hexdigest()
        for path in (project / "results").rglob("*")
        if path.is_file()
    }


def differences(project, reference):
    return sorted({name for name, _ in contents(project).items() ^ contents(reference).items()})


def rewound(reference, project, moment):
    """Copy a built project as it stood when the last step before `moment` ended: that time."""
    shutil.rmtree(project, ignore_errors=True)
    shutil.copytree(reference, project)
    written = {path: path.stat().st_mtime for path in project.glob("results/**/*.*")}
    ends = [at for path, at in written.items() if path.name in LAST_FILES and at <= moment]
    resumed = max(ends, default=0)
    for path, at in written.items():
        if at > resumed and path.is_file():
            path.unlink()
    return resumed


def killed_at(reference, project, began, moment, *targets):
    """Kill a copy of the build at a moment, rerun it, and list what is wrong."""
    for haste in (1, 2, 4, 8, 1000):
        resumed = rewound(reference, project, moment)
        process = start(project, *targets, until=STARTED if resumed else "")
        time.sleep((moment - (resumed or began)) / haste)
        if kill(process):
            rerun = build(project, *targets)
            return [rerun.stdout] if rerun.returncode else differences(project, reference)
    return ["the build ended before it could be killed"]


def on_full_disk(reference, project, moment, *targets):
    """Build a copy on a disk with room for half of what is to come, then make room and rerun."""
    rewound(reference, project, moment)
    whole, present = _bytes(reference), _bytes(project)
    disk, command = project.with_name("disk"), shlex.join([*SNAKEMAKE, *targets])
    disk.mkdir(exist_ok=True)
    script = f"""
        set -e
        mount -t tmpfs -o size={4 * whole + 2**24} tmpfs "$1"
        cp -a "$2" "$1/project" && cd "$1/project"
        free=$(df --output=avail -B1 . | tail -1)
        head -c $((free - {(whole - present) // 2})) /dev/zero > ../filler
        if {command}; then echo "the disk did not fill"; exit 1; fi
        rm ../filler
        {command}
        rm -r "$2/results" && cp -a results "$2"
    """
    namespace = ["unshare", "--map-root-user", "--mount", "bash", "-c", script, "-", disk, project]
    run = subprocess.run(namespace, capture_output=True, encoding="utf-8")
    if run.returncode or "No space left" not in run.stderr:
        return [run.stdout + run.stderr]
    return differences(project, reference)


def _bytes(project):
    return sum(path.stat().st_size for path in project.rglob("*") if path.is_file())


def trials(source, scratch, kills, seed):
    """Each fault's name, and what was wrong after its rerun."""
    reference, project, rng = scratch / "undisturbed", scratch / "trial", random.Random(seed)
    made = shutil.ignore_patterns("results", "logs", ".snakemake", ".venv", ".git")
    shutil.copytree(source, reference, ignore=made)
    began = time.time()
    if (run := build(reference)).returncode:
        sys.exit(run.stdout)
    length = max(path.stat().st_mtime for path in reference.glob("results/**/*.*")) - began
    yield "full disk", on_full_disk(reference, project, began)
    for _ in range(kills):
        share = rng.random()
        yield f"killed at {share:.0%}", killed_at(reference, project, began, began + share * length)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("project", type=Path)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options, outcomes = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for name, wrong in trials(options.project, Path(scratch), options.kills, options.seed):
            print(f"{name}:", "\n".join(wrong) or "the rerun gave the same results", flush=True)
            outcomes.append(bool(wrong))
    print(f"{outcomes.count(False)} passed, {outcomes.count(True)} failed")
    sys.exit(any(outcomes))


if __name__ == "__main__":
    main()
