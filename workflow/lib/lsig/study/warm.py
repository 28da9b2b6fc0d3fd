"""Starting a job's script in a copy of a Python that has already loaded the library.

Most of a study's jobs compute for less time than Python takes to import NumPy. A starter loads
once, and then forks for one job after another, so each still has a process of its own.
"""

import atexit
import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from lsig.kernel import fused
from lsig.kernel.parallel import ONE_THREAD

LOADED = ("snakemake.logging", "lsig.study.steps", "lsig.study.values", "lsig.pipeline.valuation")
# Else glibc hands each estimate's few megabytes back, and faults them in again for the next.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
SCRATCH = ("TMPDIR", "TMP", "TEMP", "TEMPDIR")


class Starter:
    """It ends when this process does, since its input then closes."""

    def __init__(self) -> None:
        replies, theirs = os.pipe()
        # -P keeps a user's own random.py, say, from standing in for Python's.
        command = [sys.executable, "-P", "-m", __name__, str(theirs)]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            pass_fds=[theirs],
            env=KEEP_MEMORY | os.environ | ONE_THREAD,
            text=True,
        )
        os.close(theirs)
        self._replies = os.fdopen(replies)
        atexit.register(self.close)
        self.works = bool(self._replies.readline())

    def run(self, path: str, scratch: str | None) -> int:
        """The script's exit status."""
        environment = os.environ | ONE_THREAD | (dict.fromkeys(SCRATCH, scratch) if scratch else {})
        with suppress(BrokenPipeError):
            print(json.dumps([path, environment]), file=self._process.stdin, flush=True)
        reply = self._replies.readline()
        self.works = bool(reply)
        return int(reply or 1)

    def close(self) -> None:
        self._replies.close()
        self._process.communicate()


_idle: list[Starter] = []


def run_script(path: str, scratch: str | None) -> int | None:
    """Its exit status, or None if it must be started in the usual way."""
    try:
        starter = _idle.pop()
    except IndexError:
        starter = Starter()
    status = starter.run(path, scratch) if starter.works else None
    # One that never started is kept too, so that it is not tried again for every job.
    if starter.works or status is None:
        _idle.append(starter)
    return status


def serve(replies: int) -> None:
    """A starter's whole life."""
    # An interruption is for the job, whose status then tells of it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in LOADED:
        import_module(name)
    fused.prepare()
    # A copy that collected these would write to their pages, and so have to copy those.
    gc.freeze()
    with suppress(BrokenPipeError):
        os.write(replies, b"ready\n")
        for request in sys.stdin:
            if not (job := os.fork()):
                os.close(replies)
                _be_job(*json.loads(request))
            os.write(replies, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))


def _be_job(path: str, environment: dict[str, str]) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.environ.clear()
        os.environ.update(environment)
        runpy.run_path(path, run_name="__main__")
        status = 0
    except SystemExit as ending:
        status = int(bool(ending.code))
    except Exception:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
