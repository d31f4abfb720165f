"""Section G: the distribution of the OFL, and the ABC."""

import numpy as np

from crabsafe.report.distribution import Distribution, distribution, log_sd
from crabsafe.report.marks import Mark, Panel, histogram, limit
from crabsafe.report.markup import percent
from crabsafe.report.parts.ofl import with_pounds
from crabsafe.report.quantities import heading
from crabsafe.report.results import Results
from crabsafe.report.style import nth
from crabsafe.report.writer import Writer, shows


def abc(results: Results, out: Writer) -> None:
    found = distribution(results)
    out.start("abc", at_end=True)
    spread = _spread(results, out, found)
    by_buffer = (
        f"With a buffer of {out.cite('buffer')} below the OFL, **the ABC is "
        f"{with_pounds(out, 'abc')}**."
    )
    maximum = ""
    if found:
        maximum = (
            "The maximum permissible ABC, at which the chance of exceeding the OFL (P\\*) is "
            f"{percent(found.p_star)}, is {out.cite('max_abc')}."
        )
        if results.preferred.value("abc") > found.max_abc:
            maximum += " **The ABC by buffer is above that maximum.**"
        figure = _figure(results, out, found)
        out.say(spread, shows(figure, "the distribution, which leaves out doubt about the model"))
    else:
        out.say(spread)
    out.say(by_buffer, maximum, shows(out.appendix("buffers"), "the buffers of past years"))
    out.say(shows(out.appendix("fallback"), "the advice under lower tiers"))
    out.start("summary-distribution")
    out.say(spread)
    out.start("summary-abc")
    out.say(by_buffer, maximum)


def _spread(results: Results, out: Writer, found: Distribution | None) -> str:
    if not found:
        return "The fit gives the OFL no standard error, so its distribution is not known."
    posterior = results.preferred_analysis("posterior")
    sentences = [
        f"The standard error of the OFL is {out.cite('ofl_se')}, by the delta method."
        * ("ofl_se" in out.content.values),
        f"From {found.source}, its 95% interval is {out.cite('ofl_lower')} to "
        f"{out.cite('ofl_upper')}.",
        "The posterior has not converged, and is not used." * bool(posterior and posterior.flaw),
    ]
    return " ".join(filter(None, sentences))


def _figure(results: Results, out: Writer, found: Distribution) -> str:
    run, panels, key = results.preferred, [], f"From {found.source}"
    for i, (quantity, threshold) in enumerate((("ofl", "abc"), ("projected_mmb", "msst"))):
        if found.draws is None:
            z = np.linspace(-3.5, 3, 131)
            x = run.value(quantity) * np.exp(log_sd(run, quantity) * z)
            shape = Mark("line", x, np.exp(-(z**2) / 2) / x, key, nth(0))
        else:
            shape = histogram(found.draws[quantity], key)
        shape.y = shape.y / np.max(shape.y, initial=1e-300)
        marks = [
            shape,
            limit(run.value(quantity), "Estimate"),
            limit(run.value(threshold), threshold.upper(), nth(1 + 3 * i)),
        ]
        panels.append(Panel("", heading(results, quantity), "Relative density", marks))
    caption = f"Distributions of the OFL and of MMB for {results.year(results.advice_year)}"
    return out.figure("distributions", caption, panels, [run])
