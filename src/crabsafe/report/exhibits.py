"""Drawing everything that the chapter takes from the results."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path

import matplotlib

from crabsafe.files.config import Folder
from crabsafe.report.content import FILE, Content, exhibit_files
from crabsafe.report.parts import (
    abc,
    bridge,
    compositions,
    convergence,
    data,
    description,
    evaluation,
    fallback,
    front,
    growth,
    missing_survey,
    ofl,
    outlook,
    posterior,
    raw_records,
    record,
    self_test,
    sensitivity,
    side_by_side,
    summary,
    totals,
)
from crabsafe.report.results import Results
from crabsafe.report.style import RC
from crabsafe.report.values import named_values
from crabsafe.report.writer import Writer

Part = Callable[[Results, Writer], None]
APPENDICES: dict[str, Part] = {
    "description": description.description,
    "missing-survey": missing_survey.missing_survey,
    "availability": side_by_side.availability,
    "catchability": side_by_side.catchability,
    "fishery-totals": totals.fishery_totals,
    "survey-totals": totals.survey_totals,
    "growth-maturity": growth.growth_maturity,
    "size-compositions": compositions.size_compositions,
    "composition-diagnostics": compositions.composition_diagnostics,
    "bridging": bridge.bridge,
    "convergence": convergence.convergence,
    "posterior": posterior.posterior,
    "projections": outlook.appendix,
    "self-test": self_test.self_test,
    "sensitivity": sensitivity.sensitivity,
    "fallback": fallback.fallback,
    "data-processing": raw_records.data_processing,
    "risk-table": record.risk_table,
    "buffers": record.buffers,
    "provenance": record.provenance_record,
}
CHAPTER: tuple[Part, ...] = (
    summary.summary,
    data.data,
    evaluation.evaluation,
    ofl.ofl,
    abc.abc,
    outlook.rebuilding,
    outlook.outlook,
)
log = logging.getLogger(__name__)


def draw_exhibits(folder: Folder, path: Path, out: Path, appendix: str | None = None) -> Content:
    """Write the figures, tables and text of the chapter, or of one appendix, to `out`."""
    out.mkdir(parents=True, exist_ok=True)
    for stale in (out / FILE, *exhibit_files(out)):
        stale.unlink(missing_ok=True)
    results = Results(folder, path)
    writer = Writer(out, Content(values=named_values(results)))
    # The appendices come first, since the chapter points only to those that exist.
    parts = [APPENDICES[appendix]] if appendix else [*APPENDICES.values(), *CHAPTER]
    with matplotlib.rc_context(matplotlib.rcParamsDefault | RC), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph .* missing from")
        front.front(results, writer)
        front.warnings(results, writer)
        for done, part in enumerate(parts, 1):
            before = len(writer.content.titles)
            part(results, writer)
            writer.flush()
            if (made := len(writer.content.titles)) > before + 4:
                log.info("part %d of %d: %d figures and tables so far", done, len(parts), made)
    writer.content.save(out)
    return writer.content
