"""Starting values for the first year's numbers, from the unfished equilibrium."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.special import logit

from crabsafe.convert.tcsam02.records import CLASSES, Inputs, refuse
from crabsafe.convert.tcsam02.rules import Keys
from crabsafe.files.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.files.folder import write_assessment
from crabsafe.model.problem import build_problem


def start_at_equilibrium(
    inputs: Inputs, assessment: Keys, model: Keys, tables: dict[str, pd.DataFrame]
) -> None:
    """Set pLnBaseInitN and pvLnInitNatZ to the equilibrium of a model at mean recruitment."""
    config, rows = inputs.config, inputs.info.rows["initialNatZ"]
    start, offset = config.recruitment_window
    # Here TCSAM02 counts the offset from the assessment year.
    end = min(config.last_year + 1 - offset, config.last_year)
    initial = {"method": "equilibrium", "recruits": f"mean(recruitment.total[{start}:{end}])"}
    numbers = _first_numbers(assessment, model | {"initial": initial}, tables)
    cells = [
        numbers[CLASSES.index(row.crab.classes()[0]), np.array(row.need("pvLnInitNatZ").index) - 1]
        for row in rows
    ]
    logged = inputs.options.initial == 2
    first_bin = (rows[0].need("pvLnInitNatZ").index or ())[0]
    base = numbers[0, first_bin - 2] if logged else numbers.sum()
    for row, own in zip(rows, cells, strict=True):
        if base <= 0 or (own <= 0).any():
            refuse(row.place, "the equilibrium has no crab in some of these bins. Leave them out.")
        row.need("pLnBaseInitN").values = np.log([base])
        row.need("pvLnInitNatZ").values = np.log(own / base) if logged else logit(own / base)


def _first_numbers(assessment: Keys, model: Keys, tables: dict[str, pd.DataFrame]) -> np.ndarray:
    """(class, size)"""
    with TemporaryDirectory() as scratch:
        write_assessment(Path(scratch), assessment, model, tables, "")
        folder = Folder(Path(scratch))
        units, source = folder.assessment.units, "the imported model"
        problem = build_problem(folder.model(), assemble(folder), units, source)
    course = problem.outputs(problem.start).state.course
    return np.asarray(course.start[0]).reshape(len(CLASSES), -1)
