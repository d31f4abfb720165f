"""Compare crabsafe with GMACS's own reports, and print the table of docs/gmacs.md.

    python benchmarks/parity_gmacs.py CASES/gmacs/*          at the saved parameter points
    python benchmarks/parity_gmacs.py --fit CASES/gmacs/*    fitted from the control file's values

A folder is a GMACS run with its Gmacsall.out, either beside the inputs or under answer/ and
answer-at-start/. A gmacs.par or gmacs.pin beside a report supplies its parameters.
"""

import argparse
import math
import tempfile
from pathlib import Path

import pandas as pd

from crabsafe import api
from crabsafe.convert.gmacs.importer import import_gmacs, translate_folder
from crabsafe.convert.gmacs.output import read_output

# The report has eight decimals, so smaller numbers cannot be compared to one part in a million.
SMALLEST = 0.01


def saved_points(folder):
    """For each report: the report, and the file of its parameters."""
    points = {}
    for label, place in (("optimum", "answer"), ("start", "answer-at-start"), ("report", ".")):
        report = folder / place / "Gmacsall.out"
        exact = report.with_name("gmacs.pin" if label == "start" else "gmacs.par")
        if report.exists():
            points[label] = report, exact if exact.exists() else report
    return points


def run(folder, parameters=None, version=None, fit=False):
    with tempfile.TemporaryDirectory() as scratch:
        import_gmacs(folder, Path(scratch) / "imported", version, parameters)
        return (api.fit if fit else api.evaluate)(Path(scratch) / "imported")


def components(ours, theirs, series):
    """Both programs' weighted terms side by side, under GMACS's components."""

    def label(row):
        if row.component in series and row.group != "priors":
            return row.group, "{} {}".format(*series[row.component])
        if row.group == "deviations" and not row.component.startswith("recruitment"):
            return row.group, "selectivity"
        return row.group, "all" if row.group == "priors" else row.component

    labels = pd.MultiIndex.from_tuples(label(row) for row in ours.itertuples())
    both = {
        "crabsafe": ours.objective.set_axis(labels).groupby(level=[0, 1]).sum(),
        "gmacs": theirs.groupby(["group", "component"]).objective.sum(),
    }
    return pd.DataFrame(both).fillna(0.0)


def relative_gap(ours, theirs, keys):
    both = theirs.merge(ours, on=keys, how="left", suffixes=("", "_ours"), validate="one_to_one")
    gaps = (both.value_ours - both.value).abs() / both.value.abs().clip(lower=SMALLEST)
    return gaps.max(skipna=False)


def compare(folder, report, parameters, version=None):
    """The largest gaps at one point: absolute for the objective's terms, and else relative."""
    draft, _ = translate_folder(folder, version, parameters)
    ours, (tables, summary) = run(folder, parameters, version), read_output(report)
    terms = components(ours.tables["objective"], tables["objective"], draft.series)
    numbers = ours.tables["numbers"].query(f"season == 'season_{draft.data.output_season}'")
    reported = tables["numbers"][tables["numbers"].year.isin(numbers.year)]
    ours_mmb, mmb = (
        table["series"].query("quantity == 'mmb' and sex == 'all'")
        for table in (ours.tables, tables)
    )
    return {
        "GMACS objective": summary["objective"],
        "total": abs(ours.summary["objective"] - summary["objective"]),
        "worst term": (terms.crabsafe - terms.gmacs).abs().max(),
        "numbers": relative_gap(numbers, reported, ["year", "sex", "maturity", "shell", "size"]),
        "MMB": relative_gap(ours_mmb, mmb, ["year"]),
        "B_MSY": abs(ours.summary["bmsy"] / summary.get("bmsy", math.nan) - 1),
        "OFL": abs(ours.summary["ofl"] / summary.get("ofl", math.nan) - 1),
        "corrected OFL": ours.summary["ofl_corrected"] / ours.summary["ofl"] - 1,
    }, terms


def standard_errors(path):
    """From a gmacs.std: the standard errors of log MMB by year."""
    table = pd.read_csv(path, sep=r"\s+", skiprows=1, names=["index", "name", "value", "se"])
    return table.se[table.name == "sd_log_ssb"].to_numpy()


def compare_fit(folder, report, parameters):
    """A fit from the control file's values against GMACS's optimum.

    Standard errors are comparable only at the same optimum, so if the fit ends at another one
    they come from a second fit that starts at GMACS's estimates.
    """
    ours, (tables, summary) = run(folder, fit=True), read_output(report)
    gap = ours.summary["objective"] - summary["objective"]
    same = ours if abs(gap) < 0.001 else run(folder, parameters, fit=True)
    mmb = same.tables["series"].query("quantity == 'mmb' and sex == 'all'")
    log_se = (mmb.se / mmb.value).to_numpy() / standard_errors(report.with_name("gmacs.std"))
    ours_se, se = (
        table["advice"].query("quantity == 'ofl' and fleet == 'all'").se.item()
        for table in (same.tables, tables)
    )
    return {
        "GMACS objective": summary["objective"],
        "ours minus GMACS": gap,
        "largest gradient": ours.summary["max_gradient"],
        "change in OFL": ours.summary["ofl"] / summary["ofl"] - 1,
        "SE of log MMB": abs(log_se - 1).max(),
        "SE of OFL": abs(ours_se / se - 1),
        "unidentified": ours.summary["unidentified"],
    }


def cell(column, value):
    if isinstance(value, list):
        return ", ".join(value)
    if isinstance(value, str):
        return value
    formats = {"GMACS objective": ".5f", "corrected OFL": "+.1%", "ours minus GMACS": "+.5f"}
    formats["change in OFL"] = "+.1%"
    return "" if math.isnan(value) else format(value, formats.get(column, ".0e"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--gmacs-version")
    arguments = parser.parse_args()
    started = False
    for folder in arguments.folders:
        for point, (report, parameters) in saved_points(folder).items():
            if not arguments.fit:
                gaps, _ = compare(folder, report, parameters, arguments.gmacs_version)
                row = {"case": folder.name, "point": point, **gaps}
            elif point != "start":
                row = {"case": folder.name, **compare_fit(folder, report, parameters)}
            else:
                continue
            if not started:
                print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
                started = True
            print(f"| {' | '.join(cell(*item) for item in row.items())} |", flush=True)


if __name__ == "__main__":
    main()
