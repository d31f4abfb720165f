"""The bytes of a table, decompressed within limits. Content, not the file name, decides how."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from crabsafe.schema.errors import InputError

MB = 2**20
MAX_BYTES = 2048 * MB
MAX_RATIO = 500
"""Real tables shrink 5- to 60-fold. The ratio is judged only beyond `_RATIO_FROM` bytes."""
_RATIO_FROM = 64 * MB
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def check_size(path: Path, size: int, packed: int, limit: int) -> None:
    """Refuse `size` bytes that came from `packed` bytes, if that is beyond the limits."""
    if size > limit:
        when = " once decompressed" if size > packed else ""
        raise InputError(f"{path}: is over the limit of {limit // MB} MB{when}. Split it.")
    if size > max(_RATIO_FROM, MAX_RATIO * packed):
        raise InputError(
            f"{path}: grows more than {MAX_RATIO}-fold when decompressed, which is over the "
            "limit. Is it the right file?"
        )


def is_workbook(raw: bytes) -> bool:
    """Whether these are the bytes of an .xlsx file."""
    return raw.startswith(b"PK\x03\x04") and b"xl/workbook" in raw


def _inflate(path: Path, raw: bytes, opener: Callable[..., Any], limit: int) -> bytes:
    packed, unpacked = BytesIO(raw), BytesIO()
    with opener(packed) as stream:
        while chunk := stream.read(8 * MB):
            check_size(path, unpacked.tell() + len(chunk), packed.tell(), limit)
            unpacked.write(chunk)
    return unpacked.getvalue()


def _unzip(path: Path, raw: bytes, limit: int) -> bytes:
    with zipfile.ZipFile(BytesIO(raw)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        check_size(path, sum(member.file_size for member in members), len(raw), limit)
        if is_workbook(raw):
            return raw
        if len(members) != 1:
            raise InputError(
                f"{path}: is an archive of {len(members)} files, not one table. Unpack it, or "
                "save the table as CSV or .xlsx."
            )
        return archive.read(members[0])


def unpack(path: Path, limit: int = MAX_BYTES) -> bytes:
    """A file's contents, with one layer of gzip, bzip2, xz or zip taken off."""
    if not path.is_file():
        state = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path}: {state}. Check the path.")
    try:
        check_size(path, size := path.stat().st_size, size, limit)
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    try:
        for mark, opener in _OPENERS.items():
            if raw.startswith(mark):
                return _inflate(path, raw, opener, limit)
        return _unzip(path, raw, limit) if raw.startswith(b"PK\x03\x04") else raw
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(
            f"{path}: is compressed, but damaged, cut short or locked. Copy or save it again."
        ) from None
