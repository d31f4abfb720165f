# Model tables: supplied and extracted, checked and joined.

from crabsafe.files.locate import assembly_files


rule assemble:
    input:
        prepared,
        lambda w: assembly_files(FOLDERS[w.assessment]),
        lambda w: expand(
            "results/{assessment}/extracted/{source}/summary.json",
            assessment=w.assessment,
            source=data_of(w).extractions,
        ),
    output:
        "results/{assessment}/data/summary.json",
    log:
        "logs/{assessment}/assemble.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        folder=lambda w: FOLDERS[w.assessment].path,
        settings=lambda w: FOLDERS[w.assessment].assessment.model_dump_json(
            include={"units", "data"}
        ),
        out=subpath(output[0], parent=True),
    shell:
        "crabsafe --log {log:q} step assemble {params.folder:q} --out {params.out:q}"
        " --extracted results/{wildcards.assessment:q}/extracted"
