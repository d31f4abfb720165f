"""Print the parity table of docs/tcsam02.md: `python benchmarks/parity_tcsam02.py CASES`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import crabsafe.api
from crabsafe.analyses.bridge import bridge
from crabsafe.analyses.bridge_components import Step
from crabsafe.convert.tcsam02.importer import import_tcsam02
from crabsafe.convert.tcsam02.output import read_output

# The case's folder, its configuration, the saved parameters and TCSAM02's results.
POINTS = {
    "2025, published": ("tanner-2025", "MCI.2025.22_03d5d.inp", "tcsam02.best.bar", "answer"),
    "2025, initial values": ("tanner-2025", "MCI.2025.22_03d5d.inp", "", "answer-at-start"),
    "21.13": ("tanner-2020/model-21.13", "M21.13.MCI.inp", "tcsam02.pin", "answer"),
    "19.03": (
        "tanner-2020/model-19.03",
        "M19F03.Configuration.inp",
        "M19F03.Pin.M19F03.pin",
        "answer",
    ),
}
HEADER = (
    "| Model | Objective, TCSAM02 | Objective, crabsafe | Largest gap in a component "
    "| OFL (1000 t) | Largest relative gap in the advice | MARD, male | MARD, female |"
)


def row(case: Path, config: str, saved: str, answer: str) -> list[str]:
    with TemporaryDirectory() as out:
        inputs = case / "inputs"
        import_tcsam02(inputs / config, Path(out), inputs / saved if saved else None)
        run = crabsafe.api.evaluate(out)
    theirs = Step("TCSAM02", "tables", answer, *read_output(case / answer))
    ours = Step("crabsafe", "evaluation", "base", run.tables, run.summary)
    tables, summary = bridge([theirs, ours], run.units)
    errors = summary["mard"][0]
    return [
        *(f"{value:.6f}" for value in tables["steps"].objective),
        f"{tables['components'].change.abs().max():.0e}",
        f"{run.summary['ofl']:.6f}",
        f"{tables['advice'].change_percent.abs().max() / 100:.0e}",
        *(f"{errors[sex]:.0e}" if sex in errors else "not saved" for sex in ("male", "female")),
    ]


if __name__ == "__main__":
    print(HEADER, "|---" * 8 + "|", sep="\n")
    for name, (case, *files) in POINTS.items():
        print(f"| {' | '.join([name, *row(Path(sys.argv[1]) / 'tcsam02' / case, *files)])} |")
