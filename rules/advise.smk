# Advice with its uncertainty: the posterior, projections, profiles and self-tests.

from crabsafe.files import uncertainty_jobs as jobs


localrules:
    self_test,


rule posterior_warmup:
    input:
        "results/{assessment}/models/{model}/fit/summary.json",
    output:
        "results/{assessment}/models/{model}/posterior/warmup/summary.json",
    log:
        "logs/{assessment}/{model}/posterior-warmup.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        saved=saved,
        settings=settings("posterior", "chains", "draws", "burn_in", "thin", "p_star"),
    shell:
        "crabsafe --log {log:q} step posterior-warmup {params.saved:q} {params.settings:q}"


rule posterior_chain:
    input:
        "results/{assessment}/models/{model}/posterior/warmup/summary.json",
    output:
        "results/{assessment}/models/{model}/posterior/chains/{chain}/summary.json",
    log:
        "logs/{assessment}/{model}/posterior-chain-{chain}.log",
    wildcard_constraints:
        chain=r"\d+",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=480,
    params:
        saved=saved,
        settings=settings("posterior", "chains", "p_star"),
    shell:
        "crabsafe --log {log:q} step posterior-chain {params.saved:q} {params.settings:q} "
        "{wildcards.chain}"


rule posterior:
    input:
        lambda w: jobs.chains(FOLDERS[w.assessment], saved(w)),
    output:
        "results/{assessment}/models/{model}/posterior/summary.json",
    log:
        "logs/{assessment}/{model}/posterior.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=3000,
        runtime=120,
    params:
        saved=saved,
        settings=settings("posterior"),
    shell:
        "crabsafe --log {log:q} step posterior {params.saved:q} {params.settings:q} {input:q}"


rule projection:
    input:
        lambda w: jobs.projection_inputs(FOLDERS[w.assessment], w.model, saved(w)),
    output:
        "results/{assessment}/models/{model}/projection/summary.json",
    log:
        "logs/{assessment}/{model}/projection.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=3000,
        runtime=120,
    params:
        saved=saved,
        settings=settings("projection"),
    shell:
        "crabsafe --log {log:q} step projection {params.saved:q} {params.settings:q} {input:q}"


rule self_test_batch:
    input:
        "results/{assessment}/models/{model}/fit/summary.json",
    output:
        "results/{assessment}/models/{model}/self_test/batches/{first}-{last}/summary.json",
    log:
        "logs/{assessment}/{model}/self_test-{first}-{last}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        saved=saved,
        settings=settings("self_test", "runs", "batch"),
    shell:
        "crabsafe --log {log:q} step self-test-batch {params.saved:q} {params.settings:q} "
        "{wildcards.first} {wildcards.last}"


rule self_test:
    input:
        lambda w: jobs.self_test_batches(FOLDERS[w.assessment], saved(w)),
    output:
        "results/{assessment}/models/{model}/self_test/summary.json",
    log:
        "logs/{assessment}/{model}/self_test.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        saved=saved,
        settings=settings("self_test", "batch"),
    shell:
        "crabsafe --log {log:q} step self-test {params.saved:q} {params.settings:q} {input:q}"


use rule refit as examine with:
    wildcard_constraints:
        analysis="profile|sensitivity|osa|fallback|tier5",
