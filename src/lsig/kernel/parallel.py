"""Threads whose number cannot change a result.

Work is cut into pieces that depend on the problem alone, and each piece runs on a
single-threaded BLAS, so every sum is taken in the same order on any number of cores.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from lsig.checks import count
from lsig_core.kernel.parallel import each as each
from lsig_core.kernel.parallel import pieces as pieces
from lsig_core.kernel.parallel import strips as strips
from lsig_core.kernel.parallel import threads as _pool

Shared = TypeVar("Shared")

LIBRARIES = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
"""The environment of a process that shares the machine with others of ours."""

_cores: ContextVar[int | None] = ContextVar("cores", default=None)
_given: ContextVar[int | None] = ContextVar("given", default=None)
_shared: ContextVar[tuple[dict[int, Any], ExitStack] | None] = ContextVar("shared", default=None)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def using(cores: int | None, *, workers: bool = True) -> Iterator[None]:
    """Within the block, run `each` on `cores` threads; by default as many as BLAS was given.

    With `workers`, a slow simulator may have as many processes.
    """
    if cores is None and _cores.get() is not None:
        yield
        return
    # An enclosing call has already cut BLAS to one thread.
    given = _given.get() or min(
        (lib["num_threads"] for lib in _blas().info()), default=os.cpu_count() or 1
    )
    cores = count("cores", given if cores is None else cores)
    with _blas().limit(limits=1), ThreadPoolExecutor(cores) as pool, ExitStack() as stack:
        stack.callback(_cores.reset, _cores.set(cores))
        stack.callback(_given.reset, _given.set(given))
        stack.callback(_pool.reset, _pool.set(pool if cores > 1 else None))
        stack.callback(_shared.reset, _shared.set(({}, stack) if workers else None))
        yield


def processes() -> int:
    """Return how many worker processes a slow simulator may have."""
    return (_cores.get() or 1) if _shared.get() else 1


def shared(key: int, make: Callable[[], AbstractContextManager[Shared]]) -> Shared:
    """Return the resource for a key, which is made once and closed when `using` ends."""
    scope = _shared.get()
    assert scope is not None
    things, stack = scope
    if key not in things:
        things[key] = stack.enter_context(make())
    return things[key]


@contextmanager
def lent_to_simulator() -> Iterator[None]:
    """Hand the cores to BLAS: users' functions may not be safe to call from threads."""
    cores, given = _cores.get(), _given.get()
    # The OpenBLAS of NumPy 2.2.0 crashes on more threads than it started with.
    threads = min(cores, given) if cores and given else 1
    with _blas().limit(limits=threads) if threads > 1 else nullcontext():
        yield
