"""The CPU time and peak memory of a command and all that it starts. It needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
from typing import NamedTuple

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Usage(NamedTuple):
    seconds: float
    """User plus system time."""
    megabytes: float
    """Of the largest single process."""
    output: str


def measure(*command, cwd=None, cache=None, check=True):
    environment = os.environ | ONE_THREAD
    if cache:
        environment["JAX_COMPILATION_CACHE_DIR"] = str(cache)
    with tempfile.TemporaryFile() as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        process = subprocess.Popen(list(map(str, command)), cwd=cwd, env=environment, **streams)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read().decode(errors="replace")
    if check and process.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{output[-3000:]}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 1e6, output)
