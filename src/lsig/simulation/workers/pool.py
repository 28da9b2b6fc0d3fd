"""The pool of worker processes that run one simulator."""

import faulthandler
import pickle
import signal
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from loky import BrokenProcessPool, ProcessPoolExecutor

from lsig.checks import Array
from lsig.errors import InputError, LsigWarning
from lsig.kernel.parallel import ONE_THREAD
from lsig.simulation.workers.hazards import TrialCall, conflict, plain, trial_call
from lsig.simulation.workers.modules import State, changed_variable, new_states
from lsig.simulation.workers.packing import packed

# Enough calls wait that a slow one idles no worker, and few enough that results do not pile up.
CALLS_AHEAD = 4
# A worker whose parent was killed leaves after this many idle seconds.
IDLE_SECONDS = 120

_simulator: list[Any] = []

Reply: TypeAlias = tuple[Array | None, dict[str, State]]
"""A call's result, or None if it is to be run again, and the modules that it newly imported."""


def trial_of(parameters: Array, points: Sequence[Array], result: Array) -> list[Array]:
    """Return the arguments for one simulation that is known to succeed, or an empty list."""
    rows = np.flatnonzero(np.isfinite(result).any(axis=1))
    return [parameters[rows[:1]], *points] if len(rows) else []


class WorkerPool:
    """Processes that start in the background, and take calls once a trial shows it is safe."""

    def __init__(self, forward: Callable[..., Any], size: int, trial: list[Array]) -> None:
        self._forward, self._size, self._trial = forward, size, trial
        self._pool: ProcessPoolExecutor | None = None
        self._is_tried = False
        try:
            self._pool = ProcessPoolExecutor(
                size,
                timeout=IDLE_SECONDS,
                initializer=_start,
                initargs=(packed(forward),),
                env=ONE_THREAD,
            )
            self._started: Future[None] = self._pool.submit(_unpack)
        except Exception as error:
            self._give_up(f"it cannot be sent to another ({error}). Open such things inside it")

    def is_ready(self) -> bool:
        if self._pool and not self._is_tried and self._started.done():
            self._is_tried = True
            try:
                hazard = self._hazard()
            except BrokenProcessPool:
                if self._started.exception() is None:
                    raise _death() from None
                hazard = "no other could be started"
            except Exception as error:
                hazard = f"a trial in another failed with {type(error).__name__}: {error}"
            if hazard:
                self._give_up(hazard)
        return self._is_tried and self._pool is not None

    def results(self, run: Callable[..., Array], calls: Sequence[Any]) -> Iterator[Array]:
        """Yield each call's result, in order. If workers prove unsafe, the rest run here."""
        pool = self._pool
        assert pool is not None
        submitted = (pool.submit(_run, run, call, np.geterr()) for call in calls)
        waiting: deque[Future[Reply]] = deque()
        try:
            for call in calls:
                result = None
                if self._pool:
                    waiting.extend(islice(submitted, CALLS_AHEAD * self._size + 1 - len(waiting)))
                    result = self._accepted(*waiting.popleft().result())
                yield run(self._forward, *call) if result is None else result
        except BrokenProcessPool:
            raise _death() from None

    def _accepted(self, result: Array | None, states: dict[str, State]) -> Array | None:
        """Return a worker's result, or None if a module that it imported differs from ours."""
        if variable := changed_variable(states):
            self._give_up(
                f"{variable} was changed after import, and another process would import it "
                "anew. Set it in its own module, or inside forward"
            )
            return None
        return result

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool = None

    def _hazard(self) -> str | None:
        """Return why the simulator is unsafe in workers, or None.

        It makes one call here and then one there, never both at once: they may share a file.
        """
        assert self._pool is not None
        before = packed(plain(self._forward))
        here = trial_call(self._forward, self._trial)
        if packed(plain(self._forward)) != before:
            return (
                "it keeps something from call to call, such as a counter or a random generator. "
                "Make it depend on its arguments alone"
            )
        return conflict(here, self._pool.submit(_try, self._trial).result())

    def _give_up(self, reason: str) -> None:
        self.close()
        message = f"forward is slow, but runs in one process, as {reason}; or ask for one core."
        warnings.warn(message, LsigWarning, stacklevel=1)


def _death() -> InputError:
    return InputError(
        "a worker process died while it ran forward: it crashed, exited, or was killed for want "
        "of memory. Ask for one core to see which, or for fewer to use less memory."
    )


def _start(forward: bytes) -> None:
    # Only the parent reports an interruption or a crash.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _simulator[:] = [forward]


def _unpacked() -> Callable[..., Any]:
    faulthandler.disable()
    if isinstance(_simulator[0], bytes):
        _simulator[0] = pickle.loads(_simulator[0])
    return _simulator[0]


def _unpack() -> None:
    _unpacked()


def _try(trial: list[Array]) -> TrialCall:
    return trial_call(_unpacked(), trial)


def _run(run: Callable[..., Array], call: Sequence[Any], floating: dict[str, Any]) -> Reply:
    try:
        with np.errstate(**floating):
            result = run(_unpacked(), *call)
    except Exception as error:
        if states := new_states():
            # The failure may come from a module's state, which the parent has yet to check.
            return None, states
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            raise InputError(f"forward raised {type(error).__name__}: {error}") from None
        raise
    return result, new_states()
