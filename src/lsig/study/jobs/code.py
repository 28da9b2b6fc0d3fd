"""Content digests of the package's folders, by which Snakemake tracks library code.

Snakemake does not follow a script's imports. Each rule therefore has the digests of the folders
that it runs among its params. File dates would not do, since installing a package resets them.
"""

import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from lsig_core import jobs

PACKAGE = Path(__file__).resolve().parents[2]
TOP_LEVEL, JOBS = "top-level", "study/jobs"
# These modules only name other modules, so no result depends on them.
UNTRACKED = ("__init__.py", "__main__.py", "aliases.py", "study/__init__.py")
# No job runs `lsig.design` unless a user's model calls it, so its module is tracked by itself.
ANSWER = "answer.py"


def folder_of(file: Path) -> str | None:
    """The folder under which a file of either package is tracked, or None if it is not tracked."""
    if file.is_relative_to(jobs.PACKAGE):
        return jobs.part_of(file)
    name = file.relative_to(PACKAGE).as_posix()
    if name in UNTRACKED:
        return None
    if name.startswith(f"{JOBS}/"):
        return JOBS
    return name.partition("/")[0] if "/" in name or name == ANSWER else TOP_LEVEL


@cache
def folder_digest(folder: str) -> str:
    """A digest of the names and contents of a folder's modules and templates."""
    if folder in (jobs.TRIALS, jobs.STUDY):
        return jobs.part_digest(folder)
    return jobs.digest_of(_files_by_folder().get(folder, []), PACKAGE)


def digests(folders: Iterable[str]) -> dict[str, str]:
    """The digest of each folder, by name."""
    return {folder: folder_digest(folder) for folder in sorted(folders)}


def loaded_folders() -> set[str]:
    """The folders from which this process has imported modules."""
    packages = ("lsig.", "lsig_core.")
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(packages)]
    files = [Path(file).resolve() for each in modules if (file := vars(each).get("__file__"))]
    return set(filter(None, map(folder_of, files)))


@cache
def _files_by_folder() -> dict[str | None, list[Path]]:
    found: dict[str | None, list[Path]] = {}
    for file in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.jinja")]):
        found.setdefault(folder_of(file), []).append(file)
    return found
