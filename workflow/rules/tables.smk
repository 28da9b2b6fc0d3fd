# Each model's result tables, the tables that span the models, and a page of each for the report.
#
# A rule that reads every trial's files is in no group. Snakemake would check all of a group's inputs
# as each trial ends, which takes a time that grows with the square of the trials.


rule summarise:
    input:
        started="<results_dir>/{model}/work/started",
        designs=model_files("designs"),
        estimates=model_files("estimates"),
    output:
        **{
            name: report(
                f"<results_dir>/{{model}}/{name}.tsv",
                caption=f"../report/table_{name}.rst",
                category="Tables to download",
                labels={"table": f"{{model}} {name}"},
            )
            for name in MODEL_TABLES
        },
        page=report(
            "<results_dir>/tables/{model}_summary.html",
            caption="../report/table_summary.rst",
            category="Tables",
            labels={"table": "{model} summary"},
        ),
    log:
        "<results_dir>/logs/{model}/summarise.log",
    wildcard_constraints:
        model=any_of(PLAIN),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        code=STUDY_CODE,
    script:
        "../scripts/summarise_model.py"


rule table_1:
    output:
        table=report(
            "<results_dir>/orders.tsv",
            caption="../report/table_1.rst",
            category="Tables to download",
            labels={"table": "orders"},
        ),
        page=report(
            "<results_dir>/tables/orders.html",
            caption="../report/table_1.rst",
            category=PAPER,
            labels={"section": "5", "item": "Table 1"},
        ),
    log:
        "<results_dir>/logs/tables/orders.log",
    group:
        "summary"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        code=STUDY_CODE,
    script:
        "../scripts/count_orders.py"


rule tabulate_claims:
    input:
        started=started(PUBLISHED),
        designs=[
            file
            for model in {"spatial_poisson"}.intersection(PUBLISHED)
            for file in rows_of("designs", model, GREEDY)
        ],
        information=[file for model in PUBLISHED for file in rows_of("information", model, METHODS)],
    output:
        table=report(
            "<results_dir>/claims.tsv",
            caption="../report/table_claims.rst",
            category="Tables to download",
            labels={"table": "claims"},
        ),
        page=report(
            "<results_dir>/tables/claims.html",
            caption="../report/table_claims.rst",
            category=PAPER,
            labels={"section": "7", "item": "Claims"},
        ),
    log:
        "<results_dir>/logs/tables/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        judged=[model for model in PUBLISHED if PLANS[model].has_papers_samples],
        code=STUDY_CODE,
    script:
        "../scripts/judge_claims.py"


rule tabulate_complexity:
    input:
        costs=expand("<results_dir>/{model}/costs.tsv", model=study.names),
    output:
        table=report(
            "<results_dir>/complexity.tsv",
            caption="../report/table_complexity.rst",
            category="Tables to download",
            labels={"table": "complexity"},
        ),
        page=report(
            "<results_dir>/tables/complexity.html",
            caption="../report/table_complexity.rst",
            category="Tables",
            labels={"table": "complexity"},
        ),
    log:
        "<results_dir>/logs/tables/complexity.log",
    group:
        "summary"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        code=STUDY_CODE,
    script:
        "../scripts/tabulate_complexity.py"


rule tabulate_bound:
    input:
        started="<results_dir>/{model}/work/started",
        designs=model_files("designs", ["lsig"]),
        estimates=model_files("estimates", ["lsig"]),
        scores=sampled_files("scores", "lsig"),
        samples=sampled_files("samples", "evaluation"),
    output:
        table=report(
            "<results_dir>/{model}/bound.tsv",
            caption="../report/table_bound.rst",
            category="Tables to download",
            labels={"table": "{model} bound"},
        ),
    log:
        "<results_dir>/logs/{model}/bound.log",
    wildcard_constraints:
        model=any_of(WITH_BOUND),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=job_memory,
        runtime=bound_minutes,
    params:
        constants=constants,
        code=STUDY_CODE,
    script:
        "../scripts/tabulate_bound.py"
