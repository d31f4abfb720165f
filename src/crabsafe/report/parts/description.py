"""The model-description appendix: the equations of the options in use, and only those."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import pandas as pd

from crabsafe.files.config import read_yaml
from crabsafe.report.configs import brief, changed_keys, scorings, walk
from crabsafe.report.markup import count, escape, listing, number, plain, sentence
from crabsafe.report.overlay import class_name, groups, stacked
from crabsafe.report.results import Results
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, see, shows
from crabsafe.resources import resource
from crabsafe.schema.curves import Curve, Form
from crabsafe.schema.model import Model
from crabsafe.schema.observations import COMPOSITION_LIKELIHOODS, TOTAL_LIKELIHOODS
from crabsafe.schema.parameters import DENSITIES, Block, Covariate, Deviations, Penalty, Prior
from crabsafe.schema.population import Season

_EVENTS = {"mating": "MMB is taken", "molt": "Crab molt and grow", "move": "Crab move"}
_LIKELIHOODS = {"totals": TOTAL_LIKELIHOODS, "compositions": COMPOSITION_LIKELIHOODS}
_MOST_CHANGES = 40


@cache
def equations() -> dict[str, dict[str, str]]:
    return read_yaml(resource("reports/equations.yaml"))


def options(model: Model) -> Iterator[tuple[str, str]]:
    """The entries of equations.yaml, by section and key, that describe a model's dynamics."""
    population, fleets = model.population, model.fleets.values()
    yield "survival", "rates"
    yield from (("survival", season.fishing) for season in model.seasons)
    if any(fleet.selectivity_of == "deaths" for fleet in fleets):
        yield "survival", "selectivity_of_deaths"
    if any(fleet.known_catch for fleet in fleets):
        yield "survival", "known_catch"
    yield "growth", "shells" if len(population.shells) > 1 else "one_shell"
    if population.maturity:
        yield "growth", "terminal_molt" if model.terminal_molt else "maturation"
    for rule in model.growth:
        yield "growth", "matrix" if rule.matrix else rule.distribution
    if model.movement:
        yield "growth", "movement"
    yield from (("recruitment", "recruits"), ("recruitment", model.initial.method))
    yield "recruitment", "mmb"
    for _, block in walk(model):
        if isinstance(block, Block | Covariate):
            yield "time", type(block).__name__.lower()
        elif isinstance(block, Deviations):
            yield "time", f"deviations_{block.effect}"
            if block.sd is not None:
                yield "time", block.process
            yield from (
                ("time", key) for key in ("bias_correction", "random") if getattr(block, key)
            )


def description(results: Results, out: Writer) -> None:
    out.start("description")
    models = {name: results.models[name] for name in results.names}
    _structure(results, out)
    used: dict[tuple[str, str], list[str]] = {}
    for name, model in models.items():
        for option in dict.fromkeys(options(model)):
            used.setdefault(option, []).append(name)
    for section, title in equations()["sections"].items():
        keys = [key for key in equations()[section] if (section, key) in used]
        out.heading(title) if keys else None
        for key in keys:
            names = used[section, key]
            only = f"(Only in {escape(listing(names))}.) " if len(names) < len(models) else ""
            out.say(only + equations()[section][key].strip())
    _curves(models, out)
    _likelihoods(results, out)
    _priors(models, out)
    _parameters(results, out)


def _structure(results: Results, out: Writer) -> None:
    model = results.model
    population, sizes = model.population, model.population.sizes
    classes = [
        f"{axis} ({escape(listing(names))})"
        for axis, names in population.classes.items()
        if len(names) > 1
    ]
    span = f"{plain(sizes[0])} to {plain(sizes[-1])} {escape(results.units.size)}"
    bins, name = f"size ({len(sizes) - 1} bins from {span})", results.preferred.name
    out.heading("Structure")
    table = pd.DataFrame(
        (i + 1, *_step(results, step)) for i, step in enumerate(model.steps)
    ).set_axis(["Step", "What happens", "Share of M", "Fleets with data"], axis=1)
    steps = out.table("steps", f"The steps of a year, model {name}", table)
    out.say(
        f"Model {escape(name)} runs from {model.first_year} to {model.last_year}.",
        f"It holds {population.sexes[0]}s only." * (len(population.sexes) == 1),
        f"Numbers $N$ are kept by {listing([*classes, bins])}.",
        see(steps, f"A year is {count(len(model.steps), 'step')} in order"),
        "Below, $z$ is the midpoint of a size bin and $y$ is the year.",
        shows(_differences(results, out), "how the other models differ from it"),
    )


def _step(results: Results, step: Any) -> tuple[str, str, str]:
    if not isinstance(step, Season):
        return _EVENTS.get(step.event, "Recruits join"), "", ""
    fleets: list[str] = []
    for table in ("observations", "compositions"):
        if len(rows := results.preferred.table(table)):
            fleets += list(rows["fleet"][rows["season"] == step.season].dropna().unique())
    share = brief(step.m_share) if isinstance(step.m_share, float | str) else "a parameter"
    what = f"{sentence(class_name(['season'], [step.season]))} ({step.fishing.replace('_', ' ')})"
    return what, share, ", ".join(dict.fromkeys(fleets)) or "none"


def _differences(results: Results, out: Writer) -> str:
    rows = []
    for name in results.names:
        changes = changed_keys(results, name)
        rows += [(name, key, *map(brief, pair)) for key, pair in changes.items()][:_MOST_CHANGES]
        if len(changes) > _MOST_CHANGES:
            rows.append((name, f"and {len(changes) - _MOST_CHANGES} more", "", ""))
    preferred = results.preferred.name
    table = pd.DataFrame(rows, columns=["Model", "Key", "Its value", f"Value in {preferred}"])
    return out.table("differences", f"How each model differs from {preferred}", table)


def _curves(models: dict[str, Model], out: Writer) -> None:
    uses: dict[tuple[str, str], tuple[Form, dict[str, None]]] = {}
    for model in models.values():
        blocks = [(path, block) for path, block in walk(model) if isinstance(block, Curve)]
        for path, block in blocks:
            named = model.curves.get(block.curve, block)
            if path[0] != "curves" and (form := named.form):
                place = f"{path[2]} of {path[1]}" if path[0] == "fleets" else " ".join(path[:2])
                place = place.removesuffix(" times").replace("_", " ", path[0] != "fleets")
                uses.setdefault((form.curve, form.function), (form, {}))[1][place] = None
    out.heading("Curves of size") if uses else None
    for form, places in uses.values():
        if words := equations()["tabled"].get(form.curve):
            out.say(
                f"The {escape(listing(places, 12))} {'are' if len(places) > 1 else 'is'} {words}"
            )
            continue
        arguments = [*form.required, *form.optional]
        symbols = equations()["symbols"].get(form.function, "").split()
        named_symbols = [f"${s}$ is `{a}`" for s, a in zip(symbols, arguments, strict=False)]
        out.say(
            f"The curve `{form.curve}` gives the {escape(listing(places, 12))}:",
            f"$${form.equation}$$",
            f"Here {listing(named_symbols)}." * bool(named_symbols),
            form.note,
        )
    text = " ".join(form.equation for form, _ in uses.values())
    out.say(*(words for sign, words in equations()["notation"].items() if sign in text))


def _likelihoods(results: Results, out: Writer) -> None:
    scored: dict[str, dict[str, None]] = {}
    for run in results.runs:
        for table, series, given in scorings(results, run):
            kind = "totals" if table in ("catch", "indices", "mortality") else table
            flags = ["bias_correction", "extra_cv", "analytic_sd"]
            flags += ["dispersion"] * (table != "compositions")
            extras = [key for key in flags if given.get(key)]
            for key in (table, kind, f"{kind}.{given.get('likelihood')}", *extras):
                scored.setdefault(key, {})[series] = None
    out.heading("Observations and their likelihoods")
    out.say(equations()["data"]["objective"].strip())
    for key, text in equations()["data"].items():
        if key in scored:
            out.say(text.strip().replace("SERIES", escape(listing(scored[key], 12))))
        for name, likelihood in _LIKELIHOODS.get(key, {}).items():
            if names := scored.get(f"{key}.{name}"):
                out.say(
                    f"The likelihood is `{name}` for {escape(listing(names, 12))}.",
                    f"Up to a constant, each observation adds $${likelihood.equation}$$",
                )


def _priors(models: dict[str, Model], out: Writer) -> None:
    blocks = [block for model in models.values() for _, block in walk(model)]
    names = dict.fromkeys(block.dist for block in blocks if isinstance(block, Prior))
    if not names:
        return
    out.heading("Priors and penalties")
    penalties = {
        (
            block.name,
            block.of or " ".join(filter(None, [block.process, block.fleet, block.curve])),
            _density(block),
            plain(block.weight),
        ): None
        for block in blocks
        if isinstance(block, Penalty)
    }
    table = pd.DataFrame(list(penalties), columns=["Penalty", "Of", "Density", "Weight"])
    out.say(
        "Each adds its weight times the negative log density of a parameter, a formula or a",
        "curve, $x$. The densities in use are these.\n\n"
        + "\n".join(f"- {sentence(name)}: ${DENSITIES[name][1]}$" for name in names),
    )
    out.say(shows(out.table("penalties", "The penalties", table), "the penalties"))


def _density(prior: Prior) -> str:
    return ", ".join([prior.dist, *(f"{k} {brief(v)}" for k, v in prior.arguments().items())])


def _parameters(results: Results, out: Writer) -> None:
    run = results.preferred
    rows = stacked([run], "parameters")
    rows["stem"] = rows["name"].where(
        rows["kind"] != "deviation", rows["name"].str.rsplit("[", n=1).str[0]
    )
    rows["stem"] = rows["stem"].mask(
        (rows["kind"] == "value") | (rows["name"].str.count(r"\[") > 1),
        rows["name"].str.replace(r"\[\d+\]$", "", regex=True),
    )
    table = pd.DataFrame(
        {
            "Parameter": stem,
            "Number": len(part),
            "Estimated": int(part["estimated"].sum()),
            "Value": " to ".join(
                dict.fromkeys(number(v) for v in (part["value"].min(), part["value"].max()))
            ),
            "Scale": part["scale"].iloc[0],
            "Phase": part["phase"].max(),
        }
        for (stem,), part in groups(rows, ["stem"])
    )
    formats: Formats = {"": 0}
    caption = (
        f"Every parameter of model {run.name}, fixed or estimated\nA list, such as yearly "
        "deviations, has one row with its range. Phase 0 is fixed."
    )
    out.heading("Parameters")
    out.say(
        shows(
            out.table("all-parameters", caption, table, [run], formats),
            "every parameter",
        )
    )
