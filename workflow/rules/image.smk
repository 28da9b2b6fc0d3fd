# With an image, every job waits for a check that the image can run this host's jobs.

from lsig.study.image import request_check

IMAGE_CHECKED = []

if study.config["container"]:
    checks = Path(".snakemake", "lsig", short_digest(RESULTS))
    probe, flag = checks.joinpath("probe.py"), checks.joinpath("image_checked")
    if IS_PLANNER:
        pins = ROOT.joinpath("envs", "requirements.txt")
        request_check(probe, flag, study.config["container"], pins)
    # As it is ancient, a new check reruns none of the jobs that wait for it.
    IMAGE_CHECKED = ancient(str(flag))

    rule check_image:
        input:
            probe=str(probe),
        output:
            touch(str(flag)),
        log:
            log_file("image"),
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            # Apptainer and Singularity set these variables. Without --sdm there is nothing to check.
            """
            if [ -n "${{APPTAINER_CONTAINER:-}}${{SINGULARITY_CONTAINER:-}}" ]; then
                python {input.probe:q}
            fi 2>&1 | tee {log:q}
            """
