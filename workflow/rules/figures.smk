# The targets figure_1 to figure_8, and the figure of the bound.

# By number: the paper's section, the model, the rest of the file's name, and which methods' rows
# of which table it shows. Figure 1 shows the first trial alone, and Figures 5 and 7 only a model.
FIGURES = {
    1: ("7.2", "epidemic", "designs", "designs", GREEDY),
    2: ("7.2", "epidemic", "information", "information", METHODS),
    3: ("7.3", "spatial_poisson", "frequencies", "designs", GREEDY),
    4: ("7.3", "spatial_poisson", "differences", "information", GREEDY),
    5: ("D.1", "linear_gaussian", "spectra", None, []),
    6: ("D.1", "linear_gaussian", "information", "information", ["lsig", exact_greedy(), "random"]),
    7: ("D.3", "spatial_poisson", "intensity", None, []),
    8: ("D.3", "spatial_poisson", "differences_with_random", "information", METHODS),
}
MISSING = {number: missing_for(model, kind) for number, (_, model, kind, *_) in FIGURES.items()}
DRAWN = {number: figure for number, figure in FIGURES.items() if not MISSING[number]}

for number, (section, model, kind, table, methods) in DRAWN.items():

    rule:
        name:
            f"figure_{number}"
        input:
            started=started([model] if table else []),
            rows=rows_of(table, model, methods, 1 if number == 1 else None) if table else [],
        output:
            pdf=f"<results_dir>/figures/{model}_{kind}.pdf",
            png=report(
                f"<results_dir>/figures/{model}_{kind}.png",
                caption=f"../report/figure_{number}.rst",
                category=PAPER,
                labels={"section": section, "item": f"Figure {number}"},
            ),
        log:
            f"<results_dir>/logs/figures/{model}_{kind}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=table_memory,
            runtime=table_minutes,
        params:
            figure=(number, model, kind),
            constants=PLANS[model].constants,
            seed=config["seed"],
            code=STUDY_CODE,
        script:
            "../scripts/plot_figure.py"


for number in filter(MISSING.get, FIGURES):

    rule:
        name:
            f"figure_{number}"
        input:
            refusal(f"figure_{number}", MISSING[number]),


rule bound:
    input:
        expand("<results_dir>/{model}/bound.tsv", model=WITH_BOUND)
        or refusal("bound", "it needs lsig on one of the paper's models, with the paper's keys."),
    output:
        pdf="<results_dir>/figures/log_sobolev_bound.pdf",
        png=report(
            "<results_dir>/figures/log_sobolev_bound.png",
            caption="../report/figure_bound.rst",
            category="Figures",
            labels={"figure": "log-Sobolev bound"},
        ),
    log:
        "<results_dir>/logs/figures/log_sobolev_bound.log",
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
        "../scripts/plot_bound.py"
