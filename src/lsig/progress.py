"""Progress bars, off unless a front end turns them on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_shown: ContextVar[bool] = ContextVar("progress", default=False)


@contextmanager
def showing() -> Iterator[None]:
    """Within the block, draw progress bars on standard error if it is a terminal."""
    token = _shown.set(True)
    try:
        yield
    finally:
        _shown.reset(token)


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Return the items, with a progress bar if bars are on and half a second has passed."""
    if not _shown.get():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, unit=" steps", delay=0.5, leave=False, disable=None)
