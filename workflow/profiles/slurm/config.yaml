# Runs the fits, refits and jitter batches as Slurm jobs of one core each:
#
#     pip install snakemake-executor-plugin-slurm
#     snakemake --profile workflow/profiles/slurm
#
# The project and its Python environment must be on a file system that the nodes share.
executor: slurm
jobs: 100
local-cores: 2
# Seconds that a shared file system may take to show a job's output.
latency-wait: 60
# A job that is lost with its node is tried once more, and holds up no other.
retries: 1
keep-going: true

# Each rule declares its memory and run time. These are for rules of your own.
default-resources:
  mem_mb: 1500
  runtime: 60
  # slurm_partition: NAME
  # slurm_account: NAME

# To give a rule more, in megabytes and minutes:
# set-resources:
#   jitter_batch:
#     mem_mb: 3000
#     runtime: 240
