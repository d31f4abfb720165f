# The assessments that `snakemake` builds: folders under config/.
assessments: [smbkc, simulated]
