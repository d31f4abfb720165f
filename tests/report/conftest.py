import shutil
import subprocess

import pytest
from report.made_up import Stock, full_stock
from report.made_up_analyses import AWKWARD

from crabsafe.report.chapter import write_chapter
from crabsafe.report.content import Content
from crabsafe.report.exhibits import draw_exhibits
from crabsafe.report.results import Results
from crabsafe.report.values import named_values
from crabsafe.report.writer import Writer

ADOPTED = """year,msst,mmb,tac,retained_catch,total_catch,ofl,abc,tier,bmsy,unit
2013,1.50,3.01,0,0,0,0.56,0.45,4b,3.06,1000 t
2014,1.86,2.48,0.30,0.14,0.15,0.43,0.34,4b,3.28,1000 t
2015,9,9,0.19,0.05,0.053,0.28,0.22,4b,3.71,1000 t
"""
PROSE = r"""# Own heading

The OFL is {{< meta ofl >}} (@fig-mmb; [@tbl-status; @tbl-own], @sec-ofl, @eq-own) [@francis2011].

| Name | Count |
|---|--:|
| =1+1 | 3 |

: The author's own table {#tbl-own}

$$y = x^2$$ {#eq-own alt="y is x squared"}
"""


@pytest.fixture(scope="session")
def chapter(tmp_path_factory):
    """The folder of a rendered chapter with every appendix, a failed fit and awkward names."""
    folder, results = full_stock().write(tmp_path_factory.mktemp("chapter"))
    (folder.path / "adopted.csv").write_text(ADOPTED, encoding="utf-8")
    history = f"assessment,year,mmb,unit\n{AWKWARD},2010,2,1000 t\n{AWKWARD},2011,2.1,1000 t\n"
    (folder.path / "history.csv").write_text(history, encoding="utf-8")
    (folder.path / "text" / "introduction.qmd").write_text(PROSE, encoding="utf-8")
    draw_exhibits(folder, results, results / "exhibits")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shutil, "which", _without_quarto(shutil.which))
        write_chapter(folder, results / "exhibits", results / "report")
    return results / "report"


def _without_quarto(which):
    return lambda name, **keys: None if name == "quarto" else which(name, **keys)


@pytest.fixture
def written(tmp_path):
    """A function that runs parts of the chapter on a made-up stock, and returns their writer."""

    def write(*parts, stock=None, adopted=None):
        folder, path = (stock or Stock()).write(tmp_path)
        if adopted:
            (folder.path / "adopted.csv").write_text(adopted, encoding="utf-8")
        results = Results(folder, path)
        writer = Writer(tmp_path, Content(values=named_values(results)))
        for part in parts:
            part(results, writer)
            writer.flush()
        return writer

    return write


@pytest.fixture(scope="session")
def pdf_text():
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on the path, so the PDF's text is not checked")
    return lambda path: (
        subprocess.run(
            ["pdftotext", "-layout", path, "-"], capture_output=True, encoding="utf-8", check=True
        ).stdout
    )
