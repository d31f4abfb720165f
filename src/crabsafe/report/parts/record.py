"""The appendices that are a record: the risk table, past buffers and provenance."""

import json
import platform
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from crabsafe import __version__
from crabsafe.files.folder import yaml_text
from crabsafe.files.parquet import checksum, provenance
from crabsafe.report.configs import changed_keys, flat_keys
from crabsafe.report.markup import code_block, escape, percent
from crabsafe.report.parts import status
from crabsafe.report.quantities import status_units
from crabsafe.report.results import Results
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, shows

_CONCERNS = {
    "assessment": "Assessment",
    "population": "Population dynamics",
    "environment": "Environment and ecosystem",
    "fishery": "Fishery",
}
_LIBRARIES = [
    "jax",
    "jaxlib",
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "blackjax",
    "matplotlib",
    "snakemake",
]


def risk_table(results: Results, out: Writer) -> None:
    out.start("risk-table")
    rows, missing = [], "Not yet written"
    for key, concern in results.assessment.report.risk:
        rows.append(
            (_CONCERNS[key], *((concern.level, concern.reason) if concern else [missing] * 2))
        )
    table = pd.DataFrame(rows, columns=["Category", "Level of concern", "Reason"])
    reference = out.table("risk", "The risk table", table)
    out.say(shows(reference, "the author's level of concern in four categories"))
    if any(level == missing for _, level, _ in rows):
        out.content.unwritten.append("The risk table (`report.risk` in `assessment.yaml`)")


def buffers(results: Results, out: Writer) -> None:
    if results.adopted.empty:
        return
    out.start("buffers")
    rows = status.record(results, years=6)[0].dropna(subset=["ofl", "abc", "buffer"], how="all")
    unit, factor = next(iter(status_units(results).items()))
    implied = (1 - rows["abc"] / rows["ofl"].where(rows["ofl"] > 0)).round(2)
    table = pd.DataFrame(
        {
            f"OFL ({unit})": rows["ofl"] * factor,
            f"ABC ({unit})": rows["abc"] * factor,
            "Buffer": rows["buffer"].fillna(implied),
        }
    )
    formats: Formats = {"Year": results.year, "Buffer": percent}
    caption = "Buffers between the OFL and the ABC\nThe last row is this assessment's."
    caption += " Past ones are worked out from the rounded OFL and ABC." * bool(
        rows["buffer"].isna().any()
    )
    table = table.rename_axis("Year").reset_index()
    reference = out.table("buffers", caption, table, [results.preferred], formats)
    out.say(shows(reference, "the buffer beside those of recent years"))


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "not installed"


def _checksums(results: Results) -> list[tuple[str, str]]:
    """Of the data as they were read, and of the files that the chapter reads itself."""
    found: dict[str, str] = {}
    for path in sorted((results.path / "data").glob("*.parquet")):
        found |= provenance(path).get("inputs", {})
    for name in ("assessment.yaml", "adopted.csv", "history.csv"):
        if (results.folder.path / name).is_file():
            found[name] = checksum(results.folder.path / name)
    for name in results.fits:
        found[f"models/{name}/model.json"] = checksum(results.path / "models" / name / "model.json")
    return sorted(found.items())


def provenance_record(results: Results, out: Writer) -> None:
    out.start("provenance")
    fit = results.path / "models" / results.preferred.name / "fit" / "advice.parquet"
    fitted_by = provenance(fit).get("package_version", "unknown")
    rows = [("crabsafe, for the fit", fitted_by), ("crabsafe, for the chapter", __version__)]
    rows += [("Python", platform.python_version()), *((n, _version(n)) for n in _LIBRARIES)]
    versions = out.table("versions", "Software", pd.DataFrame(rows, columns=["Package", "Version"]))
    files = pd.DataFrame(_checksums(results), columns=["File", "SHA-256"])
    analyses = results.assessment.analyses.model_dump(mode="json", exclude_none=True)
    seeds = [(key, str(seed)) for key, seed in flat_keys(analyses).items() if key.endswith("seed")]
    out.say(
        shows(versions, "the software that made the chapter"),
        shows(out.table("checksums", "Checksums of the inputs", files), "checksums of the inputs"),
        shows(
            out.table("seeds", "Seeds", pd.DataFrame(seeds, columns=["Setting", "Seed"])),
            "the seeds of the random draws",
        ),
    )
    out.heading("Units and analyses")
    settings = {"units": results.units.model_dump(exclude_none=True), "analyses": analyses}
    out.say(code_block(yaml_text(settings, ""), "yaml"))
    preferred = results.preferred.name
    out.heading(f"The resolved config of model {preferred}")
    out.say(code_block(yaml_text(results.configs[preferred], ""), "yaml"))
    for name in results.fits:
        if changes := changed_keys(results, name):
            out.heading(f"The resolved config of model {name}")
            lines = [f"{k}: {json.dumps(v, ensure_ascii=False)}" for k, (v, _) in changes.items()]
            out.say(f"It is that of {escape(preferred)}, with these keys changed.")
            out.say(code_block("\n".join(lines), "yaml"))
