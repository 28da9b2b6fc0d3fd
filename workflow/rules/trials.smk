# The steps of each model, method and trial. On a cluster, a trial's jobs go together.


rule read_table:
    input:
        table=lambda wildcards: plan(wildcards).source["table"],
    output:
        table=TABLE,
    log:
        log_file("{model}", "read_table"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes("read"),
    params:
        read=lambda wildcards: plan(wildcards).source.get("read", {}),
        code=fingerprint("lsig.files.table"),
    script:
        "../scripts/read_table.py"


rule sample_model:
    input:
        model=lambda wildcards: model_files(wildcards.model),
    output:
        samples=SAMPLES,
    log:
        trial_log("sample"),
    group:
        "trial"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes("sample"),
    params:
        trial=lambda wildcards: trial_settings(wildcards),
        versions=lambda wildcards: trial_versions(wildcards),
    script:
        "../scripts/sample_model.py"


rule compute_scores:
    input:
        model=lambda wildcards: model_files(wildcards.model),
        samples=method_samples,
    output:
        scores=SCORES,
    log:
        trial_log("score"),
    group:
        "trial"
    conda:
        ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=memory(),
        runtime=minutes("score"),
    params:
        trial=lambda wildcards: trial_settings(wildcards),
        versions=lambda wildcards: trial_versions(wildcards),
    script:
        "../scripts/compute_scores.py"


rule select_design:
    input:
        model=lambda wildcards: model_files(wildcards.model),
        candidates=lambda wildcards: candidates_file(wildcards.model),
        arrays=selection_input,
    output:
        design=DESIGN,
    log:
        trial_log("select"),
    group:
        "trial"
    conda:
        ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=memory(),
        runtime=minutes("select"),
    params:
        trial=lambda wildcards: trial_settings(wildcards),
        versions=lambda wildcards: trial_versions(wildcards),
        limits=lambda wildcards: plan(wildcards).constraints,
    script:
        "../scripts/select_design.py"


rule evaluate_design:
    input:
        model=lambda wildcards: model_files(wildcards.model),
        design=DESIGN,
        samples=evaluation_samples,
    output:
        estimates=ESTIMATES,
    log:
        trial_log("evaluate"),
    group:
        "trial"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(EVALUATION),
        runtime=minutes("evaluate", EVALUATION),
    params:
        trial=lambda wildcards: trial_settings(wildcards, EVALUATION),
        versions=lambda wildcards: trial_versions(wildcards, EVALUATION),
    script:
        "../scripts/evaluate_design.py"
