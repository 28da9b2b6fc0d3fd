"""What a job would find in this Python. An image gets this file as text, so it needs no lsig."""

import hashlib
import pickle
import platform
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path


def describe(job: "bytes | None" = None) -> "dict[str, str]":
    """Versions, a digest of the library, and why the pickled job cannot be read, if it cannot."""
    found = {"python": platform.python_version()}
    for name in ("snakemake", "lsig"):
        try:
            found[name] = import_module(name).__version__
        except Exception as error:
            found[f"{name}_error"] = repr(error)
    spec = find_spec("lsig")
    if spec and spec.origin:
        found["code"] = _digest(Path(spec.origin).parent)
    if job is not None:
        try:
            pickle.loads(job)
        except Exception as error:
            found["job_error"] = repr(error)
    return found


def _digest(package: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted([*package.rglob("*.py"), *package.rglob("*.jinja")]):
        # Only a wheel has the bundle.
        if file.relative_to(package).parts[0] != "bundle":
            digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:8]
