# Refits: peels, missing surveys, reweighting and jitter.


rule refit:
    input:
        "results/{assessment}/models/{model}/fit/summary.json",
    output:
        "results/{assessment}/models/{model}/{analysis}/summary.json",
    log:
        "logs/{assessment}/{model}/{analysis}.log",
    wildcard_constraints:
        analysis="retrospective|missing_survey|reweighting",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=120,
    params:
        saved=saved,
        settings=lambda w: plan.settings(FOLDERS[w.assessment], w.analysis),
    shell:
        "crabsafe --log {log:q} step {wildcards.analysis} {params.saved:q} {params.settings:q}"


rule jitter_batch:
    input:
        "results/{assessment}/models/{model}/fit/summary.json",
    output:
        "results/{assessment}/models/{model}/jitter/batches/{first}-{last}/summary.json",
    log:
        "logs/{assessment}/{model}/jitter-{first}-{last}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=120,
    params:
        saved=saved,
        settings=settings("jitter", "runs", "batch", "adopt_best"),
    shell:
        "crabsafe --log {log:q} step jitter-batch {params.saved:q} {params.settings:q} "
        "{wildcards.first} {wildcards.last}"


rule jitter:
    input:
        lambda w: [
            f"{saved(w)}/jitter/batches/{runs}/summary.json"
            for runs in plan.jitter_batches(FOLDERS[w.assessment], Path(saved(w)))
        ],
    output:
        "results/{assessment}/models/{model}/jitter/summary.json",
    log:
        "logs/{assessment}/{model}/jitter.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        saved=saved,
        settings=settings("jitter", "batch"),
    shell:
        "crabsafe --log {log:q} step jitter {params.saved:q} {params.settings:q} {input:q}"
