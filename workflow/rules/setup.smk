# Load the config and check it.

import re
import sys
from pathlib import Path

import yaml
import yte
from snakemake.utils import update_config

from lsig.errors import InputError, located
from lsig.study.config import check_syntax
from lsig.study.plan import Study


def read_config(path):
    """Read a config file as Snakemake does, with YTE templates if the file asks for them."""
    check_syntax(path)
    with open(path, encoding="utf-8") as file:
        settings = yte.process_yaml(file, require_use_yte=True)
    if not isinstance(settings, dict):
        raise InputError(f"{path}: a config must be a set of keys and values.")
    return settings


def load_config():
    """A file or module config that names its models stands alone; others amend the default."""
    # `config` has --configfile and --config merged, and no documented feature tells them apart.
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
        # Cluster jobs parse this file again, and neither read the user's files nor check them.
        in_job = not IS_PLANNER
        study = Study(settings, yaml.safe_load(schema.read_text(encoding="utf-8")), in_job)
        for note in [] if in_job else study.check():
            print(f"note: {note}", file=sys.stderr)
    config.update(study.config)
    return study


try:
    study = load_study()
except InputError as error:
    # Snakemake would wrap an exception in lines that point at this file, not at the config.
    sys.exit(f"lsig: error: {error}")
