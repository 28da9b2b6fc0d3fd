"""A job's log."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send all output to the log, a compiled simulator's too. A failure also shows one line."""
    terminal = os.dup(sys.stderr.fileno())
    with Path(path).open("w", encoding="utf-8") as log:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(log.fileno(), stream.fileno())
    try:
        yield
    except Exception as error:
        traceback.print_exc()
        os.write(terminal, f"lsig: {error}\nlsig: the full log is {path}\n".encode())
        raise SystemExit(1) from None
