# Every rule. A project's Snakefile includes this file.

from snakemake.utils import min_version

min_version("9.20")


include: "common.smk"
include: "inputs.smk"
include: "extract.smk"
include: "assemble.smk"
include: "fit.smk"
include: "diagnose.smk"
include: "bridge.smk"
include: "advise.smk"
include: "report.smk"
