# The files that rules read, where the config decides them.

from crabsafe.files.locate import own_files, raw_files


def existing(folder, *patterns):
    return sorted(
        path.as_posix()
        for pattern in patterns
        for path in folder.glob(pattern)
        if path.is_file() and not path.name.startswith((".", "~"))
    )


def bridge_steps(wildcards):
    return FOLDERS[wildcards.assessment].assessment.analyses.bridge or []


def bridged_files(wildcards):
    folder, steps = FOLDERS[wildcards.assessment].path, bridge_steps(wildcards)
    fitted = [step.model for step in steps if step.model and step.fit]
    saved_tables = [folder / step.tables for step in steps if step.tables]
    return [
        *expand(
            "results/{assessment}/models/{model}/fit/summary.json",
            model=fitted,
            **wildcards,
        ),
        *((folder / step.gmacs).as_posix() for step in steps if step.gmacs),
        *(f for path in saved_tables for f in existing(path, "*.csv", "summary.json")),
    ]


def data_of(wildcards):
    return FOLDERS[wildcards.assessment].assessment.data


def prepared(wildcards):
    """The marker of downloaded, imported or simulated files, if the assessment has any."""
    marker = f"results/{wildcards.assessment}/raw/summary.json"
    return [marker] if data_of(wildcards).generates else []


def extraction_files(wildcards):
    folder = FOLDERS[wildcards.assessment]
    return own_files(folder, raw_files(folder, wildcards.source))
