"""The chapter as one Quarto file: the templates, filled with the results and the author's prose."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from crabsafe.files.config import Folder
from crabsafe.files.text import read_text
from crabsafe.report import scan
from crabsafe.report.content import Content
from crabsafe.report.markup import escape, one_line, typeset
from crabsafe.report.prose import Prose
from crabsafe.resources import resource
from crabsafe.schema.errors import InputError, suggest

_STEP = f"{scan.HEADING}|(?:{scan.COMMENT}\\n)?{scan.SHORTCODE}"
_FIGURE = re.compile(r"\]\((fig-[\w-]+\.png)\)")
_SECTION = re.compile(r"(Appendix \d+)|([A-Z])\. ")


@dataclass
class Document:
    """A Quarto source, and the files that it needs in its folder of assets."""

    stem: str
    text: str
    assets: dict[str, Path]
    unwritten: list[str]
    """The author's files that are still to be written."""


def appendices() -> list[str]:
    """The names of the appendices, in the chapter's order."""
    return re.findall(r"include appendices/([\w-]+)\.qmd", _template("safe.qmd"))


def compose(folder: Folder, exhibits: Path, appendix: str | None = None) -> Document:
    """The whole chapter, or one appendix alone."""
    content, stem = Content.load(exhibits), appendix or "safe"
    assets = f"{stem}_assets"
    prose = Prose(folder.path / "text", content.values, assets)
    filler = _Filler(content, prose)
    if appendix:
        body = "".join(f"{content.parts.get(part, '')}\n\n" for part in ("front", "warnings"))
        body += filler.fill(_template(f"appendices/{appendix}.qmd"))
    else:
        body = filler.fill(_template("safe.qmd"))
        prose.check_all_read(filler.sections)
        body = _with_lists(body, content, filler.unwritten)
    books = {"references.bib": resource("reports/references.bib")}
    if (prose.folder / "references.bib").is_file():
        books["author.bib"] = prose.folder / "references.bib"
    body = _linked(body, prose, books, alone=bool(appendix))
    if prose.faults:
        raise InputError("\n".join(dict.fromkeys(prose.faults)))
    figures = {name: exhibits / name for name in _FIGURE.findall(body)}
    body = re.sub(r"\n{3,}", "\n\n", _FIGURE.sub(rf"]({assets}/\1)", body)).strip()
    style = {path.name: path for path in resource("reports/style").iterdir()}
    return Document(
        stem,
        f"---\n{_header(folder, assets, books)}---\n\n{body}\n",
        figures | prose.pictures | books | style,
        [name for _, name in filler.unwritten],
    )


def _template(name: str) -> str:
    return read_text(resource(f"reports/{name}"))


class _Filler:
    """Expands a template's shortcodes. A comment above an author's file makes it a needed one."""

    def __init__(self, content: Content, prose: Prose) -> None:
        self.content, self.prose = content, prose
        self.level, self.heading, self.appendix = 1, "", 0
        self.sections: list[str] = []
        self.unwritten: list[tuple[str, str]] = []

    def fill(self, template: str) -> str:
        return scan.replace(_STEP, template, self._step)

    def _step(self, match: re.Match[str]) -> str:
        if match["level"]:
            self.level, self.heading = len(match["level"]), match["title"]
            return match[0]
        if match["command"] == "meta":
            return typeset(self.content.values[match["name"]])
        if match["command"] != "include":
            return match[0]
        kind, _, file = match["name"].partition("/")
        if kind == "text":
            return self._section(file, match["comment"])
        if kind == "appendices":
            return self._appendix(file)
        return match[0] if kind == "lists" else self.content.parts.get(Path(file).stem, "")

    def _section(self, file: str, guidance: str | None) -> str:
        self.sections.append(file)
        text = self.prose.section(file, self.level)
        if text or not guidance:
            return text
        self.unwritten.append((self.heading, f"text/{file}"))
        return f"> **Not yet written.** {one_line(guidance)} Write it in `text/{file}`."

    def _appendix(self, file: str) -> str:
        if not self.content.parts.get(Path(file).stem):
            self.prose.read.add((self.prose.folder / f"appendix-{file}").resolve())
            return ""
        self.appendix += 1
        template = _template(f"appendices/{file}").replace("# ", f"# Appendix {self.appendix}: ", 1)
        return "{{< pagebreak >}}\n\n" + self.fill(template)


def _with_lists(body: str, content: Content, unwritten: list[tuple[str, str]]) -> str:
    """Fill in the front matter's lists, which need the rest of the text."""
    titles = dict(content.titles)
    for found in scan.find(scan.IMAGE, body):
        for label in scan.find(scan.LABEL, found["attributes"] or ""):
            titles.setdefault(label["label"], one_line(found["caption"][2:-1]).split(". ")[0])
    for caption, name in re.findall(r"^(?:Table)?: +(.*?) *\{#(tbl-[\w-]+)", body, re.MULTILINE):
        titles.setdefault(name, caption.split(". ")[0])
    labels = [match["label"] for match in scan.find(scan.LABEL, body)]
    lists = {}
    for kind, name in (("tbl", "tables"), ("fig", "figures")):
        items = [f"- @{label} {titles.get(label, '')}" for label in labels if label[:3] == kind]
        lists[name] = "\n".join(["::: {.exhibits}", *items, ":::"])
    items = [f"{escape(heading)} (`{file}`)" for heading, file in unwritten] + content.unwritten
    notice = ["> **Not yet written.** The author has still to give:", ">"]
    lists["unwritten"] = "\n".join([*notice, *(f"> - {item}" for item in items)]) if items else ""
    return re.sub(r"^\{\{< include lists/(\w+)\.qmd >\}\}", lambda m: lists[m[1]], body, flags=re.M)


def _linked(body: str, prose: Prose, books: dict[str, Path], alone: bool) -> str:
    """Check each reference, and write out those to sections, whose headings hold their letters."""
    labels = [match["label"] for match in scan.find(scan.LABEL, body)]
    prose.faults += [
        f"{prose.folder}: the label '{label}' is used twice in the chapter. Choose another."
        for label in labels
        if labels.count(label) > 1
    ]
    entries = [
        key
        for book in books.values()
        for key in re.findall(r"@\w+\s*\{\s*([^,\s]+)\s*,", read_text(book))
    ]
    outside = set()
    for key, place in prose.citations:
        if re.match("(fig|tbl|eq|sec)-", key):
            if key not in labels and alone:
                outside.add(key)
            elif key not in labels:
                prose.faults.append(f"{place}: nothing is labelled '{key}'. {suggest(key, labels)}")
        elif key not in entries:
            prose.faults.append(
                f"{place}: '@{key}' is not in references.bib. {suggest(key, entries)} "
                "For a plain @, write \\@."
            )
    links = dict.fromkeys(outside, "the main chapter")
    for heading in scan.find(scan.HEADING, body):
        if found := re.search(r"#(sec-[\w-]+)", heading["attributes"] or ""):
            short = _SECTION.match(heading["title"])
            text = (short[1] or f"Section {short[2]}") if short else heading["title"]
            links[found[1]] = f"[{text}](#{found[1]})"
    return scan.replace(scan.CITATION, body, lambda match: links.get(match["key"], match[0]))


def _header(folder: Folder, assets: str, books: dict[str, Path]) -> str:
    report = folder.assessment.report
    keys: dict[str, object] = {
        "title": escape(folder.assessment.title),
        "author": [escape(name) for name in report.authors],
        # Quarto would rewrite a `date` as a day, and it takes an affiliation only by author.
        "subtitle": escape(", ".join(filter(None, [report.affiliation, report.date]))),
        "bibliography": [f"{assets}/{name}" for name in books],
    }
    lines = [f"{key}: {json.dumps(v, ensure_ascii=False)}\n" for key, v in keys.items() if v]
    return "".join(lines) + _template("formats.yaml").replace("ASSETS", assets)
