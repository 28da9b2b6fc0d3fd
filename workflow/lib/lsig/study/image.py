"""Whether an image can run this host's jobs, and what to do if it cannot."""

import json
import shlex
from collections.abc import Mapping
from pathlib import Path

from lsig.study import probe

# Apptainer and a site's start-up files print lines of their own.
MARK = "lsig-probe "
LIBRARY = Path(__file__).parents[2]


def probe_script(job: bytes, fallbacks: list[str]) -> str:
    """A program that describes the Python that runs it, with a job's search path."""
    return "\n".join(
        [
            # Unlike a job, a program on standard input would import from the working folder.
            f"import sys; sys.path = [*filter(None, sys.path), *{fallbacks!r}]",
            Path(probe.__file__).read_text(encoding="utf-8"),
            f"import json; print({MARK!r} + json.dumps(describe({job!r})))",
        ]
    )


def read_answer(output: str) -> dict[str, str] | None:
    """The description in that program's output, if it ran."""
    _, mark, answer = output.rpartition(MARK)
    return json.loads(answer.partition("\n")[0]) if mark else None


def mismatch(image: Mapping[str, str], pins: Path) -> str | None:
    """Why jobs would fail in the image, or would run other code than the workflow's."""
    host = probe.describe()
    rebuild = "build the image again from this workflow's Containerfile"
    if "job_error" in image:
        return (
            f"the image ({_tools(image)}) cannot read the jobs of this host ({_tools(host)}): "
            f"{image['job_error']}. Give both the pinned versions: {rebuild}, and on the host, "
            f"with the image's version of Python, run: pip install -r {shlex.quote(str(pins))}"
        )
    if "lsig_error" in image:
        return (
            f"the image ({_tools(image)}) cannot import lsig: {image['lsig_error']}. "
            f"Use another, or {rebuild}."
        )
    if image["code"] != host["code"]:
        fix = rebuild
        # An installed copy lies among the host's other packages, which must stay outside.
        if not (LIBRARY / "lsig/bundle").exists():
            bind = shlex.quote(f"--bind {shlex.quote(str(LIBRARY))}")
            fix += f", or give jobs the workflow's library with --apptainer-args {bind}"
        return (
            f"the image has {_library(image)}, but the workflow has {_library(host)}, so jobs "
            f"would run other code than Snakemake records. To match them, {fix}."
        )
    return None


def _tools(found: Mapping[str, str]) -> str:
    return f"Snakemake {found.get('snakemake', 'unusable')}, Python {found['python']}"


def _library(found: Mapping[str, str]) -> str:
    return f"lsig {found['lsig']} (code {found['code']})"
