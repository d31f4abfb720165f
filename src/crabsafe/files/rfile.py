"""R's data files (RDS and RData)."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from crabsafe.schema.errors import InputError

_MARKS = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n", b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")


def is_r_data(raw: bytes) -> bool:
    """Whether these decompressed bytes come from R's `saveRDS` or `save`."""
    return raw.startswith(_MARKS)


def _frames(item: Any, name: str) -> dict[str, pd.DataFrame]:
    if isinstance(item, pd.DataFrame):
        return {name: item}
    parts = item.items() if isinstance(item, dict) else []
    return {key: frame for n, part in parts for key, frame in _frames(part, str(n)).items()}


def read_r_tables(path: Path, raw: bytes, wanted: Callable[[str], bool]) -> dict[str, pd.DataFrame]:
    """Every data frame in the file, by name, with its `wanted` columns."""
    import rdata

    try:
        with warnings.catch_warnings(action="ignore"):
            tables = _frames(rdata.conversion.convert(rdata.parser.parse_data(raw)), "table")
    except Exception:  # rdata raises whatever a damaged stream leads it into.
        raise InputError(f"{path}: is R data that cannot be read. Save it as CSV.") from None
    return {
        name: frame.loc[:, [wanted(c) for c in frame]].set_axis(pd.RangeIndex(1, len(frame) + 1))
        for name, frame in tables.items()
    }
