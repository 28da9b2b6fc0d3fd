# Workarounds for Snakemake, and what the configs of earlier releases need. None of it
# is about the paper, and no other file reads Snakemake's undocumented attributes.

import hashlib
import importlib.util
import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import yte
from snakemake.exceptions import WorkflowError
from snakemake.utils import update_config

PYTHON = sys.executable

# Snakemake's documented features do not tell where a module's files came from, nor whether this
# process plans the run or is a cluster job that parses the workflow again.
SOURCE = str(workflow.current_basedir)
IS_PLANNER = workflow.is_main_process
IS_REMOTE = not os.path.isabs(SOURCE)

# Workaround for a bug of Snakemake 9.27 with git+file: sources. It joins a script's path without
# first converting it to text, which fails for every job that waits for another.
if SOURCE.startswith("git+file:"):
    from snakemake.sourcecache import LocalGitFile

    join_text = LocalGitFile.join
    LocalGitFile.join = lambda source, path: join_text(source, str(path))

# Workaround for a bug of Snakemake 9.27 with a Python whose path needs quoting. It starts scripts
# with that path unquoted, so they are made to find this Python through PATH.
if shlex.quote(sys.executable) != sys.executable:
    python_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([python_folder, *os.get_exec_path()]))

# The packages beside the workflow come before any installed copy, here and in every job.
ROOT = Path(SOURCE).parent.parent
FOLDERS = {"lsig_core": "workflow/lib", "lsig": "src"}
BESIDE = [] if IS_REMOTE else map(ROOT.joinpath, FOLDERS.values())
LIBRARIES = [str(folder) for folder in BESIDE if folder.is_dir()]
if LIBRARIES:
    sys.path[:0] = LIBRARIES
    inherited = filter(None, [os.environ.get("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join([*LIBRARIES, *inherited]))

# A mere folder of that name can be imported too, but has no origin.
SPECS = {name: importlib.util.find_spec(name) for name in FOLDERS}
PACKAGES = {name: Path(spec.origin).parent for name, spec in SPECS.items() if spec and spec.origin}
HAS_TOOLKIT = "lsig" in PACKAGES
NO_TOOLKIT = (
    "The toolkit (src/lsig) is not installed. The method refined and the models' pages are left "
    "out, and only the paper's models and keys can be used."
)

# By default glibc returns each estimate's few megabytes to the system, and faults them in again
# for the next. Jobs inherit these thresholds, which make it keep them (see `man mallopt`).
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**27))


def install_advice(replace=False):
    """The command that installs lsig from where this workflow came from."""
    where, package = "Run", ROOT
    # A Git source is written as REPOSITORY/workflow/rules@REF, and a hosted one has no scheme.
    git = re.fullmatch("(git[+]file://)?([^:]+)/workflow/rules@(.+)", SOURCE)
    if IS_REMOTE and git:
        repository = Path(git[2]).as_uri() if git[1] else f"https://{git[2]}"
        package = f"git+{repository}@{git[3]}"
    elif IS_REMOTE:
        where, package = "In a clone of lsig at the workflow's commit, run", "."
    pip = shlex.join([PYTHON, "-m", "pip"])
    # pip may keep an installed copy that has the same version number.
    removal = f"{pip} uninstall --yes lsig && " if replace else ""
    return f"{where}:\n  {removal}{pip} install {shlex.quote(str(package))}"


def source_text(name):
    """A file of the repository that the rules came from. Git sources lose the last line end."""
    try:
        path = Path(workflow.source_path(f"../../{name}"))
    except WorkflowError:
        return None
    return path.read_text(encoding="utf-8").strip()


def first_difference():
    """A version number stays the same over many commits, so the files are compared."""
    files = {
        Path(FOLDERS[name], file.relative_to(folder.parent)): file
        for name, folder in PACKAGES.items()
        for pattern in ("*.py", "*.jinja", "*.yaml")
        for file in sorted(folder.rglob(pattern))
        if not file.is_relative_to(BUNDLE)
    }
    for pattern in ("workflow/rules/**/*.smk", "workflow/scripts/**/*.py"):
        files |= {file.relative_to(ROOT): file for file in sorted(ROOT.glob(pattern))}
    for name, file in files.items():
        if source_text(name.as_posix()) != file.read_text(encoding="utf-8").strip():
            return name.as_posix()
    return None


def check_installed_copy():
    """Snakemake fetches a remote module's rules, but not the packages that they need."""
    if different := first_difference():
        version = source_text("workflow/lib/lsig_core/version.py") or ""
        if not (wanted := re.search('__version__ = "(.+)"', version)):
            sys.exit("lsig: error: the workflow's source must serve workflow/lib and src too.")
        sys.exit(
            f"lsig: error: the workflow is lsig {wanted[1]}, but the package in "
            f"{PACKAGES['lsig_core']} is lsig {__version__} from another commit ({different} "
            f"differs). {install_advice(replace=True)}"
        )


try:
    from lsig_core.errors import InputError, located
    from lsig_core.files import write_text
    from lsig_core.study.plan import Study
    from lsig_core.study.schema import check_syntax
    from lsig_core.version import __version__

    if HAS_TOOLKIT:
        from lsig.study.plan import Study as ToolkitStudy
except ModuleNotFoundError as error:
    missing = str(error.name).partition(".")[0]
    is_older_release = HAS_TOOLKIT and missing == "lsig_core"
    sys.exit(
        f"lsig: error: Snakemake's Python has no module {missing!r}. The workflow needs lsig and "
        f"its dependencies there, even with --sdm. {install_advice(is_older_release)}"
    )

if IS_REMOTE:
    # The default config comes from the package: a wheel's bundle, or an editable checkout.
    BUNDLE = PACKAGES["lsig_core"].with_name("lsig").joinpath("bundle")
    ROOT = BUNDLE if BUNDLE.is_dir() else PACKAGES["lsig_core"].parents[2]
    if IS_PLANNER:
        check_installed_copy()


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


def validated(schema_file):
    """The study that the config describes, or an exit that names the file, the key and the fix."""
    schema = read_config(schema_file)
    try:
        settings, origins = load_config()
        with located(" with ".join(origins)):
            # Cluster jobs parse the workflow again, and neither read the user's files nor check.
            in_job = not IS_PLANNER
            study = (
                ToolkitStudy(settings, schema, in_job) if HAS_TOOLKIT else Study(settings, schema)
            )
            for note in [] if in_job else [*study.check(), *[NO_TOOLKIT] * (not HAS_TOOLKIT)]:
                print(f"note: {note}", file=sys.stderr)
    except InputError as error:
        # Snakemake would wrap an exception in lines that point at this file, not at the config.
        hint = "" if HAS_TOOLKIT else f"\nnote: {NO_TOOLKIT}"
        sys.exit(f"lsig: error: {error}{hint}")
    config.update(study.config)
    return study


def image_check():
    """The path of a program that compares an image with this host.

    It cannot be a `script`, which an image with another Snakemake would fail to start.
    """
    digest = hashlib.sha256(config["results"].encode()).hexdigest()[:16]
    path = Path(".snakemake", "lsig", digest, "check_image.py")
    if IS_PLANNER:
        script = workflow.source_path("../scripts/check_image.py")
        host = runpy.run_path(script)["describe"]()
        host["pins"] = shlex.quote(str(ROOT.joinpath("envs", "requirements.txt")))
        # An installed copy lies among the host's other packages, which must stay outside the image.
        if LIBRARIES:
            host["bind"] = shlex.quote(f"--bind {shlex.quote(','.join(LIBRARIES))}")
        text = Path(script).read_text(encoding="utf-8")
        write_text(path, f"{text}\n\ncheck({config['container']!r}, {host!r})\n")
    return str(path)
