"""A new project: a short Snakefile, and an example assessment to start from."""

import shutil
from pathlib import Path

from crabsafe.resources import resource
from crabsafe.schema.errors import InputError, suggest


def examples() -> list[str]:
    return sorted(path.parent.name for path in resource("config").glob("*/assessment.yaml"))


def create_project(directory: Path, example: str) -> None:
    if example not in examples():
        raise InputError(f"--example: there is no '{example}'. {suggest(example, examples())}")
    if directory.exists() and (
        not directory.is_dir()
        or any(path.name not in (".git", ".venv") for path in directory.iterdir())
    ):
        raise InputError(f"{directory}: is in use. Name a new or empty folder.")
    ignore = shutil.ignore_patterns("generated", "__pycache__")
    for source, target in (
        ("workflow/project", "."),
        ("workflow/profiles", "workflow/profiles"),
        ("workflow/schemas", "workflow/schemas"),
        (f"config/{example}", f"config/{example}"),
    ):
        shutil.copytree(resource(source), directory / target, ignore=ignore, dirs_exist_ok=True)
    (directory / "gitignore").replace(directory / ".gitignore")
    (directory / "config" / "config.yaml").write_text(
        "# The assessments that `snakemake` builds: folders under config/.\n"
        f"assessments: [{example}]\n",
        encoding="utf-8",
    )
