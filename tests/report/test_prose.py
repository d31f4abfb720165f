"""The author's text: what it may cite, and the mistakes that are caught."""

import pytest
from PIL import Image
from report.made_up import Stock
from report.made_up_analyses import AWKWARD

from crabsafe.report.content import Content
from crabsafe.report.document import compose
from crabsafe.schema.errors import InputError


@pytest.fixture
def composed(tmp_path):
    """A function from the files of text/ to the document, with few results."""
    folder = Stock().write_config(tmp_path)
    values = {"ofl": "141 t", "version": "1", f"sdnr.{AWKWARD}": "1.70", "model": AWKWARD}
    parts = {"description": "Equations.", "provenance": "Versions."}
    Content(parts, values).save(tmp_path)
    Image.new("RGB", (4, 4)).save(folder.path / "text" / "a map.png")

    def run(appendix=None, **files):
        for name, text in files.items():
            name = name.replace("_bib", ".bib") if "_bib" in name else f"{name}.qmd"
            data = text if isinstance(text, bytes) else text.encode()
            (folder.path / "text" / name).write_bytes(data)
        return compose(folder, tmp_path, appendix)

    return run


def test_results_are_cited_by_name_outside_code(composed):
    text = composed(
        stock='OFL {{< meta ofl >}}, {{<meta "sdnr.' + AWKWARD + '">}}, `{{< meta x >}}` a@b.gov'
    ).text
    assert "OFL 141 t, 1.70, `{{< meta x >}}` a@b.gov" in text


def test_a_cited_value_is_escaped(composed):
    assert r"A\_b\|c \#1 \<x\> \$5" in composed(stock="{{< meta model >}}").text


def test_a_file_of_comments_is_not_written(composed):
    document = composed(stock="<!-- to do:\n{{< meta nothing >}} -->\n", gaps="None.")
    assert "text/stock.qmd" in document.unwritten and "text/gaps.qmd" not in document.unwritten


def test_text_saved_on_windows_reads_the_same(composed):
    assert "Señor crab\n" in composed(stock="Señor crab\r\n".encode("cp1252")).text


def test_headings_nest_under_their_section_with_no_level_skipped(composed):
    text = composed(data="# One\n\n#### Two\n\n# Three\n\n```\n# code\n```").text
    assert "\n## One\n\n### Two\n\n## Three\n\n```\n# code\n" in text


def test_pictures_includes_and_references_are_the_authors_own(composed):
    document = composed(
        data="{{< include _more.qmd >}}",
        _more='![A map. More.](<a map.png>){#fig-map fig-alt="Islands"}\n\nSee @fig-map [@me2020].',
        references_bib="@book{me2020, title={Crab}}",
    )
    assert document.assets["picture-1-a-map.png"].name == "a map.png"
    assert "(safe_assets/picture-1-a-map.png)" in document.text
    assert "- @fig-map A map\n" in document.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<!--\n-->\n{{< meta olf >}}", r"stock.qmd, line 3: no result is named 'olf'.*'ofl'"),
        ("{{< meta ofl }}", "is not closed"),
        ("{{< video x >}}", "no shortcode 'video'"),
        ("See @fig-nothing.", "line 1: nothing is labelled 'fig-nothing'"),
        ("As @francis2012 says", "not in references.bib. Did you mean 'francis2011'"),
        ("![A map](<a map.png>)", "has no alt text"),
        ('![A map](https://example.invalid/a.png){fig-alt="x"}', "is not a PNG or JPEG file"),
        ("```{r}\n1 + 1\n```", "code is not run"),
        ("It is `r ofl` t.", "code is not run"),
        ("---\ntitle: Mine\n---\nText", "remove the YAML header"),
        ("{{< include stock.qmd >}}", "includes itself"),
        ("{{< include lost.qmd >}}", "lost.qmd: cannot be read"),
        ("# Again {#sec-ofl}", "'sec-ofl' is used twice"),
    ],
)
def test_a_mistake_is_named(composed, text, message):
    with pytest.raises(InputError, match=message):
        composed(stock=text)


def test_all_mistakes_are_reported_together(composed):
    with pytest.raises(InputError) as raised:
        composed(stock="{{< meta a >}}", gaps="@tbl-b", introducton="Text")
    assert len(str(raised.value).splitlines()) == 3
    assert "Did you mean 'introduction.qmd'?" in str(raised.value)


def test_an_appendix_alone_points_to_the_main_chapter(composed):
    text = composed("description", **{"appendix-description": "See @fig-mmb."}).text
    assert "# Model Description {#sec-description}\n\nSee the main chapter.\n\nEquations." in text
    assert "Executive Summary" not in text
