"""Worker processes for a slow simulator, which cannot change a result.

Calls are the same wherever they run. They start in this process, and move to workers only once
they have proved slow and a trial call has shown that it is safe. A fast simulator loads none of it.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple

from lsig.checks import Array
from lsig.kernel import parallel

if TYPE_CHECKING:
    from lsig.simulation.workers.pool import WorkerPool

# What sending a call and its result costs, with a wide margin, and what starting workers does.
SECONDS_PER_CALL, SECONDS_PER_CELL, STARTING_SECONDS = 0.004, 5e-8, 1.0


class Call(NamedTuple):
    """Arguments for the function that runs a simulator."""

    parameters: Array
    points: tuple[Array, ...]
    details: Any


class Dispatcher:
    """The choice of where one simulator runs, for as long as `parallel.using` lasts."""

    def __init__(self, forward: Callable[..., Any]) -> None:
        self._forward, self._slow_seconds = forward, 0.0
        self._pool: WorkerPool | None = None

    def results(self, run: Callable[..., Array], calls: Sequence[Call]) -> Iterator[Array]:
        """Yield ``run(forward, *call)`` for each call, in order."""
        for done, call in enumerate(calls):
            if self._pool and len(calls) - done > 1 and self._pool.is_ready():
                yield from self._pool.results(run, calls[done:])
                return
            start = time.perf_counter()
            result = run(self._forward, *call)
            seconds = time.perf_counter() - start
            slow = seconds > SECONDS_PER_CALL + SECONDS_PER_CELL * result.size
            if slow and self._pool is None and len(calls) > 1:
                self._consider(seconds, len(calls) - done - 1, call, result)
            yield result

    def _consider(self, seconds: float, calls_left: int, call: Call, result: Array) -> None:
        self._slow_seconds += seconds
        if self._slow_seconds + seconds * calls_left < STARTING_SECONDS:
            return
        from lsig.simulation.workers.pool import WorkerPool, trial_of

        if trial := trial_of(call.parameters, call.points, result):
            self._pool = WorkerPool(self._forward, parallel.processes(), trial)

    def close(self) -> None:
        if self._pool:
            self._pool.close()


def results(
    forward: Callable[..., Any], run: Callable[..., Array], calls: Sequence[Call]
) -> Iterator[Array]:
    """Yield ``run(forward, *call)`` for each call, in order, on all the cores if that pays."""
    if parallel.processes() < 2:
        return (run(forward, *call) for call in calls)
    return parallel.shared(id(forward), lambda: closing(Dispatcher(forward))).results(run, calls)
