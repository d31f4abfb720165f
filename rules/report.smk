# The chapter. Its exhibits are drawn apart from its prose, so new prose redraws nothing.


rule exhibits:
    input:
        lambda w: finished(w.assessment),
        lambda w: existing(
            FOLDERS[w.assessment].path, "assessment.yaml", "adopted.csv", "history.csv"
        ),
        "results/{assessment}/data/summary.json",
    output:
        "results/{assessment}/exhibits/content.json",
    log:
        "logs/{assessment}/exhibits.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        folder=lambda w: FOLDERS[w.assessment].path,
        results=subpath(output[0], ancestor=2),
        out=subpath(output[0], parent=True),
    shell:
        "crabsafe --log {log:q} step exhibits {params.folder:q} {params.results:q} --out {params.out:q}"


rule report:
    input:
        exhibits="results/{assessment}/exhibits/content.json",
        text=lambda w: existing(FOLDERS[w.assessment].path, "text/**/*"),
    output:
        multiext("results/{assessment}/report/safe", ".qmd", ".html", ".pdf", ".docx"),
    log:
        "logs/{assessment}/report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=3000,
        runtime=20,
    params:
        folder=lambda w: FOLDERS[w.assessment].path,
        exhibits=subpath(input.exhibits, parent=True),
        out=subpath(output[0], parent=True),
    shell:
        "crabsafe --log {log:q} step report {params.folder:q} {params.exhibits:q} --out {params.out:q}"
