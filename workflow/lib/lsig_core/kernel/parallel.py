"""Work in pieces that depend on the problem alone, so that threads cannot change a result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

STRIP = 1024
threads: ContextVar[Executor | None] = ContextVar("threads", default=None)
"""Where `each` runs. The paper's jobs set none, since they fill the cores side by side."""


def each(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """The results, in the order of the items."""
    pool = threads.get()
    if pool is None or len(items) < 2:
        return map(function, items)
    context = copy_context()
    # A worker that waited on its own pool could deadlock.
    context.run(threads.set, None)
    return pool.map(lambda item: context.copy().run(function, item), items)


def pieces(total: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `total`."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def strips(n: int) -> list[slice]:
    """The column strips in which a matrix with n columns is worked on."""
    return pieces(n, STRIP)
