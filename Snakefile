# Rebuilds each assessment named in config/config.yaml, from its records to its chapter.


configfile: "config/config.yaml"


include: "rules/all.smk"


rule all:
    default_target: True
    input:
        targets(),
