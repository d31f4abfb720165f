"""Turn a folder of GMACS inputs into an assessment."""

import textwrap
from pathlib import Path

from crabsafe.convert.gmacs import import_biology as biology
from crabsafe.convert.gmacs.estimates import read_estimates, row_vectors, set_start
from crabsafe.convert.gmacs.import_fleets import female_ratio, fleets
from crabsafe.convert.gmacs.import_observations import observations
from crabsafe.convert.gmacs.import_recruitment import initial, recruitment
from crabsafe.convert.gmacs.import_units import settle_units
from crabsafe.convert.gmacs.inputs import Inputs
from crabsafe.convert.gmacs.read import read_inputs
from crabsafe.convert.gmacs.values import Draft, Keys, one_or_list, tidy
from crabsafe.files.folder import write_assessment
from crabsafe.schema import FORMAT_VERSION
from crabsafe.schema.advice import Advice
from crabsafe.schema.base import validate
from crabsafe.schema.errors import InputError
from crabsafe.schema.model import Model

_ANALYSES = ("retrospective", "missing_survey", "reweighting")


def import_gmacs(
    directory: Path, out: Path, version: str | None = None, parameters: Path | None = None
) -> list[str]:
    """Write the run in `directory` as the assessment `out`, and return notes for its author.

    `parameters` is a .par, .pin or Gmacsall.out whose values replace the control file's.
    """
    draft, model = translate_folder(Path(directory), version, parameters)
    factor = min(max(draft.inputs.setup.jitter, 0.1), 0.3)
    assessment = {
        "format_version": FORMAT_VERSION,
        "title": draft.inputs.setup.stock.replace("_", " "),
        "units": draft.units,
        "models": {"base": None},
        "analyses": dict.fromkeys(_ANALYSES, True) | {"jitter": {"factor": factor}},
    }
    lines = [textwrap.fill(note, 96, subsequent_indent="  ") for note in draft.notes]
    header = "\n".join([f"Imported from GMACS ({draft.inputs.setup.control.name}).", *lines])
    write_assessment(Path(out), assessment, model, draft.tables(), header)
    return draft.notes


def translate_folder(
    directory: Path, version: str | None = None, parameters: Path | None = None
) -> tuple[Draft, Keys]:
    """The tables and notes of a run, and the keys of its model."""
    inputs, assumption = read_inputs(directory, version)
    moved = set_start(inputs)
    d = Draft(inputs)
    d.note(assumption)
    if parameters is None and inputs.setup.uses_pin and (directory / "gmacs.pin").exists():
        parameters = directory / "gmacs.pin"
        d.note(
            "gmacs.dat asks for the pin file. To start from the control file, set that flag to 0."
        )
    if parameters is not None:
        path = Path(parameters) if Path(parameters).exists() else directory / parameters
        read_estimates(inputs, path if path.exists() else Path(parameters))
        d.note(f"The starting values are those of {path.name}.")
    elif (directory / "gmacs.pin").exists():
        d.note(
            "The starting values are the control file's. GMACS would take them from the gmacs.pin "
            "in this folder: to do that too, import with --parameters gmacs.pin."
        )
    model = _translate(d)
    if parameters is None and (lines := sorted({row.line for row in moved if d.is_placed(row)})):
        d.note(
            "As in GMACS, values outside their bounds start in the middle of them: control file "
            f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}."
        )
    if version is None and any(note.startswith("UNCHECKED") for note in d.notes):
        raise InputError(
            f"{directory}: the files have the layout of GMACS 2.20.35 to 2.20.40. From 2.20.37, "
            "fishery compositions of both sexes are weighted by F, and no public output lets us "
            "check that. Give --gmacs-version to import them as the change log describes."
        )
    validate(Model, model, f"{inputs.setup.control}, as imported")
    return d, model


def _translate(d: Draft) -> Keys:
    d.units = settle_units(d)
    model: Keys = {"first_year": d.first, "last_year": d.last}
    model |= {"population": biology.population(d), "steps": biology.steps(d)}
    model |= {"parameters": d.parameters, "curves": d.curves}
    model |= {"weight": biology.weight(d), **biology.maturity(d)}
    model |= {"natural_mortality": biology.natural_mortality(d), **biology.growth(d)}
    model |= {"recruitment": recruitment(d), "initial": initial(d), "fleets": fleets(d)}
    model |= {"observations": observations(d), "penalties": d.penalties}
    model |= {"constants": d.constants, "advice": _advice(d)}
    biology.check_equilibrium(d)
    _keep_unused(d)
    if peel := d.inputs.setup.peel:
        d.note(f"gmacs.dat peels {peel} years, so the model ends in {d.last}.")
    return {key: value for key, value in model.items() if value not in ({}, [])}


def _keep_unused(d: Draft) -> None:
    """Parameters that GMACS estimates without using them still add their priors."""
    c = d.control
    for name, p in c.core.items():
        d.keep_unused(name, p.base)
    for n, survey in enumerate(c.surveys, 1):
        for row in survey.q.rows if survey.q else ():
            d.keep_unused(f"catchability_index_{n}", row)
    stems = {"G_pars_est": "growth", "M_pars_est": "M", "S_pars_est": "selectivity"}
    for name, rows, logged in row_vectors(c).values():
        for row in rows:
            if name in stems or name == "log_add_cv":
                d.keep_unused(f"unused_{stems.get(name, 'extra_cv')}", row, logged)
            elif name == "log_vn" and row.estimated and not d.is_placed(row):
                d.refuse("an estimated sample size multiplier without compositions", row.line)


def _advice(d: Draft) -> Keys:
    inputs: Inputs = d.inputs
    p = inputs.projection
    fishing = [k for k in range(1, len(d.fleets) + 1) if d.data.cells(k, d.last)]
    directed = [d.fleets[k - 1] for k in fishing if not p.held[k - 1]]
    if not directed:
        raise InputError(
            f"{inputs.setup.projection}, reference points: no fleet with catch is directed. Set "
            "the directed fleet's flag to 0."
        )
    keys: Keys = {"tier": p.tier, "directed": one_or_list(directed)}
    if p.tier == 3:
        keys["target"] = tidy(p.target)
    else:
        name = biology.mortality_name(d, 1)
        keys["gamma"] = tidy(p.gamma)
        keys["natural_mortality"] = name + ".base" * ("blocks" in d.parameters[name])
        if len(directed) > 1 and inputs.version < 18:
            d.note("F_MSY is shared among the directed fleets, as it is from GMACS 2.20.18 on.")
    keys |= {"alpha": tidy(p.alpha), "beta": tidy(p.beta), "buffer": tidy(1 - p.abc_share)}
    windows = {name: d.window(*span) for name, span in p.windows.items() if name != "sex_ratio"}
    windows |= {"biomass": windows["recruitment"]} if p.tier == 4 else {}
    defaults = Advice.model_validate({"tier": 3, "directed": "any"}).model_dump()
    keys["years"] = {k: years for k, years in windows.items() if years != defaults["years"][k]}
    if d.data.sexes == 2:
        keys["fleets"] = {d.fleets[k - 1]: {"female_ratio": female_ratio(d, k)} for k in fishing}
    keys |= {"iterations": 10, "ofl_catch_rate": "capture"}
    keys |= {"closed_year_handling_mortality": "zero", "fishing_seasons": "repeat"}
    always = ("tier", "directed")
    return {k: x for k, x in keys.items() if k in always or x not in (defaults[k], {})}
