"""The words and index blocks that all of TCSAM02's files share."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from crabsafe.convert.tcsam02.records import AXES, Crab
from crabsafe.convert.tokens import Tokens
from crabsafe.schema.tables import ALL

MAX_BINS = 1000
MAX_INDICES = 2000
MAX_ITEMS = 1000
NUMBER_UNITS = {
    "ONES": "crab",
    "THOUSANDS": "thousand",
    "MILLIONS": "million",
    "BILLIONS": "billion",
}
WEIGHT_UNITS = {
    "GM": "g",
    "KG": "kg",
    "MT": "t",
    "THOUSANDS_MT": "1000 t",
    "LBS": "lb",
    "MILLIONS_LBS": "million lb",
}
_CLASS_WORDS = {
    "sex": {"MALE": "male", "FEMALE": "female", "ALL_SEX": ALL, "ALL": ALL},
    "maturity": {"IMMATURE": "immature", "MATURE": "mature", "ALL_MATURITY": ALL, "ALL": ALL},
    "shell": {"NEW_SHELL": "new", "OLD_SHELL": "old", "ALL_SHELL": ALL, "ALL": ALL},
}
_RANGE = re.compile(r"(-?[0-9]{1,5})(?::(-?[0-9]{1,5}))?")


class Stream(Tokens):
    """One of TCSAM02's files. What the user should know of it is added to `notes`."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        super().__init__(path)
        self.notes = notes

    @property
    def place(self) -> str:
        """Where the last value was read, for errors that are found later."""
        return f"{self.path}, line {self.line}, {self.block}"

    def as_number(
        self, word: str | float, what: str, low: float = -math.inf, high: float = math.inf
    ) -> float:
        # Published files hold `0.05.`, which ADMB reads as 0.05.
        if isinstance(word, str) and word.endswith(".") and word.count(".") == 2:
            word = word[:-1]
        return super().as_number(word, what, low, high)

    def version(self, known: Sequence[str]) -> str:
        self.block = "version"
        found = self.word("the version")
        if found not in known:
            self.fail(
                f"this reader knows versions {', '.join(known)} of the file, not '{found[:40]}'"
            )
        return found

    def keyword(self, what: str, words: Sequence[str]) -> str:
        return self.choice(what, {word: word for word in words})

    def true(self, what: str) -> bool:
        return self.choice(what, {"TRUE": True, "FALSE": False})

    def on(self, what: str) -> bool:
        return self.choice(what, {"ON": True, "OFF": False})

    def file(self, what: str) -> Path:
        """A path, which is relative to the file that names it."""
        name = self.word(what)
        path = self.path.parent / name.replace("\\", "/")
        try:
            found = path.is_file()
        except OSError:
            found = False
        if not found:
            self.fail(f"{what} '{name[:200]}' is not a file in {self.path.parent}")
        return path

    def crab(self, axes: Sequence[str] = tuple(AXES)) -> Crab:
        return Crab(**{axis: self.choice(f"the {axis}", _CLASS_WORDS[axis]) for axis in axes})

    def sex(self) -> str:
        return self.keyword("the sex", AXES["sex"])

    def cuts(self, n: int) -> np.ndarray:
        cuts = self.numbers(n, "the cut points", 0, 1e6)
        if (np.diff(cuts) <= 0).any():
            self.fail("the cut points should increase")
        return cuts

    def indices(self, what: str, first: int, last: int) -> tuple[int, ...]:
        """A block like `[1965:1984;2005]`. Negative ends count outward from the limits."""
        word = self.word(what)
        ranges = [_RANGE.fullmatch(part) for part in word[1:-1].split(";")]
        found: list[int] = []
        for match in ranges:
            if not match or word[0] + word[-1] != "[]":
                self.fail(f"{what} should be a block like [1965:1984;2005], found '{word[:40]}'")
            low, high = int(match[1]), int(match[2] or match[1])
            high = last - 1 - high if high < 0 else high
            low = high if match[2] is None else first + 1 + low if low < 0 else low
            if not 0 <= high - low < MAX_INDICES - len(found):
                self.fail(f"{what} '{word[:40]}' runs backwards or past {MAX_INDICES} elements")
            found += range(low, high + 1)
        return tuple(found)

    def finish(self) -> None:
        """TCSAM02 ignores what is left. That may be a section switched off, but not a row."""
        if (word := self.peek()) is None:
            return
        self.word("the rest")
        if not word[0].isalpha() or word.endswith((".inp", ".dat")):
            self.fail(f"'{word[:40]}' follows the last value, so there is a row too many")
        self.notes.append(f"{self.path}: nothing is read from line {self.line} on, as in TCSAM02.")
