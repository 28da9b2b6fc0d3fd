"""Describes a Python's Snakemake and lsig, and compares an image's with the host's.

An image gets this file as the text of a program, so it imports nothing that may be missing there.
"""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

# Snakemake hands a job to its script as a pickle. Releases in this range read each other's.
OLDEST_SNAKEMAKE, NEXT_MAJOR = (9, 18, 1), (10,)
REBUILD = "build the image again from this workflow's Containerfile"


def describe() -> "dict[str, Any]":
    """This Python's versions, the errors of any failed imports, and the digests of the library."""
    found: dict[str, Any] = {"python": platform.python_version()}
    try:
        found["snakemake"] = import_module("snakemake").__version__
    except Exception as error:
        found["snakemake_error"] = repr(error)
    try:
        found["lsig"] = import_module("lsig_core.version").__version__
        jobs, toolkit = import_module("lsig_core.jobs"), find_spec("lsig")
        has_toolkit = bool(toolkit and toolkit.origin)
        found["code"] = jobs.code(jobs.TRIALS, jobs.STUDY, *[jobs.TOOLKIT] * has_toolkit)
        # The toolkit loads its dependencies only when a name is first used.
        import_module("lsig.models" if has_toolkit else "lsig_core.methods")
    except Exception as error:
        found["lsig_error"] = repr(error)
    return found


def mismatch(image: "dict[str, Any]", host: "dict[str, Any]") -> "str | None":
    """Why jobs would fail in the image, or would run other code than the workflow's."""
    version = tuple(map(int, re.findall(r"\d+", image.get("snakemake", ""))[:3]))
    if not OLDEST_SNAKEMAKE <= version < NEXT_MAJOR:
        return (
            f"the image ({_tools(image)}) cannot read the jobs of this host ({_tools(host)}). "
            f"Give both the pinned versions: {REBUILD}, and on the host, with the image's version "
            f"of Python, run: pip install -r {host['pins']}"
        )
    if "lsig_error" in image:
        return (
            f"the image ({_tools(image)}) cannot import lsig: {image['lsig_error']}. "
            f"Use another, or {REBUILD}."
        )
    if image["lsig"] != host["lsig"] or import_module("lsig_core.jobs").other_code(host["code"]):
        bind = f", or give jobs the workflow's library with --apptainer-args {host.get('bind')}"
        return (
            f"the image has {_library(image)}, but the workflow has {_library(host)}, so jobs "
            f"would run other code than Snakemake records. To match them, {REBUILD}"
            f"{bind if 'bind' in host else ''}."
        )
    return None


def check(name: str, host: "dict[str, Any]") -> None:
    """Exit with a message if this Python, in the image `name`, cannot run the host's jobs."""
    # Jobs in a conda environment use neither the image's Snakemake nor its lsig.
    if os.environ.get("CONDA_PREFIX") == sys.prefix:
        return
    if problem := mismatch(describe(), host):
        sys.exit(f"lsig: error: {name}: {problem}")


def _tools(found: "dict[str, Any]") -> str:
    return f"Snakemake {found.get('snakemake', 'unusable')}, Python {found['python']}"


def _library(found: "dict[str, Any]") -> str:
    digests = ", ".join(each[:8] for each in found["code"].values())
    return f"lsig {found['lsig']} (code {digests})"
