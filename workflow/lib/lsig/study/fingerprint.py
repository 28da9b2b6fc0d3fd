"""Digests of the library code that a step runs, so that an edit reruns what it affects."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# These import everything that is registered in them; a step names the member that it uses.
REGISTRIES = ("lsig", "lsig.methods", "lsig.models")
# Only some designs run these, so they count only where they are named.
OPTIONAL = (
    "lsig.search.aimed",
    "lsig.search.grouped",
    "lsig.search.working_set",
    "lsig.readers.frames",
    "lsig.given",
    "lsig.pipeline.update",
    "lsig.inference.update",
)
# Parsing the whole library would take a second, at the start of every run and cluster job.
IMPORT = re.compile(r"^ *from (lsig[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
TEMPLATES = "lsig.report.html"


@cache
def fingerprint(*modules: str) -> str:
    """A digest of these modules and of all the library that they import."""
    seen: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        skipped = module in REGISTRIES or (module in OPTIONAL and module not in modules)
        if module not in seen and not skipped and _file(module):
            seen.add(module)
            pending += _imports(module)
    digest = hashlib.sha256()
    for module in sorted(seen):
        digest.update(_source(module))
    return digest.hexdigest()[:16]


@cache
def _file(module: str) -> Path | None:
    if module.partition(".")[0] != "lsig":
        return None
    stem = ROOT.joinpath(*module.split("."))
    # Compared by name, since a file system that ignores case would find "Model" too.
    if stem.parent.is_dir() and f"{stem.name}.py" in os.listdir(stem.parent):
        return stem.with_suffix(".py")
    return stem / "__init__.py" if (stem / "__init__.py").is_file() else None


@cache
def _source(module: str) -> bytes:
    file = _file(module)
    assert file is not None
    templates = sorted(file.parent.glob("templates/*.jinja")) if module == TEMPLATES else []
    return b"".join(each.read_bytes() for each in (file, *templates))


@cache
def _imports(module: str) -> list[str]:
    file = _file(module)
    assert file is not None
    found = []
    for package, names in IMPORT.findall(file.read_text(encoding="utf-8")):
        found += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return found
