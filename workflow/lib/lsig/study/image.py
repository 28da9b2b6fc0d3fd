"""The files of the rule that checks a container image before other jobs run in it."""

import os
import shlex
import time
from pathlib import Path

from lsig.storage.output import write_text
from lsig.study import probe
from lsig.study.jobs.code import PACKAGE


def request_check(program: Path, flag: Path, image: str, pins: Path) -> None:
    """Write the program that the image is to run, and make the check's output look out of date.

    The image and its binds can change unseen, so the check runs every time. Its output must exist
    all the same: Snakemake reruns every job that waits for a missing file, even an ancient one.
    """
    host = probe.describe() | {"pins": shlex.quote(str(pins))}
    # An installed copy lies among the host's other packages, which must stay outside the image.
    if not (PACKAGE / "bundle").exists():
        host["bind"] = shlex.quote(f"--bind {shlex.quote(str(PACKAGE.parent))}")
    text = Path(probe.__file__).read_text(encoding="utf-8")
    # Snakemake ignores a newer input with the same checksum, so the time is written into it.
    write_text(program, f"{text}\n\ncheck({image!r}, {host!r})  # {time.time()}\n")
    flag.touch()
    os.utime(flag, (1, 1))
