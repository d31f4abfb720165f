"""Finding Quarto's syntax in Markdown, outside code and escapes."""

import re
from collections.abc import Callable, Iterator
from functools import cache

_SKIP = (
    r"(?P<skip>^[ \t]*(?P<fence>`{3,}|~{3,})[^\n`]*\n(?s:.*?)^[ \t]*(?P=fence)[`~]*[ \t]*$"
    r"|(?P<ticks>`+)[^`\n][^\n]*?(?P=ticks)|\\.)"
)
COMMENT = r"<!--(?P<comment>(?s:.*?))-->"
SHORTCODE = r"\{\{<\s*(?P<command>[\w-]+)\s*(?P<name>[^\n]*?)\s*>\}\}"
HEADING = r"^(?P<level>#{1,6}) +(?P<title>[^\n]*?)(?: *\{(?P<attributes>[#.-][^}\n]*)\})? *$"
IMAGE = (
    r"(?P<caption>!\[(?:\\.|[^\\\[\]]|\[[^\[\]]*\])*\])\((?P<path><[^>\n]*>|[^)\n]*)\)"
    r"""(?P<attributes>\{(?:"(?:\\.|[^"\\])*"|[^}"])*\})?"""
)
LABEL = r"\{(?:[^{}\n]* )?#(?P<label>(?:fig|tbl|eq|sec)-[\w-]+)"
CITATION = r"(?<![\w/])@(?P<key>\w+(?:[:.+/-]+\w+)*)"


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(f"{_SKIP}|{pattern}", re.MULTILINE)


def find(pattern: str, text: str) -> Iterator[re.Match[str]]:
    """The matches of one of the patterns above."""
    return (match for match in _compiled(pattern).finditer(text) if not match["skip"])


def replace(pattern: str, text: str, change: Callable[[re.Match[str]], str]) -> str:
    """`text` with each match changed."""
    return _compiled(pattern).sub(lambda match: match["skip"] or change(match), text)


def line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1
