"""What the results give the chapter. It is saved, so that new prose redraws nothing."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from crabsafe.files.text import read_text

FILE = "content.json"


def exhibit_files(folder: Path) -> list[Path]:
    return [*folder.glob("fig-*.png"), *folder.glob("tbl-*.csv")]


@dataclass
class Content:
    """The folder that holds it also holds each figure's PNG and each table's CSV, by label."""

    parts: dict[str, str] = field(default_factory=dict)
    """Markdown, by the name under which a template includes it."""
    values: dict[str, str] = field(default_factory=dict)
    """Plain text, by the name under which prose cites it."""
    titles: dict[str, str] = field(default_factory=dict)
    """Markdown for the lists of tables and figures, by label."""
    unwritten: list[str] = field(default_factory=list)
    """Markdown that names what the author has still to give in the config."""
    checksum: str = ""
    """Of the figures and tables, so that the saved file changes whenever one of them does."""

    def save(self, folder: Path) -> None:
        digest = hashlib.sha256()
        for path in sorted(exhibit_files(folder)):
            digest.update(path.read_bytes())
        self.checksum = digest.hexdigest()
        text = json.dumps(asdict(self), ensure_ascii=False, indent=1)
        (folder / FILE).write_text(text, encoding="utf-8", newline="\n")

    @classmethod
    def load(cls, folder: Path) -> "Content":
        return cls(**json.loads(read_text(folder / FILE)))
