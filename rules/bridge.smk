# The bridge between models, and from other programs' saved output.


def bridge_steps(wildcards):
    return FOLDERS[wildcards.assessment].assessment.analyses.bridge or []


def bridged_files(wildcards):
    folder, steps = FOLDERS[wildcards.assessment].path, bridge_steps(wildcards)
    fitted = [step.model for step in steps if step.model and step.fit]
    saved_tables = [folder / step.tables for step in steps if step.tables]
    return [
        *expand(MODEL + "/fit/summary.json", model=fitted, **wildcards),
        *((folder / step.gmacs).as_posix() for step in steps if step.gmacs),
        *(f for path in saved_tables for f in existing(path, "*.csv", "summary.json")),
    ]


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
        "{CRABSAFE} --log {log:q} step bridge {params.folder:q} {params.results:q} --out {params.out:q}"
