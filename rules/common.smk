# The assessments to build, and what every rule shares.

import os
import re
import sys
from pathlib import Path

from crabsafe.files import recovery
from crabsafe.files import workflow as plan
from crabsafe.resources import resource
from crabsafe.schema.errors import InputError

try:
    FOLDERS = plan.assessment_folders(config)
except InputError as error:
    sys.exit(f"error: {error}")

ENVIRONMENT = str(resource("envs/crabsafe.yaml"))
os.environ.update(plan.job_environment())

if workflow.is_main_process:
    recovery.begin_build()


onstart:
    # All at once, so that a build that stops leaves no older result downstream of its last job.
    if not workflow.touch:
        recovery.withdraw(
            file for job in workflow.dag.needrun_jobs() for file in job.output
        )


# These take a few seconds, which is less than a wait in a cluster's queue.
localrules:
    assemble,
    report,


wildcard_constraints:
    assessment="|".join(map(re.escape, FOLDERS)),
    model=r"[^/]+",
    source=r"[\w.-]+",
    first=r"\d+",
    last=r"\d+",


def finished(name):
    return plan.summaries(FOLDERS[name])


def settings(analysis, *left_out):
    return lambda w: plan.settings(FOLDERS[w.assessment], analysis, *left_out)


def saved(wildcards):
    return f"results/{wildcards.assessment}/models/{wildcards.model}"


def targets():
    """Every step is named, since Snakemake does not remake one that merely feeds another."""
    chapters = expand("results/{assessment}/report/safe.pdf", assessment=FOLDERS)
    return chapters + [summary for name in FOLDERS for summary in finished(name)]
