"""Dates as the agencies and spreadsheets write them."""

import calendar
import re
from datetime import date, timedelta

import pandas as pd

from crabsafe.files.values import Parsed, by_value

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[ T:]+\d{1,2}:\d\d.*")
_NUMERIC = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)")
_FIRST_YEAR = 1960
"""Two-digit years run from here. It is fixed, so that results do not change with the clock."""


def _order(cells: list[str], delimiter: str | None) -> str:
    """Whether 6/7/2008 has its `month` or its `day` first, or is `unknown`."""
    found = [m for cell in cells if (m := _NUMERIC.fullmatch(_TIME.sub("", cell)))]
    days, months = (sum(int(m[place]) > 12 for m in found) for place in (1, 3))
    if days or months:
        return "day" if days > months else "month"
    if any(m[2] == "." for m in found):
        return "day"
    # The agencies put the month first, but a spreadsheet that writes semicolons seldom does.
    return "unknown" if delimiter == ";" else "month"


def _parts(text: str, order: str) -> tuple[int, int, int]:
    """Year, month and day."""
    if match := re.fullmatch(r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)|(19\d\d|20\d\d)(\d\d)(\d\d)", text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _NUMERIC.fullmatch(text):
        month, day, year = int(match[1]), int(match[3]), int(match[4])
        if order == "unknown" and month != day:
            raise ValueError("could have its day or its month first. Write it like 2008-06-07.")
        month, day = (day, month) if order == "day" else (month, day)
    elif match := re.fullmatch(r"(\d\d?)(\d\d)(\d{4})", text):
        month, day, year = map(int, match.groups())
    elif re.fullmatch(r"[2-6]\d{4}(\.\d*)?", text):
        return (date(1899, 12, 30) + timedelta(int(float(text)))).timetuple()[:3]
    else:
        named = [word[:3] for word in re.findall("[a-z]+", text.casefold()) if word[:3] in _MONTHS]
        digits = re.findall(r"\d+", text)
        if len(named) != 1 or len(digits) != 2:
            raise ValueError("is not a date. Write it like 2008-06-07.")
        day, year = map(int, digits[::-1] if len(digits[0]) == 4 else digits)
        month = _MONTHS.index(named[0]) + 1
    return (_FIRST_YEAR + (year - _FIRST_YEAR) % 100 if year < 100 else year), month, day


def dates(column: pd.Series, delimiter: str | None = None) -> Parsed:
    """Days, without their times. The year 9999 is ADF&G's mark of a missing date."""
    order = _order([str(cell) for cell in column.dropna().unique()], delimiter)

    def parse(text: str) -> date | None:
        year, month, day = _parts(_TIME.sub("", text), order)
        if year == 9999:
            return None
        real = 1900 <= year <= 2200 and 1 <= month <= 12
        if not (real and 1 <= day <= calendar.monthrange(year, month)[1]):
            raise ValueError("is not a real date in the order of the others. Write 2008-06-07.")
        return date(year, month, day)

    return by_value(column, parse, "datetime64[s]")


def crab_year(days: pd.Series) -> pd.Series:
    """The year of the 1 July that opens each date's crab year."""
    return (days.dt.year - (days.dt.month < 7)).astype("Int64")
