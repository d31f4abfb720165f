# Each model's estimates, standard errors and advice.


rule fit:
    input:
        "results/{assessment}/data/summary.json",
    output:
        "results/{assessment}/models/{model}/fit/summary.json",
        "results/{assessment}/models/{model}/model.json",
    log:
        "logs/{assessment}/{model}/fit.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        folder=lambda w: str(FOLDERS[w.assessment].path),
        saved=saved,
        digest=lambda w: plan.model_digest(FOLDERS[w.assessment], w.model),
    shell:
        "crabsafe --log {log:q} step fit {params.folder:q} {params.saved:q}"
