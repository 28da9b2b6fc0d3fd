# Every method on every model. These rules read result tables alone, whichever rules wrote them.


rule compare:
    input:
        information="<results_dir>/{model}/information.tsv",
        costs="<results_dir>/{model}/costs.tsv",
    output:
        table=report(
            "<results_dir>/{model}/comparison.tsv",
            caption="../report/table_comparison.rst",
            category="Tables to download",
            labels={"table": "{model} comparison"},
        ),
        pdf="<results_dir>/figures/{model}_methods.pdf",
        png=report(
            "<results_dir>/figures/{model}_methods.png",
            caption="../report/figure_methods.rst",
            category="Comparisons",
            labels={"figure": "{model}"},
        ),
    log:
        "<results_dir>/logs/{model}/compare.log",
    group:
        "summary"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        reference=lambda wildcards: study.reference(wildcards.model),
        methods=ALL_METHODS,
        code=STUDY_CODE,
    script:
        "../scripts/compare_methods.py"


rule plot_sweep:
    input:
        table="<results_dir>/{model}/comparison.tsv",
    output:
        pdf="<results_dir>/figures/{model}_sweep_{sweep}.pdf",
        png=report(
            "<results_dir>/figures/{model}_sweep_{sweep}.png",
            caption="../report/figure_sweep.rst",
            category="Comparisons",
            labels={"figure": "{model}, {sweep}"},
        ),
    log:
        "<results_dir>/logs/{model}/sweep_{sweep}.log",
    wildcard_constraints:
        sweep=any_of(study.variants.sweeps),
    group:
        "summary"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        members=lambda wildcards: study.variants.sweeps[wildcards.sweep],
        methods=ALL_METHODS,
        code=STUDY_CODE,
    script:
        "../scripts/plot_sweep.py"


rule comparisons:
    input:
        comparison_outputs,


rule leaderboard:
    input:
        information=expand("<results_dir>/{model}/information.tsv", model=study.names),
        costs=expand("<results_dir>/{model}/costs.tsv", model=study.names),
        ceilings=expand("<results_dir>/{model}/ceiling.tsv", model=study.names * HAS_TOOLKIT),
    output:
        table=report(
            "<results_dir>/leaderboard.tsv",
            caption="../report/leaderboard.rst",
            category="Tables to download",
            labels={"table": "leaderboard"},
        ),
        page=report(
            "<results_dir>/tables/leaderboard.html",
            caption="../report/leaderboard.rst",
            category="Tables",
            labels={"table": "leaderboard"},
        ),
        pdf="<results_dir>/figures/leaderboard.pdf",
        png=report(
            "<results_dir>/figures/leaderboard.png",
            caption="../report/leaderboard.rst",
            category="Comparisons",
            labels={"figure": "Leaderboard"},
        ),
    log:
        "<results_dir>/logs/leaderboard.log",
    group:
        "summary"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=table_memory,
        runtime=table_minutes,
    params:
        methods=ALL_METHODS,
        code=STUDY_CODE,
    script:
        "../scripts/rank_methods.py"
