"""A model defined in a user's Python file."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from lsig.errors import InputError, listing, located
from lsig.models.imports import Neighbours
from lsig.models.model import Model
from lsig.storage.limits import check_file
from lsig.storage.reads import Reads


def load_model(path: str | Path, reads: Reads | None = None) -> Model:
    """Run the file and return its variable `model`, or its only `lsig.Model`.

    `reads` learns of the files that it opens, now and as it simulates.
    """
    file = Path(path).resolve()
    neighbours, watcher = Neighbours(file.parent), reads or Reads()

    @contextmanager
    def running() -> Iterator[None]:
        with _blaming(file), neighbours.in_reach(), watcher.watching():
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
        found = {name: value for name, value in vars(module).items() if isinstance(value, Model)}
        if "model" not in found and len(found) != 1:
            what = f"the models {listing(found)}" if found else "no lsig.Model"
            raise InputError(f"it defines {what}. Write model = lsig.Model(...) at its top level.")
    return (found.get("model") or next(iter(found.values()))).wrapped(wrapped)


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    """Turn a failure in the user's code into one message with its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        place = f"line {frames[-1].lineno}, in {frames[-1].name}: " if frames else ""
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}{kind}{error}") from error
