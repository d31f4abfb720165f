"""Text and numbers as Markdown. Whatever a user named passes through `escape`."""

import math
import re
from collections.abc import Iterable
from typing import Any

MISSING = "n/a"
"""Screen readers skip a blank cell, so none is left blank."""
SYMBOL = re.compile(r"\b([BFT])_(MSY|OFL|100|0|min|max)\b")
"""The symbols that plain text may hold, such as B_MSY. They are set with a subscript."""

_SPECIAL = re.compile(r"""[\\`*_{}\[\]<>#|$^~@&!"']|-(?=-)|\.(?=\.\.)|^[-+:=(%]""")
_LIST_MARKER = re.compile(r"^(\w{1,9})([.)])(?= )")
_ESCAPED_SYMBOL = re.compile(SYMBOL.pattern.replace("_", r"\\_"))
_CONTROL = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+")


def one_line(text: object) -> str:
    """Text without line breaks or control characters."""
    return _CONTROL.sub(" ", str(text)).strip()


def escape(text: object) -> str:
    """Markdown that reads as exactly this text."""
    return _LIST_MARKER.sub(r"\1\\\2", _SPECIAL.sub(r"\\\g<0>", one_line(text)))


def typeset(text: object) -> str:
    """`escape`, with the symbols subscripted."""
    return _ESCAPED_SYMBOL.sub(r"\1~\2~", escape(text))


def code_block(text: str, language: str) -> str:
    """A fenced block that nothing in `text` can close or expand."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{{.{language} shortcodes=false}}\n{text.rstrip()}\n{fence}"


def is_number(value: Any) -> bool:
    """Whether `value` is a finite number."""
    try:
        return not isinstance(value, str) and math.isfinite(value)
    except TypeError:
        return False


def decimals(value: float, digits: int = 3) -> int:
    """The decimal places that show `value` to so many significant digits."""
    rounded = float(f"{value:.{digits}g}")
    return max(0, digits - 1 - math.floor(math.log10(abs(rounded)))) if rounded else 0


def fixed(value: Any, places: int) -> str:
    """A number with thousands separators and so many decimal places."""
    return f"{value:z,.{places}f}" if is_number(value) else MISSING


def number(value: Any, digits: int = 3) -> str:
    """A number to so many significant digits, with all its whole digits."""
    if not is_number(value):
        return MISSING
    if value and not 1e-4 <= abs(value) < 1e13:
        return f"{value:.{digits - 2 if digits > 2 else 1}e}"
    return fixed(value, decimals(value, digits))


def plain(value: Any, digits: int = 6) -> str:
    """A setting as a person would type it, with no trailing zeros."""
    return f"{float(f'{value:.{digits}g}'):.9g}" if is_number(value) else MISSING


def amount(value: Any, unit: str) -> str:
    """A number with its unit, such as `140 t` or `2.23 thousand t`."""
    if not is_number(value):
        return MISSING
    if unit == "crab" and abs(value) >= 1e5:
        return f"{number(value / 1e6)} million crab"
    unit = re.sub("^1000 ", "thousand ", unit)
    return f"{number(value)} {f'({unit})' if unit[:1].isdigit() else unit}".strip()


def percent(share: Any) -> str:
    """A share as a percentage."""
    return f"{round(100 * share, 1):zg}%" if is_number(share) else MISSING


def listing(items: Iterable[object], limit: int = 8) -> str:
    """`a, b and c`, cut short after `limit` items."""
    words = [str(item) for item in items]
    if len(words) > limit:
        words = [*words[: limit - 1], f"{len(words) - limit + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def count(n: int, noun: str, plural: str = "") -> str:
    """`1 run` or `3 runs`."""
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def sentence(name: str) -> str:
    """A key such as `natural_mortality` as the start of a sentence."""
    return name[:1].upper() + name[1:].replace("_", " ")


def slug(text: str) -> str:
    """Text as part of a label or a file's name."""
    return re.sub("[^a-z0-9]+", "-", text.lower()).strip("-")[:48].strip("-")
