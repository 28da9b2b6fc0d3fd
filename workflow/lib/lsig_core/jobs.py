"""The frame around every job: its log, its random stream, and the digest of its code."""

import gc
import hashlib
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from lsig_core.accounting import Cost, recording
from lsig_core.streams import stream

PACKAGE = Path(__file__).resolve().parent
TRIALS, STUDY, TOOLKIT = "lsig_core", "lsig_core/study", "lsig"
"""The code that is tracked apart: a new figure, or an edit to the toolkit, reruns no trial."""


def part_of(file: Path) -> str:
    """The part under which a file of either package is tracked."""
    if not file.is_relative_to(PACKAGE):
        return TOOLKIT
    return STUDY if file.is_relative_to(PACKAGE / "study") else TRIALS


@cache
def part_digest(part: str) -> str:
    """A digest of the names and contents of a part's files. Installing resets their dates."""
    spec, total = find_spec(part.partition("/")[0]), hashlib.sha256()
    folder = Path(spec.origin).resolve().parent if spec and spec.origin else PACKAGE
    for file in sorted([*folder.rglob("*.py"), *folder.rglob("*.jinja")]):
        name = file.relative_to(folder).as_posix()
        # Only a wheel has the bundle, which is a copy of the workflow.
        if part_of(file) == part and not name.startswith(("version.py", "bundle/")):
            total.update(name.encode() + file.read_bytes())
    return total.hexdigest()[:16]


def code(*parts: str) -> dict[str, str]:
    """The digests of the code that a rule runs, for its params. Snakemake follows no imports."""
    return {part: part_digest(part) for part in parts}


def other_code(expected: Mapping[str, str]) -> list[str]:
    """The parts whose code in this Python is not that which the workflow has."""
    return [part for part in expected if part_digest(part) != expected[part]]


def job_stream(snakemake: Any, step: str) -> np.random.Generator:
    """A random stream that no other step, model, method or trial has."""
    job = snakemake.wildcards
    return stream(snakemake.params.seed, step, job.model, job.method, job.trial)


@contextmanager
def step(snakemake: Any) -> Iterator[None]:
    """Run a step of a trial: log its cost, and show its caveats on the terminal too."""
    with logged(snakemake) as tell:
        with recording(Cost()) as cost:
            yield
        print(described(snakemake.wildcards, cost), *cost.notes, sep="\n")
        for note in cost.notes:
            tell(f"{', '.join(snakemake.wildcards)}: {note}")


def described(wildcards: Iterable[str], cost: Cost) -> str:
    """The line that ends a job's log."""
    return (
        f"{', '.join(wildcards)}: {cost.sample_draws:,} draws, "
        f"{cost.likelihood_evaluations:,} likelihood evaluations, {cost.seconds:.3f} s"
    )


@contextmanager
def logged(snakemake: Any) -> Iterator[Callable[[str], None]]:
    """Send all output to the log, and report a failure in one line on the terminal.

    The file descriptors are redirected, so that a compiled simulator's output is caught too. The
    context's value is a function that still writes to the terminal.
    """
    # The garbage collector would spend a fifth of a short job on what the imports have made.
    gc.freeze()
    path, terminal = snakemake.log[0], os.dup(sys.stderr.fileno())

    def tell(message: str) -> None:
        os.write(terminal, f"lsig: {message}\n".encode(errors="backslashreplace"))

    with Path(path).open("w", encoding="utf-8") as log:
        for output in (sys.stdout, sys.stderr):
            output.flush()
            os.dup2(log.fileno(), output.fileno())
    try:
        _check_image(snakemake.params.code)
        yield tell
    except Exception as error:
        traceback.print_exc()
        tell(str(error))
        tell(f"the full log is {path}")
        raise SystemExit(1) from None


def _check_image(expected: dict[str, str]) -> None:
    """Refuse to run in a container image whose library has other digests than a job's params."""
    image = os.environ.get("APPTAINER_CONTAINER") or os.environ.get("SINGULARITY_CONTAINER")
    if image and (other := other_code(expected)):
        raise RuntimeError(
            f"{image}: the image's lsig differs from the workflow's in {', '.join(other)}, so this "
            "job would run other code than Snakemake records. Build the image again from this "
            "workflow's Containerfile."
        )
