"""The program with which a container image checks that it can run this host's jobs."""

import shlex
from pathlib import Path

from lsig.storage.output import write_text
from lsig.study import probe
from lsig.study.jobs.code import PACKAGE


def write_probe(path: Path, image: str, pins: Path) -> None:
    """Write `probe` with a call that describes this host, where the image can read it."""
    host = probe.describe() | {"pins": shlex.quote(str(pins))}
    # An installed copy lies among the host's other packages, which must stay outside the image.
    if not (PACKAGE / "bundle").exists():
        host["bind"] = shlex.quote(f"--bind {shlex.quote(str(PACKAGE.parent))}")
    text = Path(probe.__file__).read_text(encoding="utf-8")
    write_text(path, f"{text}\n\ncheck({image!r}, {host!r})\n")
