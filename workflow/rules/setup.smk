# Find the library, load the config and check it.

import os
import re
import shlex
import sys
from pathlib import Path

import yaml
from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

# The library beside the workflow comes before any installed copy, here and in every job.
ROOT = Path(str(workflow.current_basedir)).parent.parent
LIBRARY = ROOT.joinpath("workflow", "lib")
if LIBRARY.is_dir():
    sys.path.insert(0, str(LIBRARY))
    inherited = filter(None, [os.environ.get("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join([str(LIBRARY), *inherited]))

# Snakemake starts scripts with this path unquoted, so one with spaces goes through PATH.
if shlex.quote(sys.executable) != sys.executable:
    python_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([python_folder, *os.get_exec_path()]))

from lsig.errors import InputError, located
from lsig.study.config import check_syntax
from lsig.study.plan import Study


def read_config(path):
    check_syntax(path)
    return load_configfile(path)


def load_config():
    """A file or module config that names its models stands alone; others amend the default."""
    files = [str(path) for path in workflow.overwrite_configfiles]
    typed = workflow.config_settings.config or {}
    origins = [*files, "--config"] if typed else files
    in_files = any(["models" in read_config(path) for path in files])
    if in_files or ("models" in config and "models" not in typed):
        return dict(config), origins or ["config"]
    default = Path("config", "config.yaml")
    if not default.exists():
        default = ROOT.joinpath(default)
    merged = read_config(default)
    update_config(merged, config)
    return merged, [str(default), *origins]


def load_study():
    settings, origins = load_config()
    schema = Path(workflow.source_path("../schemas/config.schema.yaml"))
    with located(" with ".join(origins)):
        study = Study(settings, yaml.safe_load(schema.read_text(encoding="utf-8")))
        # Cluster jobs parse this file again, and need not repeat the checks.
        for note in study.check() if workflow.is_main_process else []:
            logger.warning(f"note: {note}")
    config.update(study.config)
    return study


try:
    study = load_study()
except InputError as error:
    # Snakemake would wrap an exception in lines that point at this file, not at the config.
    sys.exit(f"lsig: error: {error}")
