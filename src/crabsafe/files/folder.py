"""Writing an assessment folder that a person can read and edit."""

import os
import shutil
from io import StringIO
from pathlib import Path
from typing import Any

import pandas as pd
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.representer import RoundTripRepresenter

from crabsafe.files.layout import conform
from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import TABLES

_WIDTH = 100


class _Representer(RoundTripRepresenter):
    def ignore_aliases(self, data: Any) -> bool:
        return True


_Representer.add_representer(
    type(None), lambda writer, _: writer.represent_scalar("tag:yaml.org,2002:null", "null")
)


def _flow_length(item: Any) -> int:
    if isinstance(item, dict):
        return sum(len(str(key)) + 4 + _flow_length(value) for key, value in item.items())
    if isinstance(item, list):
        return sum(2 + _flow_length(value) for value in item)
    return len(str(item)) + 2 * (isinstance(item, str) and any(c in item for c in ",:[]"))


def _plain(item: Any) -> Any:
    if isinstance(item, dict):
        return {_plain(key): _plain(value) for key, value in item.items()}
    if hasattr(item, "tolist"):
        return _plain(item.tolist())
    return [_plain(value) for value in item] if isinstance(item, list | tuple) else item


def _styled(item: Any, indent: int, key: object = "") -> Any:
    """`item` on one line if it fits or is a list of plain values, and else as a block."""
    styled: CommentedMap | CommentedSeq
    if isinstance(item, dict):
        styled = CommentedMap((k, _styled(value, indent + 2, k)) for k, value in item.items())
    elif isinstance(item, list):
        styled = CommentedSeq(_styled(value, indent + 2) for value in item)
    else:
        return item
    plain_list = isinstance(item, list) and not any(isinstance(v, dict | list) for v in item)
    if plain_list or indent + len(str(key)) + 2 + _flow_length(item) <= _WIDTH:
        styled.fa.set_flow_style()
    else:
        styled.fa.set_block_style()
    return styled


def yaml_text(keys: dict[str, Any], header: str = "") -> str:
    """Compact YAML under a comment. Numbers read back exactly."""
    writer = YAML()
    writer.Representer, writer.width = _Representer, _WIDTH
    writer.indent(mapping=2, sequence=4, offset=2)
    stream = StringIO()
    writer.dump(CommentedMap((k, _styled(v, 0, k)) for k, v in _plain(keys).items()), stream)
    comment = [f"# {line.removeprefix('#').strip()}" for line in header.splitlines()]
    return "".join(f"{line.rstrip()}\n" for line in comment + stream.getvalue().splitlines())


def write_csv(path: Path, table: str, frame: pd.DataFrame) -> None:
    """A model table as CSV, without the columns that hold only their default."""
    known = {column.name for column in TABLES[table]}
    if unknown := set(frame) - known - {"source"}:
        raise ValueError(f"the table {table} has no columns {sorted(unknown)}")
    frame = conform(frame.reset_index(drop=True), TABLES[table])
    for column in TABLES[table]:
        cells = frame[column.name]
        usual = cells.isna() if column.default is None else cells == column.default
        if usual.all() and not column.required:
            del frame[column.name]
        elif column.kind == "flag":
            frame[column.name] = cells.map({True: "true", False: "false"})
    frame.to_csv(path, index=False, lineterminator="\n", float_format=_shortest)


def _shortest(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def write_assessment(
    path: Path,
    assessment: dict[str, Any],
    model: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    header: str,
) -> None:
    """Write a new assessment folder, whole or not at all. `header` opens both YAML files."""
    if Path(path).exists() and (not Path(path).is_dir() or any(Path(path).iterdir())):
        raise InputError(f"{path}: already exists and is not empty. Name a new folder.")
    path = Path(path).resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        (partial / "data").mkdir(parents=True)
        (partial / "text").mkdir()
        for name, keys in (("model.yaml", model), ("assessment.yaml", assessment)):
            (partial / name).write_text(yaml_text(keys, header), encoding="utf-8", newline="\n")
        for table, frame in tables.items():
            if len(frame):
                write_csv(partial / "data" / f"{table}.csv", table, frame)
        if path.exists():
            # The folder may be someone's working directory, so it is filled and not replaced.
            for name in ("data", "text", "model.yaml", "assessment.yaml"):
                (partial / name).rename(path / name)
        else:
            partial.rename(path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
