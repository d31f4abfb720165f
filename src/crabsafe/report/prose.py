"""The author's `text/*.qmd`: read, checked and filled in, and never written."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from crabsafe.files.text import read_text
from crabsafe.report import scan
from crabsafe.report.markup import slug, typeset
from crabsafe.schema.errors import InputError, suggest

_CELL = re.compile(r"^\s*`{3,}\s*\{[a-zA-Z]+[\s,}]|`(?:r|\{r\}|\{python\}) [^`]+`", re.MULTILINE)
_FRONT_MATTER = re.compile(r"\s*---\n[\w-]+:")
_PICTURES = (".png", ".jpg", ".jpeg")


@dataclass
class Prose:
    """Reads sections, gathering every fault so that they are reported together."""

    folder: Path
    values: dict[str, str]
    assets: str
    """The folder, beside the document, that pictures are copied to."""
    pictures: dict[str, Path] = field(default_factory=dict)
    citations: list[tuple[str, str]] = field(default_factory=list)
    """Each cross-reference and citation, with its place."""
    faults: list[str] = field(default_factory=list)
    read: set[Path] = field(default_factory=set)

    def section(self, name: str, level: int) -> str:
        """A section's Markdown, for under a heading of `level`; empty if it is not written."""
        path = self.folder / name
        return _demoted(self._file(path, ()), level).strip() if path.is_file() else ""

    def check_all_read(self, sections: list[str]) -> None:
        """A file that no section reads is probably a misspelt one."""
        for path in sorted(self.folder.glob("*.qmd")):
            if path.resolve() not in self.read and path.name[0] not in "._":
                self.faults.append(
                    f"{path}: is no section of this chapter. {suggest(path.name, sections)} "
                    "To keep it out of the chapter, start its name with an underscore."
                )

    def _file(self, path: Path, parents: tuple[Path, ...]) -> str:
        if path.resolve() in parents:
            raise InputError(f"{path}: includes itself. Remove the include that leads back to it.")
        self.read.add(path.resolve())

        def place(match: re.Match[str]) -> str:
            return f"{path}, line {scan.line_of(match)}"

        # A comment leaves its line ends behind until the checks have used the line numbers.
        text = scan.replace(scan.COMMENT, read_text(path), lambda m: "\0\n" * m[0].count("\n"))
        if found := _FRONT_MATTER.match(text):
            self.faults.append(
                f"{place(found)}: remove the YAML header. The title and authors are in "
                "assessment.yaml."
            )
        self.faults += [
            f"{place(cell)}: code is not run. Cite a result by name, like {{{{< meta ofl >}}}}."
            for cell in _CELL.finditer(text)
        ]
        self.citations += [(m["key"], place(m)) for m in scan.find(scan.CITATION, text)]
        text = scan.replace(scan.IMAGE, text, lambda m: self._picture(m, path, place(m)))

        def expand(match: re.Match[str]) -> str:
            name = match["name"].strip("\"'")
            if match["command"] == "meta":
                return self._value(name, place(match))
            if match["command"] == "include":
                return self._file(path.parent / name, (*parents, path.resolve()))
            if match["command"] != "pagebreak":
                advice = suggest(match["command"], ["meta", "include", "pagebreak"])
                self.faults.append(f"{place(match)}: no shortcode '{match['command']}'. {advice}")
            return match[0]

        text = scan.replace(scan.SHORTCODE, text, expand).replace("\0\n", "")
        self.faults += [
            f"{path}: '{opened[0]}' is not closed. End it with >}}}} on the same line."
            for opened in scan.find(r"\{\{<(?!.*>\}\}).{0,30}", text)
        ]
        return text

    def _value(self, name: str, place: str) -> str:
        if name not in self.values:
            self.faults.append(
                f"{place}: no result is named '{name}'. {suggest(name, self.values)} "
                "`crabsafe values` lists the names."
            )
        return typeset(self.values.get(name, ""))

    def _picture(self, match: re.Match[str], file: Path, place: str) -> str:
        path = file.parent / match["path"].strip("<> ")
        if path.suffix.lower() not in _PICTURES or not path.is_file():
            self.faults.append(
                f"{place}: '{match['path']}' is not a PNG or JPEG file in {file.parent}. "
                "Save the picture there."
            )
        elif not re.search(r"""fig-alt=["']\s*[^"'\s]""", match["attributes"] or ""):
            self.faults.append(
                f'{place}: the picture has no alt text. Add {{fig-alt="What it shows"}} after it.'
            )
        name = f"picture-{len(self.pictures) + 1}-{slug(path.stem)}{path.suffix.lower()}"
        self.pictures[name] = path
        return f"{match['caption']}({self.assets}/{name}){match['attributes'] or ''}"


def _demoted(text: str, level: int) -> str:
    """Headings nested under one of `level` with none skipped, as a tagged PDF needs."""
    open_levels: list[int] = []

    def nest(match: re.Match[str]) -> str:
        written = len(match["level"])
        open_levels[:] = [*(above for above in open_levels if above < written), written]
        return "\n" + "#" * min(6, level + len(open_levels)) + match[0][written:]

    return scan.replace(scan.HEADING, text, nest)
