"""What would make a simulator give other results in several processes: state, chance, or files."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array

# A file's date comes from a coarser clock than the program's.
CLOCK_TICK = 0.02
_watching: list[set[str]] = []


class TrialCall(NamedTuple):
    """What a trial call gave, and the files that it overwrote, or read after they were changed."""

    predictions: Array
    scratch: set[str]


def plain(forward: Callable[..., Any]) -> Callable[..., Any]:
    """Return the user's own function, from inside any of lsig's wrappers."""
    while hasattr(forward, "lsig_wraps"):
        forward = forward.lsig_wraps
    return forward


def trial_call(forward: Callable[..., Any], arguments: Sequence[Array]) -> TrialCall:
    _listen()
    opened: set[str] = set()
    start = time.time() - CLOCK_TICK
    _watching.append(opened)
    try:
        predictions = np.array(plain(forward)(*map(np.copy, arguments)), dtype=float)
    finally:
        _watching.pop()
    return TrialCall(predictions, {name for name in opened if _is_scratch(name, start)})


def conflict(here: TrialCall, there: TrialCall) -> str | None:
    """Return why one call in two processes shows that they cannot share the work, or None."""
    if shared := here.scratch & there.scratch:
        return (
            f"every call uses the file {min(shared)}. Give each call a folder of its own, with "
            "tempfile.TemporaryDirectory"
        )
    same = here.predictions.shape == there.predictions.shape and np.allclose(
        here.predictions, there.predictions, rtol=1e-12, atol=0, equal_nan=True
    )
    if not same:
        return (
            "another process gets other values for the same parameters. If it has chance in it, "
            "draw a seed for it in prior, as one more parameter"
        )
    return None


def _is_scratch(name: str, start: float) -> bool:
    """Return whether a file was changed since `start`, or has been deleted."""
    if "__pycache__" in name or name.startswith(("/dev/", "/proc/", "/sys/")):
        return False
    return not os.path.exists(name) or (os.path.isfile(name) and os.path.getmtime(name) > start)


@cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _watching and event == "open" and not isinstance(arguments[0], int):
            name, flags = os.path.abspath(os.fsdecode(arguments[0])), arguments[2]
            # Lines that are added to a log do not displace each other.
            if not flags & os.O_APPEND and (flags & os.O_CREAT or os.path.isfile(name)):
                _watching[-1].add(name)

    sys.addaudithook(hook)
