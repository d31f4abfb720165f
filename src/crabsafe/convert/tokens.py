"""Files that are streams of values between white space, with `#` comments, as ADMB reads them.

Line ends mean nothing to such a format, so a lost or added row shifts all that follows and the
reading fails somewhere later. People do write one row a line, though. A failure therefore looks
back for the place where rows and lines stopped agreeing, and names that block.
"""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, NoReturn, TypeVar

import numpy as np

from crabsafe.files.text import read_text
from crabsafe.schema.errors import InputError

MAX_BYTES = 16 * 2**20
MAX_TOKENS = 2_000_000
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# After this many rows that each fill their line, an earlier oddity was only the author's layout.
_SETTLED = 40
# A failure within this many rows of a block's start may be the fault of the block before.
_NEAR = 6
_TOO_FEW = "a row or a value seems to be missing, as the block runs on into this line"
_TOO_MANY = "there seems to be a row too many, up to this line"

_Evidence = tuple[int, str, str]
"""A line, a block and what is odd there."""
Meaning = TypeVar("Meaning")


class TokenError(InputError):
    """A fault in a stream. `progress` is the share of the file's values that were read first."""

    def __init__(self, message: str, progress: float = 0.0) -> None:
        super().__init__(message)
        self.progress = progress


class _Read(NamedTuple):
    start: int
    width: int
    block: str
    continues_table: bool


class Tokens:
    """A stream being read. Set `block` to the name of each part before reading it.

    In every method `what` names the value for messages, and `low` and `high` are inclusive.
    """

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self.block = "start of the file"
        self.position = 0
        self._words: list[str] = []
        self._lines: list[int] = []
        self._widths: dict[int, int] = {}
        self._reads: list[_Read] = []
        text = read_text(path, MAX_BYTES) if text is None else text
        for number, line in enumerate(text.split("\n"), 1):
            if words := line.partition("#")[0].replace("\x1a", " ").split():
                self._words += words
                self._lines += [number] * len(words)
                self._widths[number] = len(words)
                if len(self._words) > MAX_TOKENS:
                    raise TokenError(f"{path}: is over the limit of {MAX_TOKENS:,} values.")

    @property
    def left(self) -> int:
        """How many values have not been read."""
        return len(self._words) - self.position

    @property
    def line(self) -> int:
        """The line of the last value read."""
        return self._line_at(self.position - 1)

    def rewind(self) -> None:
        """Go back to the start, to try another layout."""
        self.position, self._reads, self.block = 0, [], "start of the file"

    def peek(self, ahead: int = 0) -> str | None:
        """A value that is still to come, or None past the end."""
        return self._words[self.position + ahead] if ahead < self.left else None

    def words(self, n: int, what: str, continues_table: bool = False) -> list[str]:
        """One row of `n` values, as typed."""
        self.need(n, what)
        if n:
            self._reads.append(_Read(self.position, n, self.block, continues_table))
        self.position += n
        return self._words[self.position - n : self.position]

    def word(self, what: str) -> str:
        return self.words(1, what)[0]

    def number(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        return self.as_number(self.word(what), what, low, high)

    def integer(self, what: str, low: float = -1e9, high: float = 1e9) -> int:
        return self.as_integer(self.word(what), what, low, high)

    def flag(self, what: str) -> bool:
        """0 or 1."""
        return bool(self.integer(what, 0, 1))

    def choice(self, what: str, meanings: Mapping[str, Meaning]) -> Meaning:
        """What the next word means. Case is ignored."""
        return self.as_choice(self.word(what), what, meanings)

    def count(self, what: str, each: int = 1, low: int = 0, high: int = MAX_TOKENS) -> int:
        """A number of items to come, of at least `each` values, which the file has room for."""
        n = self.integer(what, low, high)
        self.need(n * each, f"{what} = {n}")
        return n

    def numbers(
        self, n: int, what: str, low: float = -math.inf, high: float = math.inf
    ) -> np.ndarray:
        """One row of `n` numbers."""
        return np.array([self.as_number(word, what, low, high) for word in self.words(n, what)])

    def integers(self, n: int, what: str, low: float = -1e9, high: float = 1e9) -> list[int]:
        """One row of `n` whole numbers."""
        return [self.as_integer(word, what, low, high) for word in self.words(n, what)]

    def table(
        self, n: int, width: int, what: str, parse: Callable[[list[str]], Meaning]
    ) -> list[Meaning]:
        """`n` rows of `width` values, each passed to `parse` as soon as it is read."""
        if n < 0 or n > MAX_TOKENS:
            self.fail(f"{what} cannot have {n} rows")
        return [parse(self.words(width, what, row > 0)) for row in range(n)]

    def rows(
        self, n: int, width: int, what: str, low: float = -math.inf, high: float = math.inf
    ) -> np.ndarray:
        """A matrix of numbers."""
        rows = self.table(
            n, width, what, lambda words: [self.as_number(w, what, low, high) for w in words]
        )
        return np.array(rows, dtype=float).reshape(n, width)

    def expect(self, mark: str, what: str = "the end mark") -> None:
        """A fixed word or number."""
        found = self.word(f"{what} {mark}")
        if _key(found) != _key(mark):
            self.fail(f"expected {what} {mark}, found '{found[:40]}'")

    def as_number(
        self, word: str | float, what: str, low: float = -math.inf, high: float = math.inf
    ) -> float:
        """Check a value that has been read already."""
        if isinstance(word, str) and (len(word) > 400 or not _NUMBER.fullmatch(word)):
            self.fail(f"{what} should be a number, found '{word[:40]}'")
        value = float(word)
        if not math.isfinite(value):
            self.fail(f"{what} is too large, found {word}")
        if not low <= value <= high:
            wanted = f"at least {low:g}" if value < low else f"at most {high:g}"
            self.fail(f"{what} should be {wanted}, found {value:g}")
        return value

    def as_integer(self, word: str | float, what: str, low: float = -1e9, high: float = 1e9) -> int:
        value = self.as_number(word, what, low, high)
        if not value.is_integer():
            self.fail(f"{what} should be a whole number, found {value:g}")
        return int(value)

    def as_choice(self, word: str, what: str, meanings: Mapping[str, Meaning]) -> Meaning:
        if word in meanings:
            return meanings[word]
        for key, meaning in meanings.items():
            if _key(key) == _key(word):
                return meaning
        self.fail(f"{what} should be one of {', '.join(list(meanings)[:25])}, found '{word[:40]}'")

    def need(self, n: int, what: str) -> None:
        """Fail unless `n` more values are there. Call it before allocating by a count."""
        if not 0 <= n <= self.left:
            self.fail(f"{what} needs {n} more value{'s' * (n != 1)}, and {self.left} are left")

    def fail(self, message: str) -> NoReturn:
        """Raise an error at the last value read, or where the stream seems to have shifted."""
        here = f"line {self.line}, {self.block}: {message.rstrip('.')}."
        if shift := self._shift():
            line, block, evidence = shift
            text = (
                f"line {line}, {block}: {evidence}. Check that block's rows against its counts. "
                f"Reading then failed at {here}"
            )
        else:
            recent = [read.block for read in self._reads[-_NEAR:] if read.block != self.block]
            where = f"before it, here or in {recent[-1]}" if recent else "just before it"
            text = f"{here} Correct it, or look for a missing or extra value {where}."
        raise TokenError(f"{self.path}, {text}", self.position / max(len(self._words), 1))

    def _line_at(self, position: int) -> int:
        return self._lines[min(max(position, 0), len(self._lines) - 1)] if self._lines else 1

    def _starts_line(self, position: int) -> bool:
        return position in (0, len(self._lines)) or (
            self._lines[position] != self._lines[position - 1]
        )

    def _fills_line(self, read: _Read) -> bool:
        return self._starts_line(read.start) and self._widths[self._lines[read.start]] == read.width

    def _follows_gap(self, position: int) -> bool:
        """Whether a comment or a blank line comes before this value's line."""
        return self._line_at(position) - 1 not in self._widths

    def _shift(self) -> _Evidence | None:
        """The first disagreement between rows and lines that never settled."""
        found, settled, opener = None, 0, 0
        for n, read in enumerate(self._reads):
            opener = n if self._starts_line(read.start) else opener
            if self._fills_line(read):
                settled += read.width > 2
                found = None if settled >= _SETTLED else found
                evidence = self._misplaced_gap(n)
            else:
                evidence = self._misfit(n, opener)
            if evidence:
                found, settled = found or evidence, 0
        return found

    def _misplaced_gap(self, n: int) -> _Evidence | None:
        """Where two blocks have rows of one width, only the comments show where the first ends."""
        if n < 3 or self._reads[n].block == self._reads[n - 1].block:
            return None
        *table, read = self._reads[n - 3 : n + 1]
        if not table[-1].continues_table or not all(map(self._fills_line, table)):
            return None
        gaps = [self._follows_gap(x.start) for x in (*table[1:], read)]
        if table[1].continues_table and gaps[:2] == [False, True]:
            return self._lines[table[-1].start], table[-1].block, _TOO_FEW
        is_last = self._follows_gap(read.start + read.width)
        if read.width == table[-1].width and not any(gaps[1:]) and is_last:
            return self._lines[read.start], table[-1].block, _TOO_MANY
        return None

    def _misfit(self, n: int, opener: int) -> _Evidence | None:
        """What a row that does not fill one line suggests. Row `opener` began that line."""
        read, first = self._reads[n], self._reads[opener]
        line, end = self._lines[read.start], read.start + read.width
        width, wraps = self._widths[line], self._lines[end - 1] != line
        ragged = wraps and not (n == opener and self._starts_line(end))
        unfinished = n == len(self._reads) - 1 and not self._starts_line(end)
        before = self._reads[opener - 1]
        after_row = opener > 0 and self._fills_line(before)
        if after_row and width == before.width and (ragged or (unfinished and width > 2)):
            return line, before.block, _TOO_MANY
        if n > opener:
            return (line, first.block, _TOO_FEW) if ragged else None
        if ragged or (after_row and read.continues_table):
            counts = f"this line has {width} value{'s' * (width != 1)} where a row has {read.width}"
            return line, read.block, f"{counts}, so a row or a value seems to be missing or extra"
        return None


def _key(word: str) -> str | float:
    """Words match in any case, and numbers by value."""
    return float(word) if len(word) <= 400 and _NUMBER.fullmatch(word) else word.lower()
