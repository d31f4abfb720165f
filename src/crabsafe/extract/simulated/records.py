"""Writing the simulated records, once for each seed."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from crabsafe.files.parquet import replacing


def _stamp(seed: int) -> str:
    """Changes with the seed, and with the code that simulates."""
    code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return f"Simulated with seed {seed} by code {hashlib.sha256(code).hexdigest()[:12]}"


def simulate(seed: int) -> dict[str, pd.DataFrame]:
    """Every file's rows by its name. `true_mmb` is what a fit should recover."""
    from crabsafe.extract.simulated import fisheries, stock, surveys  # SciPy is slow to import.

    streams = np.random.default_rng(seed).spawn(3)
    years = stock.history(streams[0])
    mmb = [years[year].mmb for year in stock.YEARS]
    return {
        **surveys.survey_records(years, streams[1]),
        **fisheries.fishery_records(years, streams[2]),
        "true_mmb": pd.DataFrame({"year": stock.YEARS, "value": mmb, "unit": "t"}),
    }


def write_records(folder: Path, seed: int) -> None:
    """Write the files as CSV, unless `simulated.txt` shows that they are there already."""
    marker, stamp = folder / "simulated.txt", _stamp(seed)
    lines = marker.read_text(encoding="utf-8").splitlines() if marker.is_file() else []
    if lines[:1] == [stamp] and all((folder / name).is_file() for name in lines[1:]):
        return
    marker.unlink(missing_ok=True)
    files = {f"{name}.csv": rows for name, rows in simulate(seed).items()}
    for name, rows in files.items():
        with replacing(folder / name) as partial:
            rows.to_csv(partial, index=False, lineterminator="\n")
    with replacing(marker) as partial:
        partial.write_text("\n".join([stamp, *files, ""]), encoding="utf-8")
