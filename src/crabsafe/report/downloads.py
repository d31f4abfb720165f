"""Tables as CSV files that a spreadsheet opens safely, linked from the HTML."""

import base64
import csv
import html
import io
import re
from collections.abc import Iterable
from pathlib import Path

_TABLE = re.compile(r'id="(?P<label>tbl-[\w-]+?)(?:-caption[\w-]*)?"|(?P<end></table>)')
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+(?:e[-+]?\d+)?%?")


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """CSV with a byte-order mark, for Excel to read accents, and with no cell that is a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _inert(cell: object) -> object:
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula and not _NUMBER.fullmatch(str(cell)) else cell


def add_downloads(page: Path, exhibits: Path) -> None:
    """Follow each table with a link to its CSV: unrounded, or as printed if it is the author's."""
    text = page.read_text(encoding="utf-8")
    label = ""

    def link(match: re.Match[str]) -> str:
        nonlocal label
        if match["label"]:
            label = match["label"]
            return match[0]
        saved, name, label = exhibits / f"{label}.csv", label[4:] or "table", ""
        start = text.rindex("<table", 0, match.start())
        data = saved.read_bytes() if saved.is_file() else _printed(text[start : match.start()])
        return (
            f'</table>\n<p class="download"><a download="{name}.csv" href="data:text/csv;base64,'
            f'{base64.b64encode(data).decode()}">Download {name}.csv</a></p>'
        )

    page.write_text(_TABLE.sub(link, text), encoding="utf-8", newline="\n")


def _printed(table: str) -> bytes:
    table = re.sub(r"<annotation.*?</annotation>", "", table, flags=re.S)
    return csv_bytes(
        [
            html.unescape(re.sub("<[^>]*>", "", cell)).strip()
            for cell in re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.S)
        ]
        for row in re.findall(r"<tr\b.*?</tr>", table, re.S)
    )
