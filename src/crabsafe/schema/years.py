"""Sets of years, written like `1978:1998, 2009, 2014:` or `last-4:last`."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BeforeValidator

_END = re.compile(r"(\d{1,4})|(first|last)\s*(?:([+-])\s*(\d{1,4}))?")


def _year(text: str, first: int, last: int) -> int:
    match = _END.fullmatch(text.strip())
    if not match:
        raise ValueError(
            f"'{text.strip()}' is not a year. Write years like '1978:1998, 2009' or 'last-4:last'."
        )
    if match[1]:
        return int(match[1])
    return (first if match[2] == "first" else last) + int(f"{match[3] or '+'}{match[4] or 0}")


def parse_years(text: str, first: int, last: int) -> list[int]:
    """The years that `text` names, both ends included. An open end runs to `last` + 1."""
    years: set[int] = set()
    for part in text.split(","):
        start, colon, end = part.partition(":")
        if colon:
            low, high = _year(start or "first", first, last), end.strip() or "last+1"
            years.update(range(low, _year(high, first, last) + 1))
        else:
            years.add(_year(start, first, last))
    return sorted(years)


def format_years(years: Iterable[int]) -> str:
    """The shortest text for a set of years."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and runs[-1][1] == year - 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(a) if a == b else f"{a}:{b}" for a, b in runs)


def _checked(given: Any) -> str:
    if isinstance(given, list):
        raise ValueError("write years as text, like '1978:1998' or '1978, 1998', not as a list.")
    for part in str(given).split(","):
        if not parse_years(part, 1000, 8000):
            raise ValueError(f"'{part.strip()}' runs backwards. Put the earlier year first.")
    return str(given)


Years = Annotated[str, BeforeValidator(_checked, json_schema_input_type=str | int)]
