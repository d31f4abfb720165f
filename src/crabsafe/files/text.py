"""Text files as people save them."""

import codecs
from pathlib import Path

from crabsafe.schema.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(raw: bytes) -> str:
    """The encoding that a byte-order mark or NUL bytes show; else UTF-8, else Windows-1252."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1) if path.stat().st_size <= limit else None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if raw is None or len(raw) > limit:
        raise InputError(f"{path}: is over the limit of {limit // 2**20} MB. Is it the right file?")
    return raw


def read_text(path: Path, limit: int = 32 * 2**20) -> str:
    """The text of a file, with every kind of line end turned into a newline."""
    raw = read_bytes(path, limit)
    text = raw.decode(detect_encoding(raw), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
