"""The record of past advice and assessments that an author keeps beside the config."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from crabsafe.files.layout import read_layout
from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import Column
from crabsafe.schema.units import Units, factor


def read_record(
    path: Path, columns: Sequence[Column], weights: list[str], key: list[str], units: Units
) -> pd.DataFrame:
    """A table with one row for each `key`, and its `weights` in the assessment's units."""
    if not path.is_file():
        return pd.DataFrame(columns=[column.name for column in columns])
    rows = read_layout(path, columns)
    for row in rows.index[rows.duplicated(key)]:
        raise InputError(f"{path}, row {row}: repeats the {' and '.join(key)}. Remove one row.")
    for row, unit in rows["unit"].items():
        try:
            rows.loc[row, weights] *= factor(unit, units.biomass)
        except ValueError as error:
            raise InputError(
                f"{path}, row {row}: {error} Or set units.biomass in assessment.yaml."
            ) from None
    return rows
