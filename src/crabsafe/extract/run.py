"""Running one extraction, whatever its kind."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from crabsafe.extract.bycatch import bycatch
from crabsafe.extract.fishery import fishery
from crabsafe.extract.growth import growth
from crabsafe.extract.ledger import Ledger, Tables
from crabsafe.extract.survey import pot_survey, trawl_survey
from crabsafe.files.parquet import write_results
from crabsafe.schema.extractions import (
    Bycatch,
    Extraction,
    Fishery,
    Growth,
    PotSurvey,
    Study,
    TrawlSurvey,
)
from crabsafe.schema.tables import TABLES

_EXTRACTORS: dict[type, Callable[[Any, Ledger], None]] = {
    TrawlSurvey: trawl_survey,
    PotSurvey: pot_survey,
    Fishery: fishery,
    Bycatch: bycatch,
    Growth: growth,
}
SIZE_COLUMNS = ("size", "size_lower", "size_upper", "increment")
COLUMN_UNITS = dict.fromkeys(SIZE_COLUMNS, "mm") | {
    "latitude": "degrees north",
    "longitude": "degrees east",
    "area_swept": "nmi2",
    "change_percent": "%",
}


def extract(
    name: str,
    settings: Extraction,
    survey: Extraction | None = None,
    locate: Callable[[str], Path] = Path,
) -> Tables:
    """One extraction's model tables and tables about the data. A study may need its `survey`."""
    ledger = Ledger(name, locate)
    if isinstance(settings, Study):
        from crabsafe.extract.study import study  # SciPy is slow to import.

        study(settings, survey if isinstance(survey, TrawlSurvey) else None, ledger)
    else:
        _EXTRACTORS[type(settings)](settings, ledger)
    return ledger.tables()


def count_rows(tables: Tables) -> dict[str, Any]:
    """The counts that a summary gives."""
    return {
        "rows": {table: len(tables[table]) for table in TABLES if table in tables},
        "dropped": int(tables["dropped"]["records"].sum()) if "dropped" in tables else 0,
        "flags": len(tables.get("flags", ())),
    }


def write_extracted(out: Path, tables: Tables, inputs: list[Path]) -> None:
    write_results(out, tables, count_rows(tables), inputs, COLUMN_UNITS)
