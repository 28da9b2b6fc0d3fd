# Say what to install when the library cannot be imported, or is not this workflow's. Nothing
# here can live in the library.

import importlib
import re
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError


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


def workflow_text(name):
    """A file under workflow/ at the source. Git sources lose the last line end."""
    try:
        path = Path(workflow.source_path(f"../{name}"))
    except WorkflowError:
        return None
    return path.read_text(encoding="utf-8").strip()


def first_difference():
    """A version number stays the same over many commits, so the files are compared."""
    library = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.jinja")]
    files = {
        f"lib/lsig/{file.relative_to(PACKAGE).as_posix()}": file
        for file in sorted(library)
        if not file.is_relative_to(BUNDLE)
    }
    for pattern in ("rules/*.smk", "scripts/*.py"):
        for file in sorted(ROOT.joinpath("workflow").glob(pattern)):
            files[f"{file.parent.name}/{file.name}"] = file
    for name, file in files.items():
        if workflow_text(name) != file.read_text(encoding="utf-8").strip():
            return name
    return None


def check_package():
    if different := first_difference():
        wanted = re.search('__version__ = "(.+)"', workflow_text("lib/lsig/version.py") or "")
        if not wanted:
            sys.exit("lsig: error: the workflow's source must serve its folder workflow/lib too.")
        sys.exit(
            f"lsig: error: the workflow is lsig {wanted[1]}, but the package in {PACKAGE} is "
            f"lsig {installed.__version__} from another commit (workflow/{different} differs). "
            f"{install_advice(replace=True)}"
        )


# A mere folder named lsig can be imported too, but has no version.
try:
    installed = importlib.import_module("lsig.version")
except ModuleNotFoundError as error:
    missing = str(error.name).partition(".")[0]
    sys.exit(
        f"lsig: error: Snakemake's Python has no module {missing!r}. The workflow needs lsig "
        f"and its dependencies there, even with --sdm. {install_advice()}"
    )

if IS_REMOTE:
    # The default config comes from the package: a wheel's bundle, or an editable checkout.
    PACKAGE = Path(installed.__file__).parent
    BUNDLE = PACKAGE.joinpath("bundle")
    ROOT = BUNDLE if BUNDLE.is_dir() else PACKAGE.parent.parent.parent
    if IS_PLANNER:
        check_package()
