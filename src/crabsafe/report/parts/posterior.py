"""The appendix on the posterior."""

from functools import partial

import numpy as np

from crabsafe.report.marks import YEAR, Mark, Panel, histogram, limit, spread
from crabsafe.report.markup import count, escape, fixed, number, percent
from crabsafe.report.overlay import groups
from crabsafe.report.parts.estimates import SERIES
from crabsafe.report.quantities import QUANTITIES, heading, unit_of
from crabsafe.report.results import Results, Run
from crabsafe.report.style import GUIDE, nth
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, shows

_COLUMNS = {"estimate": "Estimate", "median": "Median", "sd": "SD", "lower": "2.5%"}
_COLUMNS |= {"upper": "97.5%", "rhat": "R-hat", "ess_bulk": "ESS"}
_FORMATS: Formats = {"R-hat": 3, "ESS": 0, "": number}
_CHAINS_DRAWN, _MARGINALS, _WORST = 8, 10, 5


def headline(run: Run) -> str:
    found = run.summary
    verdict = "converged" if found["converged"] else "**has not converged**"
    return (
        f"The posterior of model {escape(run.name)} {verdict}: over "
        f"{count(found['chains'], 'chain')}, the largest R-hat is {fixed(found['max_rhat'], 3)} "
        f"and the smallest effective sample size is {fixed(found['min_ess'], 0)}, with "
        f"{count(found['divergences'], 'divergence')}."
    )


def posterior(results: Results, out: Writer) -> None:
    out.start("posterior")
    for run in results.analysis("posterior"):
        out.heading(f"Model {run.label}")
        out.caution(run)
        out.say(
            headline(run),
            shows(_chains(out, run), "how each chain fared"),
            shows(_traces(results, out, run), "their paths"),
        )
        rows = run.tables["advice"]
        rows = rows.assign(quantity=rows["quantity"].map(partial(heading, results)))
        caption = f"The posterior of the management quantities, model {run.name}"
        table = picked(rows, {"quantity": "Quantity"} | _COLUMNS)
        out.say(
            shows(
                out.table(f"posterior-{run.name}", caption, table, [run], _FORMATS), "the advice"
            ),
            f"The chance that the stock is overfished is {percent(run.summary['p_overfished'])},",
            "and that its projected MMB is below the MSST,",
            f"{percent(run.summary['p_projected_below_msst'])}.",
            shows(_history(results, out, run), "MMB and recruitment"),
        )
        out.say(
            shows(_parameters(out, run), "the parameters"),
            shows(_marginals(results, out, run), "their distributions"),
        )


def _chains(out: Writer, run: Run) -> str:
    names = {"chain": "Chain", "draws": "Draws", "step_size": "Step size"}
    names |= {"acceptance": "Acceptance", "divergences": "Divergences"}
    names |= {"at_max_depth": "At the greatest depth", "gradients": "Gradients"}
    table = picked(run.tables["chains"], names)
    return out.table(f"chains-{run.name}", f"The chains of model {run.name}", table, [run])


def _traces(results: Results, out: Writer, run: Run) -> str:
    panels = []
    for quantity in ("mmb", "ofl"):
        marks = []
        for i, ((chain,), rows) in enumerate(groups(run.tables["draws"], ["chain"])):
            rows, style = rows.iloc[:: 1 + len(rows) // 250], nth(i)
            if i < _CHAINS_DRAWN:
                marks.append(Mark("points", rows["draw"], rows[quantity], f"Chain {chain}", style))
        name, unit = QUANTITIES[quantity], unit_of(results, quantity)
        panels.append(Panel("", "Draw", name, marks, unit, zero=False))
    caption = f"Draws of MMB and the OFL by chain, model {run.name}\nLong chains are thinned."
    return out.figure(f"traces-{run.name}", caption, panels, [run])


def _history(results: Results, out: Writer, run: Run) -> str:
    panels = []
    for (quantity,), rows in groups(run.tables["series"], ["quantity"]):
        marks = [
            spread(rows, "Posterior median", nth(0)),
            Mark("line", rows["year"], rows["estimate"], "Estimate", nth(1)),
        ]
        panels.append(Panel("", YEAR, SERIES[quantity], marks, rows["unit"].iloc[0]))
    caption = f"The posterior of MMB and recruitment, model {run.name}\nBands are 95% intervals."
    return out.figure(f"posterior-series-{run.name}", caption, panels, [run])


def _parameters(out: Writer, run: Run) -> str:
    rows = run.tables["parameters"]
    worst = rows.index.isin(rows.nsmallest(_WORST, "ess_bulk").index)
    table = picked(rows[(rows["kind"] != "deviation") | worst], {"name": "Parameter"} | _COLUMNS)
    caption = (
        f"The posterior of the parameters, model {run.name}\nYearly deviations are left out, "
        f"unless they are among the {_WORST} parameters with the smallest ESS."
    )
    return out.table(f"posterior-parameters-{run.name}", caption, table, [run], _FORMATS)


def _marginals(results: Results, out: Writer, run: Run) -> str:
    rows, draws = run.tables["parameters"], run.tables["parameter_draws"]
    rows = rows[rows["kind"] != "deviation"]
    shift = ((rows["median"] - rows["estimate"]) / rows["sd"]).abs()
    rows = rows.loc[shift.nlargest(_MARGINALS).index].sort_index().set_index("name")
    scales = results.fits[run.name].tables["parameters"].set_index("name")["scale"]
    panels = []
    for (name,), part in groups(draws[draws["name"].isin(rows.index)], ["name"]):
        logged, estimate = scales.get(name) == "log", rows.loc[name, "estimate"]
        marks = [
            histogram(part["estimate"], "Draws"),
            limit(np.log(estimate) if logged else estimate, "Estimate", GUIDE),
        ]
        panels.append(Panel(name, "Log of the value" if logged else "Value", "Draws", marks))
    caption = (
        f"Posterior distributions of the parameters, model {run.name}\nDeviations aside, these are "
        "the ones whose medians are farthest from their estimates."
    )
    return out.figure(f"marginals-{run.name}", caption, panels, [run])
