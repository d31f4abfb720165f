"""Projections, and what they say of the stock's status."""

from crabsafe.report.results import Results
from crabsafe.report.writer import Writer


def approaching(results: Results, out: Writer) -> str:
    """Whether the stock is approaching an overfished condition, as Markdown."""
    run = results.preferred
    side = "below" if run.value("projected_mmb") < run.value("msst") else "not below"
    return (
        "**Whether the stock is approaching an overfished condition was not evaluated,** since no "
        f"stochastic projection was run. MMB projected for {out.cite('year')} at F~OFL~ is "
        f"{out.cite('projected_mmb')}, {side} the MSST."
    )
