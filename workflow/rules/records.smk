# What a study has read, and what it has made. Neither is worth a cluster job.


rule store_problem:
    input:
        # Their contents are in the output's name. They stand here for a rule that makes them.
        ancient(lambda wildcards: plan(wildcards).depends_on),
    output:
        part=PART,
    log:
        log_file("{model}", "store", "{part}.{digest}"),
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/store_problem.py"


rule record_study:
    input:
        final_outputs,
    output:
        record=RECORD,
    log:
        log_file("study", "{digest}"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=study_record,
    script:
        "../scripts/record_study.py"
