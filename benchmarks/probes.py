"""Timings from inside a process, for run.py. Each prints its figures as a line of JSON.

python benchmarks/probes.py gradient ASSESSMENT
python benchmarks/probes.py refits ASSESSMENT RUN JITTERS
python benchmarks/probes.py scaled YEARS BINS FLEETS
"""

import json
import sys
from pathlib import Path
from time import process_time

import numpy as np
import peers

from crabsafe.analyses.jitter import jitter_batch
from crabsafe.analyses.loading import load_problem
from crabsafe.analyses.retrospective import peels
from crabsafe.estimate.fit import Refitter, evaluate
from crabsafe.extract.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.files.parquet import read_table
from crabsafe.schema.analyses import Jitter
from crabsafe.summarise.quantities import headline

FACTORS = (0.1, 0.3)
PEELS = 10


def timed(function, *arguments):
    began = process_time()
    return function(*arguments), process_time() - began


def gradient_seconds(problem, x):
    """The median of nine means of twenty calls."""
    means = [timed(lambda: [problem(x) for _ in range(20)])[1] / 20 for _ in range(9)]
    return float(np.median(means))


def problem_of(assessment):
    folder = Folder(Path(assessment))
    return load_problem(folder, folder.assessment.preferred_model, assemble(folder))


def gradient(assessment):
    problem = problem_of(assessment)
    problem(problem.start)
    seconds, calibration = peers.calibrated(gradient_seconds, problem, problem.start)
    return {"parameters": int(problem.free.sum()), "seconds": seconds, "calibration": calibration}


def refits(assessment, run, jitters):
    """What each further peel or jitter adds to a job, its advice included."""
    problem = problem_of(assessment)
    base = evaluate(problem, read_table(Path(run) / "parameters.parquet").estimate.to_numpy(float))
    headline(base)
    refit, set_up = timed(Refitter, base)
    rows, seconds = timed(
        lambda: [(headline(fit)["converged"], fit.evaluations) for fit in peels(refit, PEELS)][1:]
    )
    found = {"peel": _tally(*zip(*rows, strict=True), seconds)}
    for factor in FACTORS:
        numbers = range(1, int(jitters) + 1)
        batch, seconds = timed(jitter_batch, base, Jitter(factor=factor), numbers)
        runs = batch.tables["runs"]
        found[f"jitter {factor}"] = _tally(runs.converged, runs.evaluations, seconds - set_up)
    return {"refits": found}


def _tally(converged, evaluations, seconds):
    return {
        "runs": len(converged),
        "converged": int(np.sum(converged)),
        "gradients": float(np.mean(evaluations)),
        "seconds": seconds,
    }


def scaled(years, bins, fleets):
    """The tests' simulated stock at another size. Half of its fleets fish, and half survey."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import toy

    years = list(range(toy.LAST - int(years) + 1, toy.LAST + 1))
    edges = np.linspace(60, 160, int(bins) + 1).tolist()
    numbers = ["", *map(str, range(2, int(fleets) // 2 + 1))]
    pots, surveys = ([kind + number for number in numbers] for kind in ("pot", "survey"))
    pot, survey = toy.MODEL["fleets"]["pot"], toy.MODEL["fleets"]["survey"]
    pot = pot | {"fishing": pot["fishing"] | {"value": 0.3 / len(pots)}}
    changes = {
        "first_year": years[0],
        "population": {"sizes": edges},
        "growth": {"increment": toy.free(14, 5, 25)},
        "recruitment": {"sizes": {"values": [0.8, 0.2]}},
        "initial": {"numbers": {"value": [5e5] * int(bins)}},
        "fleets": dict.fromkeys(pots, pot) | dict.fromkeys(surveys, survey),
    }
    problem = toy.problem(
        changes,
        catch=[toy.catch(series=f"{name}_catch", fleet=name, year=years) for name in pots],
        indices=[toy.indices(series=f"{name}_index", fleet=name, year=years) for name in surveys],
        compositions=[toy.compositions(name, year=years, edges=edges) for name in pots + surveys],
    )
    (value, _), first_call = timed(problem, problem.start)
    assert np.isfinite(value)
    return {
        "parameters": int(problem.free.sum()),
        "compile": first_call,
        "gradient": gradient_seconds(problem, problem.start),
    }


if __name__ == "__main__":
    probes = {"gradient": gradient, "refits": refits, "scaled": scaled}
    print(json.dumps(probes[sys.argv[1]](*sys.argv[2:])))
