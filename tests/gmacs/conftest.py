import shutil
from pathlib import Path

import pytest


@pytest.fixture
def toy(tmp_path):
    """A function that copies the made-up GMACS run, replacing text by `{old: new}` on the way."""
    copies = []

    def make(changes=None):
        folder = tmp_path / f"toy{len(copies)}"
        copies.append(shutil.copytree(Path(__file__).parent / "toy", folder))
        for old, new in (changes or {}).items():
            texts = {path: path.read_text(encoding="utf-8") for path in folder.iterdir()}
            [path] = [path for path, text in texts.items() if old in text]
            path.write_text(texts[path].replace(old, new), encoding="utf-8")
        return folder

    return make
