"""Model tables: supplied and extracted, checked and joined."""

from crabsafe.files.locate import input_files


rule assemble:
    input:
        lambda w: input_files(FOLDERS[w.assessment]),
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
        "{CRABSAFE} --log {log:q} step assemble {params.folder:q} --out {params.out:q}"
