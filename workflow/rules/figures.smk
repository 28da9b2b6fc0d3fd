# A rule for each figure: plot_epidemic_information, and so on.

for figure in figures(study):
    plotted = () if figure.name in MODEL_ONLY else figure.models

    rule:
        name:
            f"plot_{figure.name}"
        input:
            model=[f for m in figure.models for f in model_files(m) + candidates_file(m)],
            designs=model_tables("designs", plotted),
            information=model_tables("information", plotted),
        output:
            pdf=figure_file(figure.name, "pdf"),
            png=report(
                figure_file(figure.name, "png"),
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
            sources={model: job_source(model) for model in figure.models},
            seed=study.config["seed"],
            code=[
                study.models[model].code(module)
                for model in figure.models
                for module in ("lsig.plots.draw", f"lsig.plots.{figure.module}")
            ],
        script:
            "../scripts/plot_figure.py"
