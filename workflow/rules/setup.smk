# Find the library, load the config and check it.

import os
import re
import sys
from pathlib import Path

import yaml
from snakemake.common.configfile import load_configfile
from snakemake.exceptions import WorkflowError
from snakemake.utils import update_config

# The library beside the workflow comes before any installed copy, here and in every job.
ROOT = Path(str(workflow.current_basedir)).parent.parent
LIBRARY = ROOT.joinpath("workflow", "lib")
if LIBRARY.is_dir():
    sys.path.insert(0, str(LIBRARY))
    inherited = filter(None, [os.environ.get("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join([str(LIBRARY), *inherited]))

from lsig.errors import InputError
from lsig.study.plan import Study


def load_config():
    """A file or module config that names its models stands alone; others amend the default."""
    files = [str(path) for path in workflow.overwrite_configfiles]
    typed = workflow.config_settings.config or {}
    in_files = any("models" in load_configfile(path) for path in files)
    if in_files or ("models" in config and "models" not in typed):
        return dict(config), files
    default = Path("config", "config.yaml")
    if not default.exists():
        default = ROOT.joinpath(default)
    merged = load_configfile(default)
    update_config(merged, config)
    return merged, [str(default), *files]


def load_study():
    settings, files = load_config()
    schema = Path(workflow.source_path("../schemas/config.schema.yaml"))
    try:
        study = Study(settings, yaml.safe_load(schema.read_text(encoding="utf-8")))
        # Cluster jobs parse this file again, and need not repeat the checks.
        for note in study.check() if workflow.is_main_process else []:
            logger.warning(f"note: {note}")
    except InputError as error:
        given = [*files, "--config"] if workflow.config_settings.config else files
        raise WorkflowError(f"{' with '.join(given) or 'config'}: {error}") from None
    config.update(study.config)
    return study


study = load_study()
