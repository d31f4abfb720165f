"""Where the parts of the chapter put their text, tables and figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from crabsafe.report.charts import draw, paged
from crabsafe.report.content import Content
from crabsafe.report.downloads import csv_bytes
from crabsafe.report.marks import Panel
from crabsafe.report.markup import MISSING, escape, listing, slug, typeset
from crabsafe.report.results import Run
from crabsafe.report.style import Drawing, save
from crabsafe.report.tables import Formats, pipe_table, raw_rows


@dataclass
class Writer:
    """Names, captions and cells are plain text, escaped here. Only `say` takes Markdown.

    `table` and `figure` return a reference to what they made, or "" if there was nothing to
    show. Their `runs` are the fits shown: the caption names any that did not converge.
    """

    folder: Path
    content: Content = field(default_factory=Content)
    part: str = ""
    at_end: bool = False
    _held: list[str] = field(default_factory=list)

    def start(self, part: str, at_end: bool = False) -> None:
        """Begin a part. With `at_end`, its exhibits go to the chapter's Tables and Figures."""
        self.flush()
        self.part, self.at_end = part, at_end

    def say(self, *sentences: str) -> None:
        """Add a paragraph, and then the exhibits made since the last one."""
        self._add(self.part, " ".join(filter(None, sentences)))
        self.flush()

    def cite(self, name: str) -> str:
        """A result by its name, as Markdown."""
        return typeset(self.content.values.get(name, MISSING))

    def appendix(self, name: str) -> str:
        """A reference to an appendix that is already written, or "" if it has nothing to show."""
        return f"@sec-{name}" if self.content.parts.get(name) else ""

    def caution(self, run: Run) -> None:
        """Show an analysis' warning, if it has one."""
        if warning := run.summary.get("warning"):
            self.say(f"> **Warning, model {escape(run.name)}.** {typeset(warning)}")

    def heading(self, text: str, level: int = 2) -> None:
        self.flush()
        self._add(self.part, f"{'#' * level} {typeset(text)}")

    def flush(self) -> None:
        for block in self._held:
            self._add(self.part, block)
        self._held.clear()

    def table(
        self,
        name: str,
        caption: str,
        frame: pd.DataFrame,
        runs: Sequence[Run] = (),
        formats: Formats | None = None,
        keys: int = 1,
        group: int = 1,
        most: int = 9,
    ) -> str:
        """More than `most` columns are split between `group`s, repeating the first `keys`."""
        if frame.empty:
            return ""
        most = most // group * group
        pieces = list(paged(range(keys, frame.shape[1]), most, group))
        labels = []
        for i, columns in enumerate(pieces):
            piece = frame.iloc[:, [*range(keys), *columns]]
            piece = piece[piece.iloc[:, keys:].notna().any(axis=1) | (len(pieces) == 1)]
            label, text = self._label(f"tbl-{slug(name)}", caption, runs, i, len(pieces))
            (self.folder / f"{label}.csv").write_bytes(csv_bytes(raw_rows(piece)))
            self._place("tables", f"{pipe_table(piece, formats or {})}\n\n: {text} {{#{label}}}")
            labels.append(label)
        return _reference(labels)

    def figure(
        self,
        name: str,
        caption: str,
        panels: list[Panel],
        runs: Sequence[Run] = (),
        columns: int = 2,
        height: float = 0,
    ) -> str:
        return self.drawings(name, caption, draw(panels, columns, height), runs)

    def drawings(
        self, name: str, caption: str, pages: list[Drawing], runs: Sequence[Run] = ()
    ) -> str:
        labels = []
        for i, (figure, alt) in enumerate(pages):
            label, text = self._label(f"fig-{slug(name)}", caption, runs, i, len(pages))
            save(figure, self.folder / f"{label}.png")
            attributes = f'#{label} fig-alt="{escape(alt)}" width=100%'
            self._place("figures", f"![{text}]({label}.png){{{attributes}}}")
            labels.append(label)
        return _reference(labels)

    def _label(
        self, stem: str, caption: str, runs: Sequence[Run], page: int, pages: int
    ) -> tuple[str, str]:
        label, n = stem, 1
        while label in self.content.titles:
            label, n = f"{stem}-{n + 1}", n + 1
        title, _, rest = caption.partition("\n")
        title = typeset(title + (f" ({page + 1} of {pages})" if pages > 1 else ""))
        self.content.titles[label] = title
        text = f"{title}. {typeset(rest)}".strip()
        for flaw in dict.fromkeys(run.flaw for run in runs if run.flaw):
            names = listing((escape(run.name) for run in runs if run.flaw == flaw), 99)
            text += f" **{flaw.capitalize()}: {names}.**"
        return label, text

    def _place(self, kind: str, block: str) -> None:
        if self.at_end:
            self._add(kind, block)
        else:
            self._held.append(block)

    def _add(self, part: str, block: str) -> None:
        if block:
            self.content.parts[part] = f"{self.content.parts.get(part, '')}\n\n{block}".strip()


def _reference(labels: list[str]) -> str:
    if len(labels) > 2:
        return f"@{labels[0]} to @{labels[-1]}"
    return " and ".join(f"@{label}" for label in labels)


def see(reference: str, sentence: str) -> str:
    """A sentence that ends by pointing to an exhibit, or nothing if there is no exhibit."""
    return f"{sentence} ({reference})." if reference else ""


def shows(reference: str, subject: str) -> str:
    """Such as `Figure 2 shows the catch.`, or nothing if there is no exhibit."""
    verb = "show" if reference.startswith("@fig") or subject.startswith("how") else "give"
    return f"{reference} {verb}{'s' * (reference.count('@') == 1)} {subject}." if reference else ""
