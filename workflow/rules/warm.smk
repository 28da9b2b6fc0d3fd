# Start this workflow's local jobs from a Python that is already loaded; see lsig/study/warm.py.
# Jobs on a cluster, in an image or an environment, or with a user's own code start as usual.

import os
import subprocess
import sys

from snakemake import script as snakemake_scripts

from lsig.study.warm import run_script

SCRIPTS = os.path.realpath(ROOT.joinpath("workflow", "scripts"))


def may_start_warm(job):
    name = job.wildcards.get("model")
    models = [study.models[name]] if name in study.models else study.models.values()
    return (
        os.path.dirname(os.path.realpath(str(job.path))) == SCRIPTS
        and job.config.get("results") == study.config["results"]
        and job.threads == 1
        and not (job.container_img or job.conda_env or job.env_modules or job.bench_record)
        and not any("python" in model.source for model in models)
    )


def warm_starter(usual):
    def execute_script(job, fname, edit=False):
        try:
            suits = may_start_warm(job)
        except AttributeError:
            # This part of Snakemake is not public, and a change in it must not stop a study.
            suits = False
        status = run_script(fname, job.resources.get("tmpdir")) if suits else None
        if status is None:
            return usual(job, fname, edit=edit)
        if status:
            raise subprocess.CalledProcessError(status, f"{PYTHON} {fname}")

    return execute_script


starter = getattr(snakemake_scripts, "PythonScript", None)
if (
    hasattr(starter, "execute_script")
    and workflow.is_main_process
    and sys.platform == "linux"
    and not (IS_REMOTE or os.environ.get("LSIG_COLD_JOBS"))
):
    starter.execute_script = warm_starter(starter.execute_script)
