# A rule for each figure: plot_epidemic_information, and so on.

for figure in figures(study):
    plotted = () if figure.name in MODEL_ONLY else figure.models
    pdf, png = map(result, layout.figure_files(figure.name))

    rule:
        name:
            f"plot_{figure.name}"
        input:
            model=stored_for(MODEL, figure.models),
            candidates=stored_for(CANDIDATES, figure.models),
            designs=model_tables("designs", plotted),
            information=model_tables("information", plotted),
            summary=model_tables("summary", plotted),
            error_summary=model_tables("error_summary", plotted),
        output:
            pdf=pdf,
            png=report(
                png,
                caption=f"../report/figure_{figure.function}.rst",
                category="Figures",
                labels={"figure": figure.name.replace("_", " ")},
            ),
        log:
            log_file("figures", figure.name),
        group:
            "summary"
        conda:
            ENVIRONMENT
        resources:
            mem_mb=summary_memory(figure.models),
            runtime=summary_minutes,
        params:
            drawn_by=(figure.module, figure.function),
            sources={model: study.models[model].params.source for model in figure.models},
            groups={model: study.models[model].limits.get("groups") for model in figure.models},
            seed=SEED,
            code=code(*SUMMARY_CODE),
        script:
            "../scripts/plot_figure.py"
