"""Rendering a document to HTML, PDF and Word: with Quarto, or else with pandoc and Typst."""

import os
import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

from crabsafe.report.document import Document
from crabsafe.report.downloads import add_downloads
from crabsafe.report.word import restyle
from crabsafe.schema.errors import InputError

FORMATS = ("qmd", "html", "pdf", "docx")
# Word files hold the time of writing, and a rebuild should give the same bytes.
_ENVIRONMENT = {"SOURCE_DATE_EPOCH": "315532800"}


def publish(document: Document, exhibits: Path, out: Path, use_quarto: bool = True) -> None:
    """Write the source, its assets and the three formats to `out`: all of them, or none."""
    out.mkdir(parents=True, exist_ok=True)
    stem, assets = document.stem, f"{document.stem}_assets"
    with tempfile.TemporaryDirectory(prefix="crabsafe-") as temporary:
        stage = Path(temporary)
        (stage / assets).mkdir()
        for name, path in document.assets.items():
            shutil.copyfile(path, stage / assets / name)
        (stage / f"{stem}.qmd").write_text(document.text, encoding="utf-8", newline="\n")
        quarto = shutil.which("quarto") if use_quarto else None
        if quarto:
            _quarto(quarto, stage, stem)
        else:
            _built_in(stage, stem, assets)
        add_downloads(stage / f"{stem}.html", exhibits)
        restyle(stage / f"{stem}.docx")
        shutil.rmtree(out / assets, ignore_errors=True)
        shutil.copytree(stage / assets, out / assets)
        # A copy between disks can be cut short, and a rename cannot.
        names = [f"{stem}.{suffix}" for suffix in FORMATS]
        for name in names:
            shutil.copyfile(stage / name, out / assets / name)
        for name in names:
            (out / assets / name).replace(out / name)


def _run(command: list[str], stage: Path, remedy: str) -> None:
    done = subprocess.run(
        command,
        cwd=stage,
        env=_ENVIRONMENT | dict(os.environ),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        said = done.stderr.split("stack traceback:")[0].strip()[-2000:]
        raise InputError(f"{Path(command[0]).stem} could not render the chapter:\n{said}\n{remedy}")


def _quarto(quarto: str, stage: Path, stem: str) -> None:
    remedy = "Correct the text, or set 'renderer: built-in' under 'report' in assessment.yaml."
    for target, suffix in (("html", "html"), ("typst", "pdf"), ("docx", "docx")):
        _run([quarto, "render", f"{stem}.qmd", "--to", target], stage, remedy)
        if not (stage / f"{stem}.{suffix}").is_file():
            raise InputError(f"{quarto} wrote no {stem}.{suffix}. {remedy}")


def pandoc() -> str:
    """The pinned pandoc of the wheel, in preference to whichever is on the path."""
    import pypandoc

    shipped = shutil.which("pandoc", path=Path(pypandoc.__file__).parent / "files")
    return shipped or str(pypandoc.get_pandoc_path())


def _built_in(stage: Path, stem: str, assets: str) -> None:
    shared = [
        *(pandoc(), f"{stem}.qmd", "--from=markdown", "--standalone", "--fail-if-warnings"),
        *(f"--lua-filter={assets}/{name}.lua" for name in ("accessible", "crossref")),
        *("--citeproc", "--wrap=none", "--syntax-highlighting=none"),
    ]
    html = [f"--template={assets}/chapter.html", f"--css={assets}/chapter.css", "--toc"]
    for options in (
        [*html, "--toc-depth=2", "--embed-resources", "--mathml", f"--output={stem}.html"],
        ["--to=typst-citations", f"--template={assets}/chapter.typ", f"--output={stem}.typ"],
        ["--metadata=toc:false", "--columns=10", f"--output={stem}.docx"],
    ):
        _run([*shared, *options], stage, "Correct that place in text/.")
    _compile(stage / f"{stem}.typ")


def _compile(source: Path) -> None:
    import typst

    # Matplotlib's fonts cover the symbols that Typst's own do not.
    spec = find_spec("matplotlib")
    fonts = [Path(spec.origin).parent / "mpl-data/fonts/ttf"] if spec and spec.origin else []
    for shipped_fonts_only in (True, False):
        try:
            typst.compile(
                str(source),
                output=str(source.with_suffix(".pdf")),
                font_paths=[str(path) for path in fonts],
                ignore_system_fonts=shipped_fonts_only,
                pdf_standards=["ua-1"],
            )
        except typst.TypstError as error:
            if "font" not in str(error) or not shipped_fonts_only:
                raise InputError(
                    f"the PDF could not be made: {error}\nCorrect that in text/ or the config."
                ) from None
        else:
            return
