# Result tables, and a page of each summary for the report.

TABLE_CODE = fingerprint("lsig.study.tables", "lsig.page")


rule summarise_model:
    input:
        designs=run_files(DESIGN),
        estimates=run_files(ESTIMATES),
    output:
        **{
            name: report(
                model_table(name),
                caption=f"../report/table_{name}.rst",
                category="Tables to download",
                labels={"table": f"{{model}} {name}"},
            )
            for name in MODEL_TABLES
        },
        page=report(
            table_page("{model}_summary"),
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
        code=TABLE_CODE,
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
                study_table(table_name),
                caption=f"../report/table_{table_name}.rst",
                category="Tables to download",
                labels={"table": table_name},
            ),
            page=report(
                table_page(table_name),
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
            mem_mb=summary_memory(study.models),
            runtime=summary_minutes,
        params:
            table=table_name,
            models=table_models,
            code=(TABLE_CODE, fingerprint("lsig.study.claims")),
        script:
            "../scripts/tabulate_study.py"
