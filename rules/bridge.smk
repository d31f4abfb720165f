# The bridge between models, and from other programs' saved output.


rule bridge:
    input:
        "results/{assessment}/data/summary.json",
        bridged_files,
    output:
        "results/{assessment}/bridge/summary.json",
    log:
        "logs/{assessment}/bridge.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        folder=lambda w: str(FOLDERS[w.assessment].path),
        results=subpath(output[0], ancestor=2),
        out=subpath(output[0], parent=True),
        steps=lambda w: [step.model_dump_json() for step in bridge_steps(w)],
        evaluated=lambda w: [
            plan.model_digest(FOLDERS[w.assessment], step.model)
            for step in bridge_steps(w)
            if step.model and not step.fit
        ],
    shell:
        "crabsafe --log {log:q} step bridge {params.folder:q} {params.results:q} --out {params.out:q}"
