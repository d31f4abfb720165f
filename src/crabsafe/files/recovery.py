"""Lets the plain `snakemake` command carry on after a build that was killed or ran out of disk.

Snakemake's lock is a file, which outlives a killed build, and it refuses to go on while a job is
marked as incomplete. So every build and job also holds a lock of the operating system, which ends
with its process. A build that finds no other holder knows that what is left is stale.
"""

import base64
import json
import os
import platform
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

STATE, RESULTS = Path(".snakemake"), Path("results")
IN_WORKFLOW = "CRABSAFE_IN_WORKFLOW"
_OURS = STATE / "crabsafe"


def _lock(name: str, alone: bool = False, wait: bool = True) -> int | None:
    """Hold a lock until its descriptor is closed. None if it is taken, or cannot be had here."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        _OURS.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(_OURS / name, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:
        return None
    kind = fcntl.LOCK_EX if alone else fcntl.LOCK_SH
    try:
        fcntl.flock(descriptor, kind if wait else kind | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        return None
    return descriptor


def begin_job() -> None:
    """If the workflow started this process, show that it is a live job until it ends."""
    if os.environ.get(IN_WORKFLOW):
        _lock("jobs.lock")


def begin_build() -> None:
    """Clear what a dead build has left, and show that this one is alive until its process ends."""
    if (alone := _lock("builds.lock", alone=True, wait=False)) is not None:
        # In a folder that is full or read-only, Snakemake gives its own message.
        with suppress(OSError):
            _recover()
        os.close(alone)
    _lock("builds.lock")


def _recover() -> None:
    locks, unfinished = list((STATE / "locks").glob("*.lock")), dict(_unfinished())
    host = _OURS / "host"
    last = host.read_text(encoding="utf-8") if host.exists() else ""
    # Some network file systems keep locks to one machine, and a queued job holds none.
    if locks and (last not in ("", platform.node()) or any(map(_was_submitted, unfinished))):
        _say("The last build's jobs ran elsewhere. Once they have ended, run: snakemake --unlock")
        return
    if locks or unfinished:
        _wait_for_jobs()
        _say("The last build was cut short. Its unfinished jobs will run again.")
        withdraw(unfinished.values())
        for path in (*RESULTS.rglob(".*.partial"), *unfinished, *locks):
            path.unlink()
    host.write_text(platform.node(), encoding="utf-8")


def _unfinished() -> Iterator[tuple[Path, Path]]:
    """Snakemake's marks of our outputs whose jobs it did not see end, each with its output."""
    folder = STATE / "incomplete"
    for mark in filter(Path.is_file, folder.rglob("*")):
        # The name is the output's path in base 64, split into folders if it is long.
        name = "".join(part.removeprefix("@") for part in mark.relative_to(folder).parts)
        with suppress(ValueError):
            output = Path(base64.urlsafe_b64decode(name).decode())
            if _is_result(output):
                yield mark, output


def _is_result(path: Path) -> bool:
    return path.is_relative_to(RESULTS) and ".." not in path.parts


def _was_submitted(mark: Path) -> bool:
    try:
        return bool(json.loads(mark.read_bytes()).get("external_jobid"))
    except ValueError:
        return False


def _wait_for_jobs() -> None:
    """Jobs outlive a Snakemake that was killed alone."""
    if (alone := _lock("jobs.lock", alone=True, wait=False)) is None:
        _say("Waiting for the jobs of the last build to end.")
        alone = _lock("jobs.lock", alone=True)
    if alone is not None:
        os.close(alone)


def withdraw(outputs: Iterable[Path | str]) -> None:
    """Remove results that are to be made again, so that none looks finished if the build stops."""
    for path in map(Path, outputs):
        if _is_result(path) and path.is_file():
            path.unlink()


def _say(message: str) -> None:
    print(message, file=sys.stderr)
