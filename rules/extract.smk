# Raw records to model tables: one job for each extraction that an assessment names.

from crabsafe.files.locate import model_sources


rule prepare:
    input:
        lambda w: model_sources(FOLDERS[w.assessment]),
    output:
        "results/{assessment}/raw/summary.json",
    log:
        "logs/{assessment}/prepare.log",
    # Compute nodes often have no network.
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        folder=lambda w: FOLDERS[w.assessment].path,
        settings=lambda w: data_of(w).model_dump_json(
            include={"downloads", "tcsam02", "simulate"}
        ),
        out=subpath(output[0], parent=True),
    shell:
        "crabsafe --log {log:q} extract prepare {params.folder:q} --out {params.out:q}"


rule extract:
    input:
        prepared,
        extraction_files,
    output:
        "results/{assessment}/extracted/{source}/summary.json",
    log:
        "logs/{assessment}/extract/{source}.log",
    wildcard_constraints:
        source=r"\w[\w.-]*",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        folder=lambda w: FOLDERS[w.assessment].path,
        settings=lambda w: [s.model_dump_json() for s in data_of(w).needs(w.source)],
        out=subpath(output[0], parent=True),
    shell:
        "crabsafe --log {log:q} extract source {params.folder:q} {wildcards.source:q}"
        " --out {params.out:q}"
