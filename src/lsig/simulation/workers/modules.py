"""A comparison of the modules that a worker has imported with those of its parent.

Whatever cannot be sent by value, such as a cached function, an import inside a function or an
installed package, is imported anew by a worker, and so lacks any change that was made since.

A user's own modules are compared in full. Installed packages fill caches and registries as they
run, so only their public variables are compared, and only those that both processes have.
"""

import hashlib
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from lsig.simulation.workers.packing import is_users

State: TypeAlias = dict[str, str]
"""Each value that can be reached from a module's variables, as text, by its path."""

OURS = {"lsig", "lsig_core"}
# The workers' own machinery holds no model's settings, and has times and process numbers in it.
IGNORED = {*sys.stdlib_module_names, "__main__", "__mp_main__"}
IGNORED |= OURS | {"loky", "cloudpickle", "psutil", "numpy", "scipy"}
# Libraries such as xarray give their locks a random UUID in each process.
UUID = re.compile(r"'[0-9a-f-]{32,36}'")
OWN_DEPTH, INSTALLED_DEPTH = 12, 3
SCALARS = (bool, int, float, complex, str, bytes, np.generic, type(None))

_reported: set[str] = set()


def new_states() -> dict[str, State]:
    """Return the state of each module that this worker has not yet reported."""
    names = sorted(sys.modules.keys() - _reported)
    _reported.update(names)
    return {name: _state(name) for name in names if name.partition(".")[0] not in IGNORED}


def changed_variable(states: Mapping[str, State]) -> str | None:
    """Return the name of a variable whose value differs from a worker's report, or None."""
    for name in filter(sys.modules.__contains__, states):
        here, there = _state(name), states[name]
        paths = here.keys() | there if is_users(sys.modules[name]) else here.keys() & there
        if changed := [path for path in paths if here.get(path) != there.get(path)]:
            return min(changed)
    return None


def _state(name: str) -> State:
    module, state = sys.modules.get(name), {}
    is_own = is_users(module)
    depth = OWN_DEPTH if is_own else INSTALLED_DEPTH

    def visit(path: str, value: Any, parents: tuple[int, ...]) -> None:
        # An object that cannot be inspected, such as a lock, is left to the trial call.
        with suppress(Exception):
            if (text := _text(value)) is not None:
                state[path] = "" if not is_own and UUID.fullmatch(text) else text
            elif id(value) not in parents and len(parents) < depth:
                for step, part in _parts(value, name, is_own):
                    visit(path + step, part, (*parents, id(value)))

    for step, value in _attributes(module, is_own):
        visit(name + step, value, ())
    return state


def _text(value: Any) -> str | None:
    """Return a plain value as text, an array as a digest, and None for anything else."""
    # The type itself is tested, since asking a lazy proxy for its class would load it.
    kind = type(value)
    if issubclass(kind, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if issubclass(kind, set | frozenset):
        return repr(sorted(filter(None, map(_text, value))))
    return repr(value) if issubclass(kind, SCALARS) else None


def _parts(value: Any, module: str, is_own: bool) -> Iterator[tuple[str, Any]]:
    """Yield what a value holds, each part with the step that leads to it."""
    kind = type(value)
    if issubclass(kind, dict):
        for at, (key, part) in enumerate(list(value.items())):
            if is_own or _is_plain(key):
                yield f"[{key!r}]" if _is_plain(key) else f"[{at}]", part
    elif issubclass(kind, list | tuple):
        # A library's list may be a registry, whose order is that of the imports.
        if is_own or all(isinstance(part, int | float) for part in value):
            yield from ((f"[{at}]", part) for at, part in enumerate(value))
    elif issubclass(kind, type | FunctionType):
        yield ".__name__", value.__name__
        if value.__module__ == module or (is_own and is_users(sys.modules.get(value.__module__))):
            yield from _attributes(value, is_own)
            if is_own and kind is FunctionType:
                cells = [cell.cell_contents for cell in value.__closure__ or ()]
                yield ".__code__", (value.__code__, value.__defaults__, value.__kwdefaults__, cells)
    elif kind is CodeType:
        yield "", (value.co_code, value.co_consts, value.co_names)
    elif (
        issubclass(kind, ModuleType | np.random.RandomState)
        or kind.__module__.partition(".")[0] in OURS
    ):
        # Modules are compared by themselves, and the trial call detects random numbers.
        return
    elif not is_own:
        yield from _attributes(value, is_own)
    elif hasattr(value, "__wrapped__"):
        yield ".__wrapped__", value.__wrapped__
    else:
        # The pickle protocol also reaches slots and the contents of compiled types.
        yield (
            "",
            [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)],
        )


def _is_plain(key: Any) -> bool:
    """Return whether a key has the same text in every process."""
    return all(map(_is_plain, key)) if isinstance(key, tuple) else isinstance(key, SCALARS)


def _attributes(value: Any, is_own: bool) -> Iterator[tuple[str, Any]]:
    for name, part in list(getattr(value, "__dict__", {}).items()):
        # Workers are given one thread each on purpose.
        is_hidden = name.startswith("_") or "thread" in name.lower()
        if not (name.startswith("__") and name.endswith("__") if is_own else is_hidden):
            yield f".{name}", part
