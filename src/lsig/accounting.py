"""The record of a computation: its cost, and what went wrong in a user's simulator."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from lsig_core import accounting
from lsig_core.accounting import Cost, charge, note

__all__ = ["CHANGES_PRIOR", "Record", "charge", "count_attempts", "fault", "note", "recording"]

CHANGES_PRIOR = "That changes the prior: the answer holds only where the simulator succeeds."


@dataclass
class Record(Cost):
    """A cost, with the simulations that were tried and those that failed."""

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
        counts = vars(self).keys() - {"notes", "faults"}
        return Record(
            notes=list(dict.fromkeys([*self.notes, *other.notes])),
            faults=other.faults | self.faults,
            **{name: getattr(self, name) + getattr(other, name) for name in counts},
        )


def recording() -> AbstractContextManager[Record]:
    """Record the work done inside; enclosing records see it too."""
    return accounting.recording(Record())


def count_attempts(attempts: int, failures: int) -> None:
    """Count simulations that were tried, and those of them that failed."""
    with accounting.lock:
        for record in _open_records():
            record.attempts += attempts
            record.failures += failures


def fault(candidate: str, message: str) -> None:
    """Leave word that a candidate's predictions were invalid, for whatever uses them later."""
    for record in _open_records():
        record.faults.setdefault(candidate, message)


def _open_records() -> list[Record]:
    return [each for each in accounting.open_records.get() if isinstance(each, Record)]
