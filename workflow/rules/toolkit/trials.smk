# The steps of each model, method and trial. On a cluster, a trial's jobs go together.


rule sample_model:
    input:
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
    output:
        samples=SAMPLES,
    log:
        trial_log("sample"),
    wildcard_constraints:
        model=any_of(TOOLKIT_MODELS),
    group:
        "trial"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=minutes("sample"),
    params:
        source=handed("source"),
        seed=SEED,
        options=sampling_options,
        method=method_and_settings,
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/sample_model.py"


rule compute_scores:
    input:
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
        samples=method_samples,
    output:
        scores=SCORES,
    log:
        trial_log("score"),
    wildcard_constraints:
        model=any_of(TOOLKIT_MODELS),
    group:
        "trial"
    conda:
        TOOLKIT_ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=memory(),
        runtime=minutes("score"),
    params:
        source=handed("source"),
        seed=SEED,
        options=sampling_options,
        method=method_and_settings,
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/compute_scores.py"


rule select_design:
    input:
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
        candidates=stored(CANDIDATES),
        samples=unscored_samples,
        scores=method_scores,
    output:
        design=DESIGN,
    log:
        trial_log("select"),
    wildcard_constraints:
        model=any_of(TOOLKIT_MODELS),
    group:
        "trial"
    conda:
        TOOLKIT_ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=memory(),
        runtime=minutes("select"),
    params:
        source=handed("source"),
        seed=SEED,
        options=handed("selecting"),
        method=method_and_settings,
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/select_design.py"


rule evaluate_design:
    input:
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
        candidates=stored(CANDIDATES),
        design=DESIGN,
        samples=evaluation_samples,
    output:
        estimates=ESTIMATES,
    log:
        trial_log("evaluate"),
    wildcard_constraints:
        model=any_of(TOOLKIT_MODELS),
    group:
        "trial"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(EVALUATION),
        runtime=minutes("evaluate", EVALUATION),
    params:
        source=handed("source"),
        seed=SEED,
        options=handed("evaluating"),
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/evaluate_design.py"
