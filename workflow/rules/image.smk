# Before any job, ask the image whether it can run this host's jobs.

import os
import pickle
import subprocess
import sys
from types import SimpleNamespace

from snakemake.exceptions import WorkflowError

from lsig.study.image import mismatch, probe_script, read_answer


def sample_job():
    """What Snakemake hands to a script. Its classes have moved between releases."""
    from snakemake.script import Snakemake

    classes = sys.modules[Snakemake.__module__]
    kinds = ("InputFiles", "OutputFiles", "Params", "Wildcards", "Log")
    *first, log = [getattr(classes, kind)(fromdict={"a": "b"}) for kind in kinds]
    job = Snakemake(*first, 1, first[-1], log, dict(config), "probe", None)
    return pickle.dumps(job, protocol=4)


def image_file(apptainer, name):
    """Jobs run in Snakemake's own download of a remote image, once there is one."""
    folder = workflow.deployment_settings.apptainer_prefix or ".snakemake/singularity"
    store = SimpleNamespace(persistence=SimpleNamespace(container_img_path=folder))
    image = apptainer.Image(name, SimpleNamespace(workflow=store), False)
    if image.is_local or os.path.exists(image.path):
        return image.path
    return None if workflow.output_settings.dryrun else name


def ask_image(apptainer, image):
    """The probe's output, from the same command, binds and search path as a job's."""
    command = apptainer.shellcmd(
        image,
        "python -",
        args=workflow.deployment_settings.apptainer_args,
        is_python_script=True,
    )
    fallbacks = apptainer.get_snakemake_searchpath_mountpoints()
    return subprocess.run(
        command,
        shell=True,
        input=probe_script(sample_job(), fallbacks),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ).stdout


def check_image(name):
    try:
        from snakemake.deployment import singularity as apptainer

        apptainer.Singularity().check()
        if not (image := image_file(apptainer, name)):
            return
        output = ask_image(apptainer, image)
    except WorkflowError:
        # Apptainer is missing. Snakemake says so itself, when it needs it.
        return
    except (AttributeError, ImportError, TypeError) as error:
        # These parts of Snakemake are not public, and a change in them must not stop a study.
        output = repr(error)
    if (found := read_answer(output)) is None:
        # A login node may be unable to start what the compute nodes can.
        logger.warning(f"note: could not check the image {name}: {output.strip()}")
    elif problem := mismatch(found, ROOT.joinpath("envs", "requirements.txt")):
        sys.exit(f"lsig: error: {image}: {problem}")


# Not in onstart, which a module does not have. With conda too, jobs do not use the image's Python.
if workflow.is_main_process and study.config["container"]:
    deployment = {method.name for method in workflow.deployment_settings.deployment_method}
    if "APPTAINER" in deployment and "CONDA" not in deployment:
        check_image(study.config["container"])
