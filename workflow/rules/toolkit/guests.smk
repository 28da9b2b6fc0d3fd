# A method of the toolkit, such as refined, on one of the paper's models. The paper's rule values its
# design, on the sample that all methods share.


rule select_guest:
    input:
        started=os.path.join(WORK, "started"),
        model=stored(MODEL),
        candidates=stored(CANDIDATES),
    output:
        design=DESIGN,
    log:
        trial_log("select"),
    wildcard_constraints:
        model=any_of(PLAIN),
        method=any_of(GUEST_METHODS),
    group:
        "trial"
    conda:
        TOOLKIT_ENVIRONMENT
    threads: job_threads
    resources:
        mem_mb=memory(),
        runtime=guest_minutes,
    params:
        source=handed("source"),
        seed=SEED,
        options=handed("selecting"),
        method=method_and_settings,
        code=TOOLKIT_CODE,
    script:
        "../../scripts/toolkit/select_guest.py"
