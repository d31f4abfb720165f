"""Write a model as GMACS's input files."""

import math
import re
import tempfile
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax
import numpy as np

from crabsafe.convert.gmacs import export_biology as biology
from crabsafe.convert.gmacs.export_data import Observations
from crabsafe.convert.gmacs.export_fleets import fleets
from crabsafe.convert.gmacs.export_recruitment import recruitment
from crabsafe.convert.gmacs.export_values import Source, changed, fixed
from crabsafe.convert.gmacs.import_observations import catch_constant
from crabsafe.convert.gmacs.importer import import_gmacs
from crabsafe.convert.gmacs.inputs import WINDOWS, Data, Inputs, Projection, Setup, Survey, Varying
from crabsafe.convert.gmacs.values import LOG_ROOT_2PI, tidy
from crabsafe.convert.gmacs.write import render
from crabsafe.extract.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.model.problem import Problem, build_problem
from crabsafe.schema.errors import InputError
from crabsafe.schema.parameters import Parameter
from crabsafe.schema.population import Season
from crabsafe.summarise.fits import objective_table

_ACCIDENTS = {
    "ofl_catch_rate": "capture",
    "closed_year_handling_mortality": "zero",
    "fishing_seasons": "repeat",
}


def export_gmacs(assessment: Path, out: Path, model: str | None = None) -> list[str]:
    """Write a model at its starting values to the new folder `out`, and return notes on it.

    What GMACS cannot express is replaced by the nearest thing that it can, and listed.
    """
    out, folder = Path(out), Folder(Path(assessment))
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: already exists and is not empty. Name a new folder.")
    name = model or folder.assessment.preferred_model
    problem, tables = _load(folder, name)
    s = Source(problem)
    inputs = _inputs(s, folder, name, tables)
    notes = [f"Not expressed: {loss}" for loss in s.losses] or [
        "GMACS can express the whole model."
    ]
    header = "\n".join(textwrap.fill(note, 96, subsequent_indent="  ") for note in notes)
    files = render(inputs, f"Model {name}.\n{header}")
    notes.append(_read_back(s, problem, files, inputs.version))
    out.mkdir(parents=True, exist_ok=True)
    _write(out, files)
    return notes


def _load(folder: Folder, name: str) -> tuple[Problem, Any]:
    tables = assemble(folder)
    return build_problem(
        folder.model(name), tables, folder.assessment.units, f"model {name}"
    ), tables


def _write(out: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (out / name).write_text(text, encoding="utf-8", newline="\n")


def _word(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9.-]+", "_", text).strip("_") or "unnamed"


def _inputs(s: Source, folder: Folder, name: str, tables: Any) -> Inputs:
    data = _dimensions(s, name)
    biology.weight_and_maturity(s, data)
    biology.natural_mortality(s, data)
    biology.growth(s, data)
    version = 31 if recruitment(s, data) else 34
    observations = Observations(s, data, tables)
    observations.add_all()
    if not data.catch:
        raise InputError(f"model {name}: GMACS needs a catch series. {' '.join(s.losses)}")
    fleets(s, data)
    _keep_unused(s, data)
    _carry_constants(s, data, observations.frames)
    for penalty in s.penalties:
        s.lose(f"The penalty '{penalty.name}' has no counterpart, and is left out.")
    s.control.penalties = {n: s.control.penalties.get(n, 0.0) for n in range(1, 14)}
    if s.model.estimation.reweight:
        s.lose("estimation.reweight: GMACS uses the sample sizes as they stand.")
    units, stem = folder.assessment.units, _word(name) if name.lower() != "gmacs" else "model"
    paths = (Path(f"{stem}.{extension}") for extension in ("dat", "ctl", "prj"))
    labels = (units.biomass, units.numbers, folder.assessment.title)
    setup = Setup(*paths, *map(_word, labels))  # type: ignore[arg-type]
    return Inputs(version, replace(setup, uses_pin=True), data, s.control, _projection(s))


def _dimensions(s: Source, name: str) -> Data:
    model, population = s.model, s.model.population
    shells = len(population.shells)
    lacks = {
        "areas": len(population.areas) > 1,
        "a model of females alone": population.sexes[0] != "male",
        "more than two shell conditions": shells > 2,
        "shell conditions together with maturity states": shells > 1 and population.maturity,
        "more than one molt or recruitment a year": model.count("molt") + model.count("recruit")
        > 2,
    }
    if any(lacks.values()):
        what = " or ".join(key for key, found in lacks.items() if found)
        raise InputError(f"model {name}: GMACS cannot express {what}. Export another --model.")
    seasons, events = _seasons(model.steps)
    s.seasons = {season.season: j for j, season in enumerate(seasons, 1)}
    s.hold(model.steps, "steps.m_share", biology.GIVEN_ONLY)
    for season in seasons:
        if season.fishing in ("pulse", "exploitation"):
            s.lose(f"steps.{season.season}: GMACS has no {season.fishing}, so it is continuous.")
    shares = np.array([s.yearly(season.m_share)[:-1] for season in seasons]).T
    return Data(
        *(
            model.first_year,
            model.last_year,
            len(population.sexes),
            shells,
            1 + population.maturity,
        ),
        *(events["recruit"], events["molt"], events["mating"], 1),
        [int(s.grid.bin_of(population.max_size.get(sex, np.inf))) + 1 for sex in population.sexes],
        s.grid.edges,
        np.round(shares, 14),
        [_word(fleet) for fleet in model.fleets],
        [int(season.fishing != "capture_pulse") for season in seasons],
    )


def _seasons(steps: list[Any]) -> tuple[list[Season], dict[str, int]]:
    """GMACS's seasons run mating, deaths, molt, recruitment. Empty ones keep any other order."""
    seasons: list[Season] = []
    events: dict[str, int] = {}
    order, stage = {"mating": 0, "molt": 2, "recruit": 3}, 4
    for step in steps:
        rank = 1 if isinstance(step, Season) else order[step.event]
        if rank <= stage:
            seasons.append(Season(season=""))
        if isinstance(step, Season):
            seasons[-1] = step
        else:
            events[step.event] = len(seasons)
        stage = rank
    return seasons, events


def _keep_unused(s: Source, data: Data) -> None:
    """An estimated parameter that nothing uses becomes the q of an index without rows."""
    others = [value for key, value in s.model if key not in ("parameters", "curves")]
    used = {id(part) for part in s.walk([*others, s.structure.scorings])}
    for name, spec in s.model.parameters.items():
        if isinstance(spec, Parameter) and id(spec) not in used and s.is_estimated(spec):
            data.index_kinds.append(1)
            q = s.varying(spec, name, "q")
            s.control.surveys.append(Survey(q=q, cv=Varying(fixed(1e-4, logged=True))))


def _carry_constants(s: Source, data: Data, frames: dict[str, int]) -> None:
    """GMACS adds a constant for each catch row before the first year, which can carry ours."""
    emphasis = s.control.catch_emphasis
    default = int(np.argmax(emphasis))
    for group in ("catch", "compositions"):
        for name, amount in s.model.constants.get(group, {}).items():
            n = frames[name] if name in frames and emphasis[frames[name]] else default
            each = amount / emphasis[n] if emphasis[n] else math.inf
            if abs(each) > 3e4:
                s.lose(f"constants.{group}.{name} is left out.")
                continue
            rows = math.ceil(max(-each / 3, each / LOG_ROOT_2PI, 1))
            cv = math.sqrt(math.expm1(math.exp(2 * (each / rows - LOG_ROOT_2PI))))
            assert math.isclose(rows * catch_constant(cv), each, abs_tol=1e-9)
            row = data.catch[n][0]._replace(year=data.first_year - 1, value=0, effort=0, cv=cv)
            data.catch[n][:0] = [row] * rows


def _projection(s: Source) -> Projection:
    advice, grid = s.model.advice, s.grid
    allowed = ("tier", "directed", "target", "gamma", "natural_mortality", "alpha", "beta")
    s.only(advice, "advice", *allowed, "buffer", "years", "fleets", "iterations", *_ACCIDENTS)
    for name, own in advice.fleets.items():
        for key in changed(own, "female_ratio"):
            s.lose(f"advice.fleets.{name}.{key} has no counterpart, and is left out.")
    for key, accident in _ACCIDENTS.items():
        if getattr(advice, key) != accident:
            s.lose(f"advice.{key}: GMACS always computes the OFL as '{accident}' does.")
    first = s.control.mortality[0].parameter
    if advice.tier == 4 and first:
        given = advice.natural_mortality
        if given is None or not math.isclose(s.yearly(given)[-2], first.base.value):
            s.lose("advice.natural_mortality: GMACS takes the base M of mature males.")
    windows = {}
    for name in WINDOWS:
        key = {"sex_ratio": "recruitment"}.get(name, name)
        key = "biomass" if key == "recruitment" and advice.tier == 4 else key
        years = grid.years[:-1][grid.year_mask(getattr(advice.years, key))[:-1]].tolist() or [
            grid.last
        ]
        if years[-1] - years[0] >= len(years) or (name == "growth" and len(years) > 1):
            s.lose(f"advice.years.{key}: GMACS takes one run of years, and one year for growth.")
        windows[name] = (years[0], years[-1])
    held = [int(name not in advice.directed) for name in s.model.fleets]
    rule = (advice.alpha, advice.beta, advice.gamma, tidy(1 - advice.buffer))
    return Projection(held, windows, advice.target, advice.tier, *rule)


def _read_back(s: Source, problem: Problem, files: dict[str, str], version: float) -> str:
    """Import the files again, and say how near their model is to the one that was exported."""
    with tempfile.TemporaryDirectory() as scratch:
        _write(Path(scratch), files)
        try:
            import_gmacs(Path(scratch), Path(scratch) / "again")
            again, _ = _load(Folder(Path(scratch) / "again"), "base")
        except InputError as error:
            return f"The files could not be checked by importing them: {error}".replace(
                scratch, "."
            )
    outputs = jax.device_get(again.structure.outputs(again.start, again.arguments))
    ours = objective_table(problem, s.outputs.scores).objective.sum()
    theirs = objective_table(again, outputs.scores).objective.sum()
    mmb = outputs.series["mmb"][:-1]
    gap = np.abs(mmb - s.outputs.series["mmb"][:-1]).max() / mmb.max()
    same_mmb = "is the same" if gap < 1e-6 else f"differs by up to {gap:.2%} of its peak"
    return (
        f"The files are for GMACS 2.20.{version}. Read back at the starting values, they give an "
        f"objective of {theirs:.6f} against the model's {ours:.6f}, and MMB {same_mmb}."
    )
