"""Saved parameter values: .par and .pin as text, .bar as binary."""

import re
from pathlib import Path

import numpy as np
from scipy.special import expit

from crabsafe.convert.tcsam02.records import ParameterInfo
from crabsafe.convert.tokens import MAX_BYTES, Tokens
from crabsafe.files.text import read_bytes, read_text
from crabsafe.schema.errors import InputError

_LABEL = re.compile(r"\s*#\s*(p\w+)[\[(]")


def read_values(path: Path, info: ParameterInfo) -> None:
    """Replace the values of all parameters, fixed ones included, by those of a file."""
    # An empty list still takes one placeholder.
    counts = {key: sum(len(e.values) for e in listed) or 1 for key, listed in info.lists.items()}
    binary = path.suffix.lower() == ".bar"
    saved = _binary(path) if binary else _text(path)
    if len(saved) != sum(counts.values()):
        where = "" if binary else _first_difference(path, counts)
        raise InputError(
            f"{path}{where}: the file has {len(saved)} values, and {info.path.name} needs "
            f"{sum(counts.values())}. Use a file that was saved from the same model."
        )
    start = 0
    for key, listed in info.lists.items():
        for entry in listed:
            values = saved[start : (start := start + len(entry.values))]
            if entry.scale == "log":
                values = np.exp(np.minimum(values, 700))
            elif entry.scale == "logit":
                values = entry.lower + (entry.upper - entry.lower) * expit(values)
            entry.values = values
            entry.place += f", with the value from {path.name}"
        start += 0 if listed else counts[key]


def _binary(path: Path) -> np.ndarray:
    raw = read_bytes(path, MAX_BYTES)
    if len(raw) % 8 or not np.isfinite(values := np.frombuffer(raw, "<f8")).all():
        raise InputError(f"{path}: is not a list of 8-byte numbers. Use the .par file instead.")
    return values


def _text(path: Path) -> np.ndarray:
    stream = Tokens(path)
    stream.block = "parameter values"
    return np.array([stream.number("a parameter") for _ in range(stream.left)])


def _first_difference(path: Path, counts: dict[str, int]) -> str:
    """Where the file's comments, if it has them, show a list of the wrong length."""
    found: dict[str, list[int]] = {}
    current = [0, 0]
    for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        if label := _LABEL.match(line):
            current = found.setdefault(label[1], [number, 0])
        current[1] += len(line.partition("#")[0].split())
    for key, (number, n) in found.items():
        if n != counts.get(key, 0):
            return f", line {number}, {key} ({n} values where {counts.get(key, 0)} are needed)"
    return ""
