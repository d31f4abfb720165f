"""The title page's notices, and the warnings that head the chapter and any appendix alone."""

from crabsafe.files.parquet import SUMMARY, read_results
from crabsafe.report.markup import escape, listing, number
from crabsafe.report.results import Results
from crabsafe.report.writer import Writer


def front(results: Results, out: Writer) -> None:
    report = results.assessment.report
    out.start("front")
    if report.draft:
        out.say(
            "*This is a draft, distributed only for review before dissemination. No agency has",
            "formally disseminated it, and it states no agency's determination or policy.*",
        )
    out.say(escape(report.notice or ""))
    if report.authors:
        cited = [listing(report.authors, 99), report.date, results.assessment.title]
        out.say(
            "**Suggested citation:**",
            *(f"{escape(words.rstrip('.'))}." for words in cited if words),
            "Stock Assessment and Fishery Evaluation (SAFE) chapter"
            + ", draft" * report.draft
            + ".",
        )
    else:
        out.content.unwritten.append("The authors (`report.authors` in `assessment.yaml`)")


def warnings(results: Results, out: Writer) -> None:
    out.start("warnings")
    data = results.path / "data"
    if (data / SUMMARY).is_file() and read_results(data)[1].get("simulated"):
        out.say("> **The data are simulated.** Nothing here describes a real stock.")
    for kind in ("posterior", "projection"):
        for run in results.analysis(kind):
            if run.summary["converged"] is False:
                out.say(f"> **The {kind} of model {escape(run.name)} has not converged.**")
    for run in results.fits.values():
        if warning := run.summary["advice_warning"]:
            out.say(f"> **The advice of model {escape(run.name)} is in doubt.** {escape(warning)}")
        if run.flaw:
            gives_advice = run is results.preferred
            out.say(
                f"> **Model {escape(run.name)} did not converge.** Its largest gradient is",
                f"{number(run.summary['max_gradient'], 2)}.",
                "Its Hessian is not positive definite."
                * (run.summary["positive_definite"] is False),
                "Its numbers are marked wherever they appear.",
                "**The advice comes from this model, and should not be used.**" * gives_advice,
            )
