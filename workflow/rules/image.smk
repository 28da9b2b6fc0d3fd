# With an image, the first jobs wait for a check that it can run this host's jobs.
#
# The check has the code params of store_problem, so it runs again only when every job does. In
# between, each job in an image compares its own library with the digests in its params.

from lsig.study.image import write_probe

IMAGE_CHECKED = [result("logs/image.checked")] if study.config["container"] else []

if IMAGE_CHECKED:
    PROBE = Path(".snakemake", "lsig", short_digest(RESULTS), "probe.py")
    if IS_PLANNER:
        write_probe(PROBE, study.config["container"], ROOT.joinpath("envs", "requirements.txt"))

    rule check_image:
        output:
            touch(IMAGE_CHECKED),
        log:
            log_file("image"),
        localrule: True
        conda:
            ENVIRONMENT
        params:
            probe=str(PROBE),
            code=code(),
        shell:
            # Apptainer and Singularity set these variables. Without --sdm there is nothing to check.
            """
            if [ -n "${{APPTAINER_CONTAINER:-}}${{SINGULARITY_CONTAINER:-}}" ]; then
                python {params.probe:q}
            fi 2>&1 | tee {log:q}
            """
