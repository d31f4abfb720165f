"""The rendered chapter, in each format."""

import base64
import csv
import html
import io
import re
import zipfile
from xml.etree import ElementTree

import pytest
from report.made_up_analyses import AWKWARD

from crabsafe.report.document import appendices
from crabsafe.report.exhibits import APPENDICES

WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


def source(chapter, suffix):
    return (chapter / f"safe.{suffix}").read_text(encoding="utf-8")


def word_xml(chapter):
    with zipfile.ZipFile(chapter / "safe.docx") as archive:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                ElementTree.fromstring(archive.read(name))
        return ElementTree.fromstring(archive.read("word/document.xml"))


@pytest.fixture(params=["html", "docx", "pdf"])
def text(request, chapter):
    if request.param == "html":
        found = html.unescape(re.sub("<[^>]*>", "", source(chapter, "html")))
    elif request.param == "docx":
        found = " ".join("".join(p.itertext()) for p in word_xml(chapter).iter(f"{WORD}p"))
    else:
        found = request.getfixturevalue("pdf_text")(chapter / "safe.pdf")
    return " ".join(found.split())


def test_names_stay_text(text):
    assert f"Crabe de Saint-Éloi: {AWKWARD}" in text
    assert f"The fishery is {AWKWARD}." in text
    assert f"Size compositions of {AWKWARD} sizes, by year" in text
    assert "José *Núñez*" in text and "Zoë <b>" in text and "=chalut d'été" in text


def test_references_and_values_are_resolved(text):
    assert re.search(
        r"The OFL is 141 t \(Figure \d+; Table 1, Table 6, Section F, Equation 1\)", text
    )
    assert "(Francis 2011)" in text and "Data Weighting in Statistical" in text
    assert not re.search(
        r"@(fig|tbl|sec|eq)-|\{\{<|\{#|\bnan\b|\bNone\b|<NA>", text.replace("None beat", "")
    )


def test_sections_come_in_the_order_of_a_safe_chapter(chapter):
    headings = re.findall(r"^# (.*?) \{", source(chapter, "qmd"), re.M)
    assert [h[0] for h in headings if h[1] == "."] == list("ABCDEFGHIJKLM")
    assert headings[:3] == ["List of Tables", "List of Figures", "Executive Summary"]
    numbers = [int(h.split()[1][:-1]) for h in headings if h.startswith("Appendix")]
    assert numbers == list(range(1, len(APPENDICES) + 1))
    assert appendices() == list(APPENDICES)


def test_every_exhibit_is_listed_and_cited(chapter):
    body = source(chapter, "qmd")
    front, rest = body.split("# Executive Summary")
    labels = re.findall(r"\{#((?:fig|tbl)-[\w-]+)", rest)
    assert sorted(re.findall(r"^- @([\w-]+) \w", front, re.M)) == sorted(labels)
    uncited = [label for label in labels if f"@{label}" not in rest]
    assert uncited == []


def test_every_figure_has_alt_text_drawn_from_its_data(chapter):
    figures = source(chapter, "qmd").count("\n![")
    in_html = re.findall(r'<img [^>]*?alt="([^"]*)"', source(chapter, "html"))
    in_word = [e.get("descr") for e in word_xml(chapter).iter() if e.tag.endswith("}docPr")]
    assert len(in_html) == figures and [html.unescape(alt) for alt in in_html] == in_word
    assert all(re.search(r"Across: .* Up: .*\d", alt) for alt in in_word)
    assert any("Up: MMB." in alt and "and 2,229 t in 2015" in alt for alt in in_word)


def test_the_pdf_is_tagged(chapter):
    pdf = (chapter / "safe.pdf").read_bytes()
    for mark in (b"/StructTreeRoot", b"/Marked true", b"pdfuaid:part>1", b"/Outlines", b"/Lang"):
        assert mark in pdf


def test_no_cell_is_blank(chapter):
    cells = re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", source(chapter, "html"), re.S)
    assert len(cells) > 1000 and all(cell.strip() for cell in cells)


def test_every_table_can_be_downloaded_and_holds_no_formula(chapter):
    page = source(chapter, "html")
    links = re.findall(r'download="([^"]+)" href="data:text/csv;base64,([^"]+)"', page)
    assert len(links) == page.count("<table") == len(dict(links))
    tables = {
        name: list(csv.reader(io.StringIO(base64.b64decode(data).decode("utf-8-sig"))))
        for name, data in links
    }
    assert base64.b64decode(links[0][1]).startswith(b"\xef\xbb\xbf")
    assert tables["own.csv"] == [["Name", "Count"], ["'=1+1", "3"]]
    assert tables["status.csv"][-1][-2:] == ["141.37", "113.1"]
    cells = [cell for table in tables.values() for row in table for cell in row]
    assert AWKWARD in cells and "'=chalut d'été" in cells
    assert not [cell for cell in cells if re.match(r"[=@]|[-+][^\d]", cell)]


def test_a_failed_fit_is_marked_wherever_it_appears(chapter):
    body = source(chapter, "qmd")
    assert "Model 24.0b did not converge" in body.split("# List of Tables")[0]
    for label in ("tbl-advice", "tbl-objective", "fig-mmb", "fig-bridge-mmb", "tbl-mmb-by-model"):
        (line,) = [line for line in body.splitlines() if re.search(rf"#{label}[ }}]", line)]
        assert "**Not converged: 24.0b.**" in line
    assert "| Quantity | base | 24.0b (not converged) |" in body
    assert "| 2014 (not converged) |" in body
    assert "**1 of the peels did not converge.**" in body
    assert "McAllister–Ianelli weights **did not settle**" in body


def test_unwritten_sections_are_marked_and_listed(chapter):
    front, rest = source(chapter, "qmd").split("# List of Tables")
    listed = re.findall(r"`(text/[\w-]+\.qmd)`", front)
    assert listed == re.findall(r"\*\*Not yet written\.\*\*.*`(text/[\w-]+\.qmd)`", rest)
    assert "text/comments.qmd" in listed and "text/introduction.qmd" not in listed
    assert "The risk table" in front and "The data are simulated" in front


def test_provenance_holds_versions_checksums_seeds_and_config(chapter):
    record = source(chapter, "qmd").split("{#sec-provenance}")[1]
    assert re.search(r"\| adopted.csv \| [0-9a-f]{64} \|", record)
    assert "| jitter.seed | 1 |" in record and "| jax | 0." in record
    assert "first_year: 2005" in record and "natural_mortality.value: 0.19" in record
    assert str(chapter.parent) not in source(chapter, "qmd")
