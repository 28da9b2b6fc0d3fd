"""A warning, as soon as the first simulations show that an answer will be slow to come."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lsig.errors import LsigWarning
from lsig.kernel import parallel

PATIENCE = 60.0
# A timing is believed from this many seconds on. That of a small batch may be mostly overhead,
# so it needs these many draws too, or else these many seconds.
CLEAR_SECONDS, BATCH_DRAWS, BATCH_SECONDS = 0.05, 50, 1.0

_expected: ContextVar[list[tuple[int, bool]]] = ContextVar("expected")


@contextmanager
def expecting(simulations: int, *, capped: bool) -> Iterator[None]:
    """Watch the simulations inside, of which about this many are to come."""
    token = _expected.set([(simulations, capped)])
    try:
        yield
    finally:
        _expected.reset(token)


def timed_batch(seconds: float, draws: int) -> None:
    """Report one call of a simulator."""
    if draws >= BATCH_DRAWS or seconds >= BATCH_SECONDS:
        timed(seconds, draws)


def timed(seconds: float, draws: int) -> None:
    """Report the time that some draws took. The first clear timing decides."""
    pending = _expected.get([])
    if not pending or seconds < CLEAR_SECONDS:
        return
    (simulations, capped), cores = pending.pop(), parallel.processes()
    each = seconds / draws
    if (whole := each * simulations) <= PATIENCE:
        return
    shared = f", or {duration(whole / cores)} if {cores} cores can share them" * (cores > 1)
    fix = "Lower simulations to wait less."
    if not capped:
        fix = (
            f"For an answer in about {duration(1000 * each)}, cap them with simulations=1000 "
            "(--simulations 1000)."
        )
    warnings.warn(
        f"A simulation takes {duration(each)}, and this answer needs about {simulations:,}: that "
        f"is {duration(whole)}{shared}. {fix}",
        LsigWarning,
        stacklevel=1,
    )


def duration(seconds: float) -> str:
    """Return a time in words, to two figures and in a unit that suits it."""
    units = (("days", 86400, 2), ("hours", 3600, 2), ("minutes", 60, 1.5), ("seconds", 1, 1.5))
    name, size, _ = next((u for u in units if seconds >= u[1] * u[2]), ("ms", 1e-3, 0))
    return f"{float(f'{seconds / size:.2g}'):g} {name}"
