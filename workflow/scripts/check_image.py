"""Describes a Python's Snakemake and lsig, and compares an image's with the host's.

An image gets this file as the text of a program, so it imports nothing that may be missing there.
"""

import hashlib
import os
import platform
import re
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# Snakemake hands a job to its script as a pickle. Releases in this range read each other's.
OLDEST_SNAKEMAKE, NEXT_MAJOR = (9, 18, 1), (10,)
PACKAGES = ("lsig_core", "lsig")
REBUILD = "build the image again from this workflow's Containerfile"


def describe() -> "dict[str, str]":
    """This Python's versions, the errors of any failed imports, and a digest of the library."""
    found = {"python": platform.python_version()}
    for name, module in (("snakemake", "snakemake"), ("lsig", "lsig_core.version")):
        try:
            found[name] = import_module(module).__version__
        except Exception as error:
            found[f"{name}_error"] = repr(error)
    for package in PACKAGES:
        spec = find_spec(package)
        if spec and spec.origin:
            found[package + "_code"] = _digest(Path(spec.origin).parent)
    try:
        # The toolkit loads its dependencies only when a name is first used.
        import_module("lsig.models" if "lsig_code" in found else "lsig_core.methods")
    except Exception as error:
        found["lsig_error"] = repr(error)
    return found


def mismatch(image: "dict[str, str]", host: "dict[str, str]") -> "str | None":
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
    if any(image.get(key) != host[key] for key in host if key.endswith("_code")):
        bind = f", or give jobs the workflow's library with --apptainer-args {host.get('bind')}"
        return (
            f"the image has {_library(image)}, but the workflow has {_library(host)}, so jobs "
            f"would run other code than Snakemake records. To match them, {REBUILD}"
            f"{bind if 'bind' in host else ''}."
        )
    return None


def check(name: str, host: "dict[str, str]") -> None:
    """Exit with a message if this Python, in the image `name`, cannot run the host's jobs."""
    # Jobs in a conda environment use neither the image's Snakemake nor its lsig.
    if os.environ.get("CONDA_PREFIX") == sys.prefix:
        return
    if problem := mismatch(describe(), host):
        sys.exit(f"lsig: error: {name}: {problem}")


def _digest(package: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted([*package.rglob("*.py"), *package.rglob("*.jinja")]):
        # Only a wheel has the bundle.
        if file.relative_to(package).parts[0] != "bundle":
            digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:8]


def _tools(found: "dict[str, str]") -> str:
    return f"Snakemake {found.get('snakemake', 'unusable')}, Python {found['python']}"


def _library(found: "dict[str, str]") -> str:
    digests = ", ".join(found.get(package + "_code", "none") for package in PACKAGES)
    return f"lsig {found['lsig']} (code {digests})"
