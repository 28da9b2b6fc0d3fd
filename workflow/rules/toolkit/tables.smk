# Each model's answer, the result tables, and a page of each summary for the report.


rule answer_model:
    input:
        started=lambda wildcards: started([wildcards.model]),
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
        candidates=stored(CANDIDATES),
        design=leading_design,
        samples=evaluation_samples,
    output:
        table=report(
            result("{model}/design.tsv"),
            caption="../../report/toolkit/answer.rst",
            category="Tables to download",
            labels={"table": "{model} answer"},
        ),
        targets=report(
            result("{model}/targets.tsv"),
            caption="../../report/toolkit/table_errors.rst",
            category="Tables to download",
            labels={"table": "{model} answer's errors"},
        ),
        decision=report(
            result("{model}/decision.tsv"),
            caption="../../report/toolkit/decision.rst",
            category="Tables to download",
            labels={"table": "{model} answer's worth to a decision"},
        ),
        page=report(
            result("{model}/report.html"),
            caption="../../report/toolkit/answer.rst",
            category="Answers",
            labels={"model": "{model}"},
        ),
    log:
        log_file("{model}", "answer"),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(EVALUATION),
        runtime=minutes("answer", EVALUATION),
    params:
        source=handed("whole_source"),
        seed=SEED,
        options=handed("answering"),
        method=method_and_settings,
        code=TOOLKIT_STUDY_CODE,
    script:
        "../../scripts/toolkit/answer_model.py"


rule summarise_model:
    input:
        designs=run_files(DESIGN),
        estimates=run_files(ESTIMATES),
    output:
        **{
            name: report(
                result(layout.model_table("{model}", name)),
                caption=f"../../report/{'' if name in MODEL_TABLES else 'toolkit/'}table_{name}.rst",
                category="Tables to download",
                labels={"table": f"{{model}} {name}"},
            )
            for name in layout.MODEL_TABLES
        },
        page=report(
            result(layout.table_page("{model}_summary")),
            caption="../../report/table_summary.rst",
            category="Tables",
            labels={"table": "{model} summary"},
        ),
    log:
        log_file("{model}", "summarise"),
    wildcard_constraints:
        model=any_of(TOOLKIT_MODELS),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=table_minutes,
    params:
        runs=runs,
        shared_rows=lambda wildcards: plan(wildcards).sizes.rows > 0,
        plain=lambda wildcards: plan(wildcards).is_papers,
        code=TOOLKIT_STUDY_CODE,
    script:
        "../../scripts/toolkit/summarise_model.py"


# The paper's models name no parameter, so these two tables of theirs have no rows.
rule tabulate_no_errors:
    output:
        **{
            name: report(
                result(layout.model_table("{model}", name)),
                caption=f"../../report/toolkit/table_{name}.rst",
                category="Tables to download",
                labels={"table": f"{{model}} {name}"},
            )
            for name in ("errors", "error_summary")
        },
    log:
        log_file("{model}", "errors"),
    wildcard_constraints:
        model=any_of(PLAIN),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        code=TOOLKIT_STUDY_CODE,
    script:
        "../../scripts/toolkit/tabulate_no_errors.py"


rule tabulate_refined:
    input:
        information=model_tables("information", with_refined(study))
        or refusal("refined.tsv", "it needs refined and lsig on one of the paper's models."),
        costs=model_tables("costs", with_refined(study)),
    output:
        table=report(
            result(layout.study_table("refined")),
            caption="../../report/toolkit/table_refined.rst",
            category="Tables to download",
            labels={"table": "refined"},
        ),
        page=report(
            result(layout.table_page("refined")),
            caption="../../report/toolkit/table_refined.rst",
            category="Tables",
            labels={"table": "refined"},
        ),
    log:
        log_file("tables", "refined"),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        code=TOOLKIT_STUDY_CODE,
    script:
        "../../scripts/toolkit/tabulate_refined.py"


rule compute_ceiling:
    input:
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
        candidates=stored(CANDIDATES),
    output:
        table=result("{model}/ceiling.tsv"),
    log:
        log_file("{model}", "ceiling"),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: sizing.ceiling_memory_mb(plan(wildcards), attempt),
        runtime=lambda wildcards, attempt: sizing.ceiling_minutes(plan(wildcards), attempt),
    params:
        source=handed("source"),
        seed=SEED,
        options=handed("selecting"),
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/compute_ceiling.py"
