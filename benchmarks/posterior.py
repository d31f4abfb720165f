"""Sample a model's posterior through the workflow, and print its cost and how well it mixed.

    python benchmarks/posterior.py FOLDER [--settings "{draws: 1000}"] [--keep PROJECT]

FOLDER is an assessment, or a GMACS run, which is imported. The compilation cache starts empty, and
the times include Snakemake and every job's start. It fails unless MMB and the OFL have R-hat under
1.01 and effective sizes over 400, with under 1% of iterations divergent.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

from measure import measure
from ruamel.yaml import YAML

CRABSAFE = [sys.executable, "-m", "crabsafe"]


def prepare(source, project, settings):
    """A project whose one analysis is the posterior. Returns the model's folder of results."""
    folder, yaml = project / "config" / "stock", YAML()
    measure(*CRABSAFE, "init", project)
    if (source / "assessment.yaml").is_file():
        shutil.copytree(source, folder)
    else:
        measure(*CRABSAFE, "import", "gmacs", source, "--out", folder)
    keys = yaml.load(folder / "assessment.yaml")
    keys["analyses"] = {"posterior": yaml.load(settings)}
    yaml.dump(keys, folder / "assessment.yaml")
    (project / "config" / "config.yaml").write_text("assessments: [stock]\n", encoding="utf-8")
    return Path("results/stock/models", keys.get("preferred") or next(iter(keys["models"])))


def benchmark(source, project, settings):
    saved = prepare(source, project, settings)
    for step in ("fit", "posterior/warmup", "posterior"):
        command = [sys.executable, "-m", "snakemake", saved / step / "summary.json", "--cores", "1"]
        used = measure(*command, cwd=project, cache=project / ".cache" / "jax")
        print(f"{step}: {used.seconds:.0f} CPU s, {used.megabytes:.0f} MB", flush=True)
    found = json.loads((project / saved / "posterior/summary.json").read_text(encoding="utf-8"))
    print(
        f"{found['chains']} chains, {found['draws']} draws, {found['gradients']} gradients\n"
        f"MMB and OFL: R-hat {found['advice_max_rhat']:.4f}, size {found['advice_min_ess']:.0f}\n"
        f"all parameters: R-hat {found['max_rhat']:.4f}, size {found['min_ess']:.0f}\n"
        f"divergent: {found['divergences']} ({found['divergent_share']:.2%})"
    )
    mixed = found["advice_max_rhat"] < 1.01 and found["advice_min_ess"] > 400
    return mixed and found["divergent_share"] < 0.01


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--settings", default="{}", help="the posterior's keys, as YAML")
    parser.add_argument("--keep", type=Path, help="a new folder to keep the project in")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        place = (given.keep or Path(scratch) / "project").resolve()
        sys.exit(not benchmark(given.folder.resolve(), place, given.settings))
