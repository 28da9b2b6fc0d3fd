# What the first jobs wait for. Neither step is worth a cluster job.

IMAGE_CHECKED = ["<results_dir>/logs/image.checked"] if config["container"] else []


# Releases before 0.4.0 wrote other arrays to the same paths, and never this file. So whatever has
# it as input is computed again, even if Snakemake's own records are lost.
rule start_work_folder:
    input:
        IMAGE_CHECKED,
    output:
        touch("<results_dir>/{model}/work/started"),
    localrule: True


# With an image: can it run this host's jobs? The check runs again only when every trial does. In
# between, each job in an image compares its own library with the digests in its params.
if IMAGE_CHECKED:

    rule check_image:
        output:
            touch(IMAGE_CHECKED),
        log:
            "<results_dir>/logs/image.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            probe=image_check(),
            code=TRIAL_CODE,
        shell:
            # Apptainer and Singularity set these variables. Without --sdm there is nothing to check.
            """
            if [ -n "${{APPTAINER_CONTAINER:-}}${{SINGULARITY_CONTAINER:-}}" ]; then
                python {params.probe:q}
            fi 2>&1 | tee {log:q}
            """
