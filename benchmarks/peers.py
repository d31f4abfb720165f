"""GMACS's and TCSAM02's CPU seconds: run here if given, or else as recorded with the cases."""

import json
import shutil
import tempfile
from pathlib import Path
from time import process_time
from typing import NamedTuple

from measure import measure

GMACS_CALIBRATION = 3.19
"""The calibration job's CPU seconds where the GMACS cases were timed, from their README."""
HESSIAN_EVALUATIONS = 4
"""For each parameter, in ADMB."""


class Times(NamedTuple):
    gradient: float
    fit: float
    """Without the Hessian."""
    with_hessian: float
    whole: float
    """With the Hessian and standard errors."""


def calibration():
    """The CPU seconds of the cases' calibration job, from every fifth of its terms."""
    began = process_time()
    sum(i * i for i in range(0, 50_000_000, 5))
    return 5 * (process_time() - began)


def calibrated(function, *arguments, **keys):
    """A measurement, and the calibration job's time around it. Load changes both up to twofold."""
    before, found = calibration(), function(*arguments, **keys)
    return found, (before + calibration()) / 2


def expected(case):
    return json.loads((case / "expected.json").read_text(encoding="utf-8"))


def is_gmacs(case):
    return (case / "gmacs.dat").exists()


def tcsam02_config(case):
    return next((case / "inputs").glob("MCI*"))


def best_objective(case):
    """The lowest that the peer is known to reach."""
    known = expected(case)
    points = [known["optimum"]] if is_gmacs(case) else known["points"].values()
    return min(point["objective"] for point in points)


def recorded(case, calibration_here):
    if is_gmacs(case):
        own, there = expected(case)["timing"], GMACS_CALIBRATION
        fit = own["fit_cpu_s"]
        times = own["cpu_s_per_evaluation"], fit, fit + own["hessian_cpu_s"], own["total_cpu_s"]
    else:
        own = expected(case)["cpu_seconds"]
        fit, there = own["fit_five_phases"]["seconds"], own["calibration_job"]
        whole = fit + own["hessian_and_standard_errors"]["seconds"]
        times = own["function_and_gradient"], fit, whole, whole
    return Times(*(seconds * calibration_here / there for seconds in times))


def side_by_side(case, executable):
    """Four runs, each in a fresh copy of the inputs. A gradient is timed by difference."""
    if is_gmacs(case):
        inputs, usual = case, ["-nox", "-verbose", "0"]
        stop_after = ["-nohess", "-phase", "20", "-stopAfterFnCall"]
    else:
        inputs = case / "inputs"
        usual = ["-rs", "-nox", "-configFile", tcsam02_config(case).name, "-calcOFL"]
        stop_after = ["-nohess", "-phase", "5", "-maxfn"]

    def seconds(*flags, check=True):
        with tempfile.TemporaryDirectory() as scratch:
            for file in filter(Path.is_file, inputs.iterdir()):
                shutil.copyfile(file, Path(scratch) / file.name)
            return measure(executable.resolve(), *usual, *flags, cwd=scratch, check=check).seconds

    short, long = (seconds(*stop_after, count, check=False) for count in (1, 201))
    gradient, fit, whole = (long - short) / 200, seconds("-nohess"), seconds()
    if not is_gmacs(case):
        return Times(gradient, fit, whole, whole)
    hessian = HESSIAN_EVALUATIONS * expected(case)["n_parameters"] * gradient
    return Times(gradient, fit, fit + hessian, whole)
