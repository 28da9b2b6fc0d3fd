# Each model's answer, the result tables, and a page of each summary for the report.


rule answer_model:
    input:
        model=stored(MODEL),
        pieces=pieces,
        posterior=posterior,
        candidates=stored(CANDIDATES),
        design=leading_design,
        samples=evaluation_samples,
    output:
        table=report(
            result("{model}/design.tsv"),
            caption="../report/answer.rst",
            category="Tables to download",
            labels={"table": "{model} answer"},
        ),
        targets=report(
            result("{model}/targets.tsv"),
            caption="../report/table_errors.rst",
            category="Tables to download",
            labels={"table": "{model} answer's errors"},
        ),
        decision=report(
            result("{model}/decision.tsv"),
            caption="../report/decision.rst",
            category="Tables to download",
            labels={"table": "{model} answer's worth to a decision"},
        ),
        page=report(
            result("{model}/report.html"),
            caption="../report/answer.rst",
            category="Answers",
            labels={"model": "{model}"},
        ),
    log:
        log_file("{model}", "answer"),
    group:
        "summary"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(EVALUATION),
        runtime=minutes("answer", EVALUATION),
    params:
        source=handed("whole_source"),
        seed=SEED,
        options=handed("answering"),
        method=method_and_settings,
        code=code("inference", "report"),
    script:
        "../scripts/answer_model.py"


rule summarise_model:
    input:
        designs=run_files(DESIGN),
        estimates=run_files(ESTIMATES),
    output:
        **{
            name: report(
                result(layout.model_table("{model}", name)),
                caption=f"../report/table_{name}.rst",
                category="Tables to download",
                labels={"table": f"{{model}} {name}"},
            )
            for name in layout.MODEL_TABLES
        },
        page=report(
            result(layout.table_page("{model}_summary")),
            caption="../report/table_summary.rst",
            category="Tables",
            labels={"table": "{model} summary"},
        ),
    log:
        log_file("{model}", "summarise"),
    group:
        "summary"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=summary_minutes,
    params:
        runs=runs,
        shared_rows=lambda wildcards: plan(wildcards).sizes.rows > 0,
        plain=lambda wildcards: plan(wildcards).is_papers,
        code=code(*SUMMARY_CODE),
    script:
        "../scripts/summarise_model.py"


for table_name, table_models in study_tables().items():

    rule:
        name:
            f"tabulate_{table_name}"
        input:
            designs=model_tables("designs", table_models),
            information=model_tables("information", table_models),
            costs=model_tables("costs", table_models),
        output:
            table=report(
                result(layout.study_table(table_name)),
                caption=f"../report/table_{table_name}.rst",
                category="Tables to download",
                labels={"table": table_name},
            ),
            page=report(
                result(layout.table_page(table_name)),
                caption=f"../report/table_{table_name}.rst",
                category="Tables",
                labels={"table": table_name},
            ),
        log:
            log_file("tables", table_name),
        group:
            "summary"
        conda:
            ENVIRONMENT
        resources:
            mem_mb=summary_memory(table_models),
            runtime=summary_minutes,
        params:
            table=table_name,
            models=table_models,
            published=[name for name in table_models if study.models[name].is_as_published],
            code=code(*SUMMARY_CODE),
        script:
            "../scripts/tabulate_study.py"
