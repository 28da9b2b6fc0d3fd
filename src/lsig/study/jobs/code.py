"""The digests by which Snakemake tracks the two packages, since it does not follow imports."""

from functools import cache, partial
from pathlib import Path

from lsig_core import jobs

PACKAGE, TOOLKIT = Path(__file__).resolve().parents[2], "lsig"


@cache
def package_digest(name: str) -> str:
    """The digest of the toolkit's code, or of a part of the small package."""
    if name != TOOLKIT:
        return jobs.part_digest(name)
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.jinja")]
    # A wheel also holds the workflow's own files, which Snakemake tracks itself.
    return jobs.digest_of([e for e in files if not e.is_relative_to(PACKAGE / "bundle")], PACKAGE)


def code(*more: str) -> dict[str, str]:
    """The `code` param of a job: the digests of both packages, and of `more` parts of the small."""
    return {name: package_digest(name) for name in (TOOLKIT, jobs.TRIALS, *more)}


logged = partial(jobs.logged, digest=package_digest)
"""The frame around a job of the toolkit, which sends its output to its log file."""
