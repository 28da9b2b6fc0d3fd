# The steps of each model, method and trial. On a cluster, a trial's jobs go together.


# The method "evaluation" stands for the sample on which a trial's designs are all valued.
rule sample:
    input:
        started="<results_dir>/{model}/work/started",
    output:
        sample="<results_dir>/{model}/work/samples/{method}/{trial}.npz",
    log:
        "<results_dir>/logs/{model}/sample/{method}.{trial}.log",
    wildcard_constraints:
        model=any_of(PLAIN),
    group:
        "trial"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    params:
        constants=constants,
        sizes=sample_sizes,
        seed=config["seed"],
        code=TRIAL_CODE,
    script:
        "../scripts/sample_model.py"


rule score:
    input:
        started="<results_dir>/{model}/work/started",
        sample="<results_dir>/{model}/work/samples/{method}/{trial}.npz",
    output:
        scores="<results_dir>/{model}/work/scores/{method}/{trial}.npz",
    log:
        "<results_dir>/logs/{model}/score/{method}.{trial}.log",
    wildcard_constraints:
        model=any_of(PLAIN),
    group:
        "trial"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    params:
        constants=constants,
        code=TRIAL_CODE,
    script:
        "../scripts/compute_scores.py"


rule select:
    input:
        started="<results_dir>/{model}/work/started",
        arrays=selection_input,
    output:
        design="<results_dir>/{model}/work/designs/{method}/{trial}.npz",
    log:
        "<results_dir>/logs/{model}/select/{method}.{trial}.log",
    wildcard_constraints:
        model=any_of(PLAIN),
        method=any_of(BUILT_IN),
    group:
        "trial"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=job_memory,
        runtime=selection_minutes,
    params:
        constants=constants,
        selection=selection,
        seed=config["seed"],
        code=TRIAL_CODE,
    script:
        "../scripts/select_design.py"


# A user's own method. Its jobs rerun when the contents of its file change.
rule select_plugin:
    input:
        started="<results_dir>/{model}/work/started",
    output:
        design="<results_dir>/{model}/work/designs/{method}/{trial}.npz",
    log:
        "<results_dir>/logs/{model}/select/{method}.{trial}.log",
    wildcard_constraints:
        model=any_of(PLAIN),
        method=any_of(PLUGINS),
    group:
        "trial"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=job_memory,
        runtime=plugin_minutes,
    params:
        constants=constants,
        selection=selection,
        plugin=plugin_digest,
        seed=config["seed"],
        code=TRIAL_CODE,
    script:
        "../scripts/run_plugin.py"


rule evaluate:
    input:
        started="<results_dir>/{model}/work/started",
        design="<results_dir>/{model}/work/designs/{method}/{trial}.npz",
        sample=evaluation_sample,
    output:
        estimates="<results_dir>/{model}/work/estimates/{method}/{trial}.npz",
    log:
        "<results_dir>/logs/{model}/evaluate/{method}.{trial}.log",
    wildcard_constraints:
        model=any_of(PLAIN),
    group:
        "trial"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    params:
        constants=constants,
        code=TRIAL_CODE,
    script:
        "../scripts/evaluate_design.py"
