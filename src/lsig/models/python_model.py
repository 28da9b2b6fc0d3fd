"""A model defined in a user's Python file."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from lsig.errors import InputError, listing, located, unknown
from lsig.models.imports import Neighbours
from lsig.models.model import Model
from lsig.storage.limits import check_file
from lsig.storage.reads import Reads
from lsig_core.plugins import blaming


def load_model(path: str | Path, reads: Reads | None = None, name: str | None = None) -> Model:
    """Run the file and return its variable `model`, or its only `lsig.Model`.

    A `name` is that of another variable, or of a function with no arguments that returns a model.
    `reads` learns of the files that it opens, now and as it simulates.
    """
    file = Path(path).resolve()
    neighbours, watcher = Neighbours(file.parent), reads or Reads()

    @contextmanager
    def running() -> Iterator[None]:
        with blaming(str(file)), neighbours.in_reach(), watcher.watching():
            yield

    def wrapped(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            with running():
                return function(*arguments)

        vars(call)["lsig_wraps"] = function
        return call

    with located(path):
        check_file(Path(path))
        module = ModuleType(f"lsig_user_{file.stem}")
        module.__file__ = str(file)
        sys.modules[module.__name__] = module
        with running():
            exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), vars(module))
        found = {key: value for key, value in vars(module).items() if isinstance(value, Model)}
        if name is not None:
            if name not in vars(module):
                raise unknown("model", name, [key for key in vars(module) if key[0] != "_"])
            with running():
                found = {"model": found[name] if name in found else vars(module)[name]()}
            if not isinstance(found["model"], Model):
                raise InputError(f"{name}() must return an lsig.Model.")
        if "model" not in found and len(found) != 1:
            what = f"the models {listing(found)}" if found else "no lsig.Model"
            raise InputError(f"it defines {what}. Write model = lsig.Model(...) at its top level.")
    return (found.get("model") or next(iter(found.values()))).wrapped(wrapped)
