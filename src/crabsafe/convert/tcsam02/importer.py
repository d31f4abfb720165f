"""From a set of TCSAM02 input files to an assessment folder."""

import os
from pathlib import Path
from textwrap import fill

import pandas as pd

from crabsafe.convert.tcsam02 import population as stock
from crabsafe.convert.tcsam02.advice import advice
from crabsafe.convert.tcsam02.fleets import fleets
from crabsafe.convert.tcsam02.observations import observations
from crabsafe.convert.tcsam02.parameters import Draft
from crabsafe.convert.tcsam02.penalties import add_penalties
from crabsafe.convert.tcsam02.priors import add_priors
from crabsafe.convert.tcsam02.read_config import read_inputs
from crabsafe.convert.tcsam02.records import Inputs
from crabsafe.convert.tcsam02.rules import Keys
from crabsafe.convert.tcsam02.totals import UNITS
from crabsafe.files.folder import write_assessment
from crabsafe.schema import FORMAT_VERSION
from crabsafe.schema.base import validate
from crabsafe.schema.model import Model

_ANALYSES = ("retrospective", "missing_survey", "reweighting", "jitter")


def import_tcsam02(config: Path, out: Path, parameters: Path | None = None) -> list[str]:
    """Write the model that a configuration file describes as the new assessment folder `out`.

    `parameters` is a .par, .pin or .bar file whose values replace the initial ones. Returns notes
    on anything that was left out, or is done otherwise than TCSAM02 does it.
    """
    inputs = read_inputs(Path(config), None if parameters is None else Path(parameters))
    model, tables = _translate(inputs)
    validate(Model, model, f"the model of {config}")
    if inputs.options.initial >= 2 and inputs.options.initial_from_equilibrium and not parameters:
        # Only this option needs JAX, which is slow to import.
        from crabsafe.convert.tcsam02.equilibrium import start_at_equilibrium

        start_at_equilibrium(inputs, _assessment(inputs), model, tables)
        model, tables = _translate(inputs)
    versions = (inputs.config.version, inputs.info.version, inputs.options.version)
    header = [
        f"Imported from TCSAM02's {Path(config).name}"
        + (f", with the values of {Path(parameters).name}." if parameters else "."),
        "File versions: configuration {}, parameter info {}, options {}.".format(*versions),
        *(fill(note.replace(f"{Path(config).parent}{os.sep}", ""), 96) for note in inputs.notes),
    ]
    write_assessment(Path(out), _assessment(inputs), model, tables, "\n".join(header))
    return inputs.notes


def _assessment(inputs: Inputs) -> Keys:
    analyses: Keys = dict.fromkeys(_ANALYSES, True)
    if inputs.options.reweighting == 1:
        analyses["reweighting"] = {"method": "mcallister_ianelli"}
    return {
        "format_version": FORMAT_VERSION,
        "title": f"Model {inputs.config.scenario}, {inputs.config.last_year + 1} assessment",
        "units": UNITS | {"weight": inputs.data.biology.weight_unit},
        "models": {"base": {}},
        "analyses": analyses,
    }


def _translate(inputs: Inputs) -> tuple[Keys, dict[str, pd.DataFrame]]:
    draft, config = Draft(inputs), inputs.config
    processes = {
        "weight": stock.weight(draft),
        "natural_mortality": stock.natural_mortality(draft),
        "terminal_molt": True,
        "growth": stock.growth(draft),
        "maturation": stock.maturation(draft),
        "recruitment": stock.recruitment(draft),
        "initial": stock.initial(draft),
        "fleets": fleets(draft),
    }
    scoring, tables = observations(draft)
    add_priors(draft)
    add_penalties(draft)
    _keep_estimated(draft)
    model = {
        "description": f"TCSAM02 model {config.scenario}",
        "first_year": config.first_year,
        "last_year": config.last_year,
        "population": stock.population(draft),
        "steps": stock.steps(draft),
        **processes,
        "curves": draft.curves,
        "observations": scoring,
        "penalties": draft.penalties,
        "constants": draft.constants,
        "advice": advice(draft),
        "parameters": draft.parameters,
    }
    at_size = [
        (name, size, value)
        for name, values in draft.at_size.items()
        for size, value in zip(config.midpoints, values, strict=True)
    ]
    tables["at_size"] = pd.DataFrame(at_size, columns=["name", "size", "value"])
    return {key: value for key, value in model.items() if value not in ({}, [])}, tables


def _keep_estimated(draft: Draft) -> None:
    """An estimated parameter that nothing uses stays, so that the fit names it as unidentified."""
    for key, listed in draft.info.lists.items():
        for entry in listed:
            if entry.estimated and entry not in draft.written and key != "pMSE_LnC":
                draft.note(f"{entry.place}: {draft.name(entry)} is estimated, but has no effect.")
