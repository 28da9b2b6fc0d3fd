# For a model with observations: its posterior, which all its other jobs start from.


rule update_model:
    input:
        model=stored(MODEL),
        pieces=pieces,
    output:
        posterior=POSTERIOR,
    log:
        log_file("{model}", "update"),
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(EVALUATION),
        runtime=minutes("update", EVALUATION),
    params:
        source=handed("source"),
        seed=SEED,
        options=handed("updating"),
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/update_model.py"


rule summarise_posterior:
    input:
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
        candidates=stored(CANDIDATES),
    output:
        table=report(
            result(layout.model_table("{model}", "posterior")),
            caption="../../report/toolkit/table_posterior.rst",
            category="Tables to download",
            labels={"table": "{model} posterior"},
        ),
    log:
        log_file("{model}", "posterior"),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(EVALUATION),
        runtime=minutes("update", EVALUATION),
    params:
        source=handed("source"),
        seed=SEED,
        options=handed("selecting"),
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/summarise_posterior.py"
