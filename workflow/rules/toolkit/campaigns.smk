# Is adapting worth it? Whole campaigns, for each model, policy and trial.

CAMPAIGN = os.path.join(WORK, "campaigns", "{policy}", "{trial}.npz")


rule simulate_campaigns:
    input:
        model=stored(MODEL),
        pieces=pieces,
        candidates=stored(CANDIDATES),
        posterior=posterior,
        static=lambda wildcards: [leading_design(wildcards)] * (wildcards.policy == "static"),
    output:
        campaigns=CAMPAIGN,
    log:
        log_file("{model}", "campaign", "{policy}.{trial}"),
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(EVALUATION),
        runtime=lambda wildcards, attempt: sizing.campaign_minutes(plan(wildcards), attempt),
    params:
        source=handed("whole_source"),
        seed=SEED,
        options=handed("selecting"),
        rounds=handed("rounds"),
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/simulate_campaigns.py"


rule summarise_campaigns:
    input:
        campaigns=lambda wildcards: [
            CAMPAIGN.format(model=wildcards.model, policy=policy, trial=trial)
            for policy, trial in plan(wildcards).campaign_jobs
        ],
    output:
        **{
            name: report(
                result(layout.model_table("{model}", name)),
                caption=f"../../report/toolkit/table_{name}.rst",
                category="Tables to download",
                labels={"table": f"{{model}} {name}"},
            )
            for name in layout.CAMPAIGN_TABLES
        },
        pdf=result(layout.figure_files("{model}_campaign")[0]),
        png=report(
            result(layout.figure_files("{model}_campaign")[1]),
            caption="../../report/toolkit/figure_campaign.rst",
            category="Figures",
            labels={"figure": "{model} campaign"},
        ),
    log:
        log_file("{model}", "campaigns"),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=memory(),
        runtime=table_minutes,
    params:
        jobs=lambda wildcards: plan(wildcards).campaign_jobs,
        targeted=lambda wildcards: bool(plan(wildcards).goal),
        published=lambda wildcards: plan(wildcards).campaign["published"],
        code=TOOLKIT_STUDY_CODE,
    script:
        "../../scripts/toolkit/summarise_campaigns.py"


rule tabulate_campaigns:
    input:
        campaigns=model_tables("campaign", study.campaigns),
    output:
        table=report(
            result(layout.study_table("campaigns")),
            caption="../../report/toolkit/table_campaigns.rst",
            category="Tables to download",
            labels={"table": "campaigns"},
        ),
        page=report(
            result(layout.table_page("campaigns")),
            caption="../../report/toolkit/table_campaigns.rst",
            category="Tables",
            labels={"table": "campaigns"},
        ),
    log:
        log_file("tables", "campaigns"),
    group:
        "summary"
    conda:
        TOOLKIT_ENVIRONMENT
    resources:
        mem_mb=sizing.BASE_MB,
        runtime=table_minutes,
    params:
        published={name: study.models[name].campaign["published"] for name in study.campaigns},
        code=TOOLKIT_STUDY_CODE,
    script:
        "../../scripts/toolkit/tabulate_campaigns.py"
