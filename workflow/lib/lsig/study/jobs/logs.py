"""The frame around every job, which sends its output to its log file."""

import gc
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lsig.study.jobs.code import check_image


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
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(log.fileno(), stream.fileno())
    try:
        check_image(snakemake.params.code)
        yield tell
    except Exception as error:
        traceback.print_exc()
        tell(str(error))
        tell(f"the full log is {path}")
        raise SystemExit(1) from None
