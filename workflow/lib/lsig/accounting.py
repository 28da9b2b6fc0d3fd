"""Cost counters and caveats, recorded as a computation runs."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

CHANGES_PRIOR = "That changes the prior: the answer holds only where the simulator succeeds."


@dataclass
class Record:
    """Prior draws, likelihood evaluations (pairs of data and parameter), time and caveats."""

    sample_draws: int = 0
    likelihood_evaluations: int = 0
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    attempts: int = 0
    failures: int = 0
    faults: dict[str, str] = field(default_factory=dict)
    """By name, the forbidden candidates that had invalid predictions, and what was wrong."""

    @property
    def caveats(self) -> list[str]:
        """The notes, and one on any simulations that were dropped."""
        dropped = f"Dropped {self.failures:,} of {self.attempts:,} simulations, which failed."
        return [*self.notes, *[f"{dropped} {CHANGES_PRIOR}"] * bool(self.failures)]

    def __add__(self, other: "Record") -> "Record":
        return Record(
            self.sample_draws + other.sample_draws,
            self.likelihood_evaluations + other.likelihood_evaluations,
            self.seconds + other.seconds,
            list(dict.fromkeys([*self.notes, *other.notes])),
            self.attempts + other.attempts,
            self.failures + other.failures,
            other.faults | self.faults,
        )


_open: ContextVar[tuple[Record, ...]] = ContextVar("records", default=())
_lock = threading.Lock()


@contextmanager
def recording() -> Iterator[Record]:
    """Record the work done inside; enclosing records see it too."""
    record = Record()
    token = _open.set((*_open.get(), record))
    start = time.perf_counter()
    try:
        yield record
    finally:
        record.seconds = time.perf_counter() - start
        _open.reset(token)


def charge(*, draws: int = 0, evaluations: int = 0, attempts: int = 0, failures: int = 0) -> None:
    """Count work."""
    with _lock:
        for record in _open.get():
            record.sample_draws += draws
            record.likelihood_evaluations += evaluations
            record.attempts += attempts
            record.failures += failures


def note(message: str) -> None:
    """Leave a caveat for the public function to turn into a warning."""
    for record in _open.get():
        if message not in record.notes:
            record.notes.append(message)


def fault(candidate: str, message: str) -> None:
    """Leave word that a candidate's predictions were invalid, for whatever uses them later."""
    for record in _open.get():
        record.faults.setdefault(candidate, message)
