"""The cost of a computation, and its caveats, recorded as it runs."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar


@dataclass
class Cost:
    """Prior draws, likelihood evaluations (pairs of data and parameter), time and caveats.

    `multiplications` are those of the greedy steps, which the paper's Table 1 counts.
    """

    sample_draws: int = 0
    likelihood_evaluations: int = 0
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    processor_seconds: float = 0.0
    multiplications: int = 0


Kind = TypeVar("Kind", bound=Cost)
open_records: ContextVar[tuple[Cost, ...]] = ContextVar("records", default=())
lock = threading.Lock()


@contextmanager
def recording(cost: Kind) -> Iterator[Kind]:
    """Add the work done inside to `cost`, and to that of any enclosing block."""
    token = open_records.set((*open_records.get(), cost))
    wall, processor = time.perf_counter(), _processor_time()
    try:
        yield cost
    finally:
        cost.seconds += time.perf_counter() - wall
        cost.processor_seconds += _processor_time() - processor
        open_records.reset(token)


def charge(*, draws: int = 0, evaluations: int = 0, multiplications: int = 0) -> None:
    """Count work."""
    with lock:
        for cost in open_records.get():
            cost.sample_draws += draws
            cost.likelihood_evaluations += evaluations
            cost.multiplications += multiplications


def note(message: str | None) -> None:
    """Leave a caveat for the user, if there is one."""
    for cost in open_records.get():
        if message and message not in cost.notes:
            cost.notes.append(message)


def _processor_time() -> float:
    """The seconds used by all this process's threads, and by the programs that it has run."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
