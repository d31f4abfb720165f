"""Section E.4: the results, in the order of the chapter."""

from functools import partial

from crabsafe.report.parts import (
    comparison,
    compositions,
    convergence,
    estimates,
    missing_survey,
    posterior,
    processes,
    profiles,
    retrospective,
    self_test,
    sensitivity,
    totals,
)
from crabsafe.report.results import Results
from crabsafe.report.writer import Writer, shows


def evaluation(results: Results, out: Writer) -> None:
    comparison.models(results, out)
    out.say(
        *map(convergence.jitter_sentence, results.analysis("jitter")),
        shows(out.appendix("convergence"), "the diagnostics of convergence"),
    )
    out.start("parameters", at_end=True)
    comparison.parameters(results, out)
    out.start("fits", at_end=True)
    totals.main_fits(results, out)
    compositions.main_fits(results, out)
    out.start("estimates", at_end=True)
    processes.processes(results, out)
    estimates.estimates(results, out)
    out.start("retrospective", at_end=True)
    retrospective.main_text(results, out)
    if not results.analysis("retrospective"):
        out.say("No retrospective analysis was run.")
    history = estimates.historical(results, out)
    out.say(shows(history, "MMB against that of earlier assessments"))
    out.start("uncertainty", at_end=True)
    out.say(
        "Standard errors come from the inverse of the Hessian, and reach derived quantities by the",
        "delta method. They take the model's structure, weights and fixed parameters as known.",
    )
    out.say(
        *map(missing_survey.headline, results.analysis("missing_survey")),
        shows(out.appendix("missing-survey"), "the analyses of a missing survey"),
    )
    for kind, headline, appendix in (
        ("posterior", posterior.headline, "posterior"),
        ("profile", partial(profiles.headline, results), "convergence"),
        ("self_test", self_test.headline, "self-test"),
        ("sensitivity", sensitivity.headline, "sensitivity"),
    ):
        for run in results.analysis(kind):
            out.say(headline(run), shows(out.appendix(appendix), "the details"))
            out.caution(run)
