# A rule for each of the toolkit's figures: plot_refined_comparison, and so on.

for figure in figures(study):
    pdf, png = map(result, layout.figure_files(figure.name))

    rule:
        name:
            f"plot_{figure.name}"
        input:
            model=stored_for(MODEL, figure.models),
            candidates=stored_for(CANDIDATES, figure.models),
            designs=model_tables("designs", figure.models),
            information=model_tables("information", figure.models),
            summary=model_tables("summary", figure.models),
            error_summary=model_tables("error_summary", figure.models),
        output:
            pdf=pdf,
            png=report(
                png,
                caption=f"../../report/toolkit/figure_{figure.function}.rst",
                category="Figures",
                labels={"figure": figure.name.replace("_", " ")},
            ),
        log:
            log_file("figures", figure.name),
        group:
            "summary"
        conda:
            TOOLKIT_ENVIRONMENT
        resources:
            mem_mb=summary_memory(figure.models),
            runtime=table_minutes,
        params:
            drawn_by=figure.function,
            sources={model: study.models[model].params.source for model in figure.models},
            groups={model: study.models[model].limits.get("groups") for model in figure.models},
            methods=ALL_METHODS,
            code=TOOLKIT_STUDY_CODE,
        script:
            "../../scripts/toolkit/plot_figure.py"
