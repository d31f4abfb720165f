"""Finding a table's header, and naming its columns one way."""

import re
from collections.abc import Collection, Sequence

MAX_TITLE_LINES = 200
MAX_COLUMNS = 20_000


def plain_name(name: object) -> str:
    """A column name in lower case, with `_` between its words: `estimate_num_sum`."""
    return re.sub(r"[\W_]+", "_", str(name).replace("ï»¿", "").casefold()).strip("_")


def find_header(rows: Sequence[Sequence[str]], names: Collection[str]) -> tuple[int, int]:
    """The place of the header among a file's first rows, and how good a header it is.

    It is the first row with the most of `names`, or with no names the first of the fullest rows.
    """
    scores = [
        len({plain_name(cell) for cell in row[:MAX_COLUMNS]} & set(names))
        if names
        else sum(bool(cell.strip()) for cell in row)
        for row in rows
    ]
    if not scores:
        return 0, 0
    best = max(scores)
    if names:
        return scores.index(best), best
    # Without names to go by, allow the header a few blank cells.
    return next(i for i, score in enumerate(scores) if score > best / 2 or score == best), best
