"""The distribution of the OFL, and the ABC."""

from statistics import NormalDist

import numpy as np

from crabsafe.report.marks import Mark, Panel, interval, limit
from crabsafe.report.markup import amount, escape, percent
from crabsafe.report.parts.ofl import with_pounds
from crabsafe.report.quantities import heading
from crabsafe.report.results import Results
from crabsafe.report.style import nth
from crabsafe.report.writer import Writer, see

P_STAR = 0.49


def _sigma(results: Results, quantity: str) -> float:
    """The log-scale standard deviation that goes with a delta-method standard error."""
    value = results.preferred.value(quantity)
    cv = results.preferred.value(quantity, "se") / value if value > 0 else np.nan
    return float(np.sqrt(np.log1p(cv**2))) if 0 < cv < 10 else np.nan


def _weight(results: Results, value: float) -> str:
    flaw = results.preferred.flaw
    return escape(amount(value, results.units.biomass) + f" ({flaw})" * bool(flaw))


def abc(results: Results, out: Writer) -> None:
    run, sigma = results.preferred, _sigma(results, "ofl")
    distribution = "The fit gives the OFL no standard error, so its distribution is not known."
    maximum = figure = ""
    out.start("abc", at_end=True)
    if np.isfinite(sigma):
        ends = interval(run.value("ofl"), run.value("ofl", "se") / run.value("ofl"))
        distribution = (
            f"The standard error of the OFL is {out.cite('ofl_se')}, by the delta method. Taken as "
            f"lognormal, its 95% interval is {_range(results, ends)}."
        )
        largest = run.value("ofl") * np.exp(sigma * NormalDist().inv_cdf(P_STAR))
        out.content.values["max_abc"] = amount(largest, results.units.biomass)
        maximum = (
            f"The maximum permissible ABC, at which the chance of exceeding the OFL (P\\*) is "
            f"{percent(P_STAR)}, is {_weight(results, largest)}."
        )
        figure = _densities(results, out)
    by_buffer = (
        f"With a buffer of {out.cite('buffer')} below the OFL, **the ABC is "
        f"{with_pounds(out, 'abc')}**."
    )
    out.say(distribution, see(figure, "That covers only the uncertainty within the model"))
    out.say(maximum, by_buffer, see(out.appendix("buffers"), "Past buffers are listed"))
    out.start("summary-distribution")
    out.say(distribution)
    out.start("summary-abc")
    out.say(by_buffer, maximum)


def _range(results: Results, ends: tuple[np.ndarray, np.ndarray]) -> str:
    return " to ".join(_weight(results, float(end[0])) for end in ends)


def _densities(results: Results, out: Writer) -> str:
    run, panels = results.preferred, []
    for i, (quantity, mark) in enumerate((("ofl", "abc"), ("projected_mmb", "msst"))):
        sigma = _sigma(results, quantity)
        z = np.linspace(-3.5, 3, 131)
        x = run.value(quantity) * np.exp(sigma * z)
        density = np.exp(-(z**2) / 2) / x
        marks = [
            Mark("line", x, density / density.max(), "Lognormal approximation", nth(0)),
            limit(run.value(mark), mark.upper(), nth(1 + i)),
        ]
        panels.append(Panel("", heading(results, quantity), "Relative density", marks))
    caption = f"Distributions of the OFL and of MMB for {results.year(results.advice_year)}"
    return out.figure("distributions", caption, panels, [run])
