"""The frame around every job: its log, its random stream, and the digest of its code."""

import gc
import hashlib
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lsig_core.accounting import Cost, recording
from lsig_core.streams import stream

PACKAGE = Path(__file__).resolve().parent
TRIALS, STUDY = "lsig_core", "lsig_core/study"
"""The parts of this package that are tracked apart, so that a new figure reruns no trial."""


def part_of(file: Path) -> str:
    """The part under which a file of this package is tracked."""
    return STUDY if file.is_relative_to(PACKAGE / "study") else TRIALS


@cache
def part_digest(part: str) -> str:
    """A digest of a part's code. Snakemake does not follow imports, so rules have it in params."""
    files = set(PACKAGE.rglob("*.py")) - {PACKAGE / "version.py"}
    return digest_of([file for file in files if part_of(file) == part], PACKAGE)


def digest_of(files: Iterable[Path], folder: Path) -> str:
    """A digest of the names and contents of files. Installing a package resets their dates."""
    total = hashlib.sha256()
    for file in sorted(files):
        total.update(file.relative_to(folder).as_posix().encode() + file.read_bytes())
    return total.hexdigest()[:16]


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
def logged(
    snakemake: Any, digest: Callable[[str], str] = part_digest
) -> Iterator[Callable[[str], None]]:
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
        _check_image(snakemake.params.code, digest)
        yield tell
    except Exception as error:
        traceback.print_exc()
        tell(str(error))
        tell(f"the full log is {path}")
        raise SystemExit(1) from None


def _check_image(expected: dict[str, str], digest: Callable[[str], str]) -> None:
    """Refuse to run in a container image whose library has other digests than a job's params."""
    image = os.environ.get("APPTAINER_CONTAINER") or os.environ.get("SINGULARITY_CONTAINER")
    if image and (other := [part for part in expected if digest(part) != expected[part]]):
        raise RuntimeError(
            f"{image}: the image's lsig differs from the workflow's in {', '.join(other)}, so this "
            "job would run other code than Snakemake records. Build the image again from this "
            "workflow's Containerfile."
        )
