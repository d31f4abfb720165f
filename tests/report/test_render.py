"""The two renderers, on small documents."""

import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from report.made_up import Stock
from typer.testing import CliRunner

from crabsafe.cli import app
from crabsafe.report.chapter import write_chapter
from crabsafe.report.content import Content
from crabsafe.report.markup import escape, number, one_line
from crabsafe.report.parts.description import equations
from crabsafe.report.render import FORMATS, pandoc
from crabsafe.report.tables import pipe_table
from crabsafe.schema.curves import FORMS
from crabsafe.schema.errors import InputError
from crabsafe.schema.observations import COMPOSITION_LIKELIHOODS, TOTAL_LIKELIHOODS
from crabsafe.schema.parameters import DENSITIES

# Stands in for Quarto: it notes its arguments, and has pandoc write each file.
QUARTO = """#!{python}
import subprocess, sys
_, _, source, _, target = sys.argv
with open({calls!r}, "a") as calls:
    print(*sys.argv[1:], file=calls)
if target == {fails!r}:
    sys.exit("ERROR: no room")
name = source.replace("qmd", "pdf" if target == "typst" else target)
subprocess.run([{pandoc!r}, "-f", "markdown", "-t", target, source, "-o", "made"], check=True)
__import__("os").rename("made", name)
"""


@pytest.fixture
def render(tmp_path):
    """A function that renders Markdown as an appendix alone, and returns its folder."""

    def run(markdown, renderer="built-in"):
        root = tmp_path / str(len(list(tmp_path.iterdir())))
        folder = Stock(report={"renderer": renderer}).write_config(root)
        Content({"description": markdown}).save(root)
        return write_chapter(folder, root, tmp_path / "out", "description").parent

    return run


@pytest.fixture
def quarto(tmp_path, monkeypatch):
    if os.name == "nt":
        pytest.skip("the stand-in for Quarto is a script, which Windows cannot run")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(fails=None):
        keys = {"python": sys.executable, "calls": str(tmp_path / "calls"), "pandoc": pandoc()}
        (tmp_path / "quarto").write_text(QUARTO.format(fails=fails, **keys), encoding="utf-8")
        (tmp_path / "quarto").chmod(0o755)
        return tmp_path / "calls"

    return install


def files(out):
    return {suffix: (out / f"description.{suffix}").read_bytes() for suffix in FORMATS}


TABLE = "| a |\n|---|\n| 1 |\n\n: One {#tbl-one}"


def test_quarto_on_the_path_does_the_rendering(render, quarto):
    calls = quarto()
    out = render(TABLE, "auto")
    assert calls.read_text(encoding="utf-8").splitlines() == [
        f"render description.qmd --to {target}" for target in ("html", "typst", "docx")
    ]
    assert b'download="one.csv"' in files(out)["html"]
    header = files(out)["qmd"].decode().split("---\n")[1]
    needed = re.findall(r"description_assets/[\w.-]+", header)
    assert len(needed) == 5 and all((out / name).is_file() for name in needed)
    render(TABLE, "built-in")
    assert len(calls.read_text(encoding="utf-8").splitlines()) == 3


def test_real_quarto_renders_the_source(render):
    if not shutil.which("quarto"):
        pytest.skip("Quarto is not on the path, so only a stand-in is tested")
    made = files(render(f"See @tbl-one and $x^2$.\n\n{TABLE}", "auto"))
    assert b"/StructTreeRoot" in made["pdf"] and b'href="#tbl-one"' in made["html"]


def test_a_failed_render_changes_nothing(render, quarto):
    before = files(out := render("First."))
    quarto(fails="docx")
    with pytest.raises(InputError, match="(?s)no room.*renderer: built-in"):
        render("Second.", "auto")
    assert files(out) == before


def test_a_rebuild_gives_the_same_bytes(render):
    assert files(render(TABLE)) == files(render(TABLE))


def test_latex_that_would_be_lost_is_refused(render):
    with pytest.raises(InputError, match="is LaTeX, which would be left out"):
        render("\\begin{table}x\\end{table}")


def test_a_long_table_breaks_across_pages_and_repeats_its_header(render, pdf_text):
    table = pipe_table(pd.DataFrame({"Heading": [f"row{i}x" for i in range(150)]}), {})
    pages = pdf_text(render(f"{table}\n\n: Long {{#tbl-long}}") / "description.pdf").split("\f")
    assert re.findall(r"row(\d+)x", "".join(pages)) == [str(i) for i in range(150)]
    assert [page.count("Heading") for page in pages if "row" in page] == [1, 1, 1]


def test_every_equation_renders_in_every_format(render):
    texts = [t for key, texts in equations().items() if key != "symbols" for t in texts.values()]
    formulas = [form.equation for form in FORMS] + [density for _, density in DENSITIES.values()]
    formulas += [kind.equation for kind in (TOTAL_LIKELIHOODS | COMPOSITION_LIKELIHOODS).values()]
    formulas += " ".join(equations()["symbols"].values()).split()
    page = files(render("\n\n".join([*texts, *(f"$${f}$$" for f in formulas)])))["html"].decode()
    assert page.count("<math") > len(formulas) + 100 and "$" not in page


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.lists(
        st.text("aI1 .)-+:=%\\`*_{}[]<>#|$^~@&!\"'(;/é\n", max_size=8), min_size=60, max_size=60
    )
)
def test_any_text_reads_back_as_itself(texts):
    texts = [text for text in map(one_line, texts) if text]
    done = subprocess.run(
        [pandoc(), "--from=markdown", "--to=json"],
        input="\n\n".join(map(escape, texts)),
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    blocks = json.loads(done.stdout)["blocks"]
    assert {block["t"] for block in blocks} <= {"Para"}
    assert ["".join(str(word.get("c", " ")) for word in block["c"]) for block in blocks] == texts


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2229.3, "2,229"),
        (0.0896, "0.0896"),
        (9.996, "10.0"),
        (0, "0"),
        (5.4e-7, "5.4e-07"),
        (None, "n/a"),
    ],
)
def test_numbers_have_three_digits_and_all_their_whole_ones(value, text):
    assert number(value) == text


def test_the_command_renders_one_appendix_alone(tmp_path):
    folder, results = Stock(report={"renderer": "built-in"}).write(tmp_path)

    def run(*words):
        return CliRunner().invoke(
            app, [words[0], str(folder.path), *words[1:], f"--results={results}"]
        )

    assert run("appendix", "description").exit_code == 0
    text = files(results / "report")["qmd"].decode()
    assert (
        "Growth is gamma" in text and "dirichlet" not in text.lower() and "In a pulse" not in text
    )
    assert r"\Lambda((z-z_{50})/w)" in text and "- Lognormal: $" in text and "Cauchy" not in text
    assert "`multinomial` for pot sizes and trawl sizes" in text
    assert "Did you mean 'bridging'" in str(run("appendix", "bridge").exception)
    assert "has nothing for the appendix" in str(run("appendix", "bridging").exception)
    (tmp_path / "provenance.pdf").write_bytes(b"mine")
    assert "would be overwritten" in str(
        run("appendix", "provenance", f"--out={tmp_path}").exception
    )
    assert "\nofl\t141 t\n" in run("values").output
