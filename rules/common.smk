"""The assessments to build, and what every rule shares."""

import os
import re
import sys

from crabsafe.files import workflow as plan
from crabsafe.resources import resource
from crabsafe.schema.errors import InputError

try:
    FOLDERS = plan.assessment_folders(config)
except InputError as error:
    sys.exit(f"error: {error}")

CRABSAFE = plan.command()
ENVIRONMENT = str(resource("envs/crabsafe.yaml"))
MODEL = "results/{assessment}/models/{model}"
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", os.path.abspath(".cache/jax"))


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
    return MODEL.format(**wildcards)
