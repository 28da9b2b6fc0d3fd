# What a study has read, and what it has made. Neither is worth a cluster job.


rule store_problem:
    input:
        # Their contents are in the output's name. They are listed in case a rule makes them.
        ancient(lambda wildcards: plan(wildcards).depends_on),
        IMAGE_CHECKED,
        staged_part,
    output:
        part=PART,
    log:
        log_file("{model}", "store", "{part}.{digest}"),
    localrule: True
    conda:
        TOOLKIT_ENVIRONMENT
    params:
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/store_problem.py"


rule record_study:
    input:
        final_outputs,
    output:
        record=RECORD,
    log:
        log_file("study", "{digest}"),
    localrule: True
    conda:
        TOOLKIT_ENVIRONMENT
    params:
        study=study_record,
        code=TOOLKIT_STUDY_CODE,
    script:
        "../../scripts/toolkit/record_study.py"
