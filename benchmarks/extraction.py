"""Time and peak memory of `crabsafe extract survey` on the Tanner crab records, and on ten times
as many.

    python benchmarks/extraction.py CASES

CASES is the folder of real cases (by default CRABSAFE_CASES). It needs Linux or macOS.
"""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 3
BYTES_PER_RSS = 1 if sys.platform == "darwin" else 1024


def copy_years(text: str, path: Path, copies: int) -> int:
    """Write a crabpack table `copies` times over, each with its own hauls and years."""
    header, *lines = text.splitlines()
    assert header.startswith("HAULJOIN,REGION,YEAR,")
    rows = [line.split(",", 3) for line in lines]
    with path.open("w", encoding="utf-8") as file:
        print(header, file=file)
        for copy in range(copies):
            for haul, region, year, rest in rows:
                file.write(f"{int(haul) + 10**8 * copy},{region},{int(year) + 50 * copy},{rest}\n")
    return copies * len(rows)


def measure(command: list[str]) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    seconds = time.perf_counter() - start
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * BYTES_PER_RSS / 2**20


def main(cases: Path) -> None:
    case = cases / "raw" / "tanner-survey"
    print("| Specimens | Wall (s) | CPU (s) | Peak memory (MB) |\n|---:|---:|---:|---:|")
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            hauls, specimens = Path(scratch, "haul.csv"), Path(scratch, "specimen.csv")
            copy_years((case / "haul.csv").read_text(encoding="utf-8"), hauls, copies)
            packed = (case / "specimen.csv.gz").read_bytes()
            count = copy_years(gzip.decompress(packed).decode(), specimens, copies)
            command = [sys.executable, "-m", "crabsafe", "extract", "survey", "--species=tanner"]
            command += [f"--hauls={hauls}", f"--specimens={specimens}", "--min-size=25"]
            wall, cpu, peak = min(measure([*command, f"--out={scratch}"]) for _ in range(REPEATS))
            print(f"| {count:,} | {wall:.1f} | {cpu:.1f} | {peak:,.0f} |")


if __name__ == "__main__":
    if not (folder := sys.argv[1] if sys.argv[1:] else os.environ.get("CRABSAFE_CASES")):
        sys.exit(__doc__)
    main(Path(folder))
