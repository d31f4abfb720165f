"""What the Snakemake rules need to know about the config. It imports no numerical library."""

import hashlib
import json
import os
import re
import sysconfig
from pathlib import Path
from typing import Any

from crabsafe import __version__
from crabsafe.files.config import Folder
from crabsafe.files.recovery import IN_WORKFLOW
from crabsafe.schema.analyses import Analysis
from crabsafe.schema.errors import InputError, suggest

CONFIG_KEYS = ("assessment", "assessments")


def assessment_folders(config: dict[str, Any]) -> dict[str, Folder]:
    """The folders to build, by name, with every model checked before any job starts.

    `assessment` on the command line overrides `assessments` in config/config.yaml. Each is a
    path, or the name of a folder under config/.
    """
    for key in config:
        if key not in CONFIG_KEYS:
            raise InputError(
                f"config/config.yaml: unknown key '{key}'. {suggest(key, CONFIG_KEYS)}"
            )
    given = config.get("assessment") or config.get("assessments")
    if not given:
        raise InputError("config/config.yaml: name the folders to build, as 'assessments: [name]'.")
    folders: dict[str, Folder] = {}
    for entry in given if isinstance(given, list) else [given]:
        folder = Folder(_find(str(entry)))
        if folders.setdefault(folder.name, folder) is not folder:
            raise InputError(f"two assessments are in folders named '{folder.name}'. Rename one.")
        for model in folder.assessment.models if not _imports_model(folder) else ():
            folder.model(model)
    return folders


def _find(entry: str) -> Path:
    for path in (Path(entry), Path("config") / entry):
        if (path / "assessment.yaml").is_file():
            return path
    known = [path.parent.name for path in Path("config").glob("*/assessment.yaml")]
    raise InputError(f"'{entry}' is not a folder with an assessment.yaml. {suggest(entry, known)}")


def _imports_model(folder: Folder) -> bool:
    """Whether a rule makes the model file, which then may not exist yet."""
    return folder.assessment.data.tcsam02 is not None


def model_digest(folder: Folder, model: str) -> str:
    """Changes when, and only when, crabsafe's version or the config of a model's fit changes."""
    assessment = folder.assessment
    if _imports_model(folder):
        keys: list[Any] = [assessment.models[name] for name in folder.lineage(model)]
    else:
        keys = [folder.model_keys(model)]
    if any(((own or {}).get("estimation") or {}).get("reweight") for own in keys):
        keys.append(settings(folder, "reweighting"))
    return hashlib.sha256(json.dumps([__version__, keys], default=str).encode()).hexdigest()


def settings(folder: Folder, analysis: str, *left_out: str) -> str:
    """An analysis' settings as JSON, without the list of models or the keys `left_out`."""
    own = getattr(folder.assessment.analyses, analysis)
    return "{}" if own is None else own.model_dump_json(exclude={"models", *left_out})


def jitter_batches(folder: Folder, saved: Path) -> list[str]:
    """Ranges of run numbers. Those begun before are kept, so that only new runs are fitted."""
    jitter = folder.assessment.analyses.jitter
    if jitter is None:
        raise InputError(f"{folder.file}: jitter is off. Add 'jitter: true' under analyses.")
    names = (re.fullmatch(r"(\d+)-(\d+)", path.name) for path in saved.glob("jitter/batches/*"))
    begun = {(int(name[1]), int(name[2])) for name in names if name}
    ranges, first = [], 1
    while first <= jitter.runs:
        limit = min(first + jitter.batch - 1, jitter.runs)
        last = next((end for end in range(limit, first - 1, -1) if (first, end) in begun), limit)
        ranges.append(f"{first}-{last}")
        first = last + 1
    return ranges


def summaries(folder: Folder) -> list[str]:
    """The summary file of every fit and analysis that the config asks for."""
    assessment, root = folder.assessment, f"results/{folder.name}"
    steps = ["data", *(f"models/{model}/fit" for model in assessment.models)]
    for analysis, own in assessment.analyses:
        if isinstance(own, Analysis):
            steps += [f"models/{model}/{analysis}" for model in assessment.models_of(analysis)]
    steps += ["bridge"] * bool(assessment.analyses.bridge)
    return [f"{root}/{step}/summary.json" for step in steps]


def job_environment() -> dict[str, str]:
    """What jobs need: this Python's `crabsafe` on the path, and one compilation cache."""
    return {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()]),
        "JAX_COMPILATION_CACHE_DIR": os.environ.get("JAX_COMPILATION_CACHE_DIR")
        or str(Path(".cache/jax").resolve()),
        IN_WORKFLOW: "1",
    }
