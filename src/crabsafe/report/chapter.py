"""Writing the chapter, or one appendix alone."""

import logging
import tempfile
from pathlib import Path

from crabsafe.files.config import Folder
from crabsafe.report.document import appendices, compose
from crabsafe.report.render import FORMATS, publish
from crabsafe.schema.errors import InputError, suggest

log = logging.getLogger(__name__)


def write_chapter(folder: Folder, exhibits: Path, out: Path, appendix: str | None = None) -> Path:
    """Render the exhibits with the author's prose, and return the path of the Quarto source."""
    document = compose(folder, exhibits, appendix)
    publish(document, exhibits, out, folder.assessment.report.renderer == "auto")
    if document.unwritten:
        log.info("%s: not yet written: %s", folder.name, ", ".join(document.unwritten))
    return out / f"{document.stem}.qmd"


def write_appendix(folder: Folder, results: Path, name: str, out: Path) -> Path:
    """Draw and render one appendix."""
    # The chapter's own step needs neither pandas nor Matplotlib, and starts quicker without them.
    from crabsafe.report.exhibits import draw_exhibits

    if name not in appendices():
        raise InputError(f"no appendix is named '{name}'. {suggest(name, appendices())}")
    for path in (out / f"{name}.{suffix}" for suffix in FORMATS):
        if path.exists() and not (out / f"{name}_assets").is_dir():
            raise InputError(f"{path}: would be overwritten. Name another folder with --out.")
    with tempfile.TemporaryDirectory(prefix="crabsafe-") as exhibits:
        if not draw_exhibits(folder, results, Path(exhibits), name).parts.get(name):
            raise InputError(
                f"{folder.file}: has nothing for the appendix '{name}'. Add its data or its "
                "analysis, and run the workflow again."
            )
        return write_chapter(folder, Path(exhibits), out, name)
