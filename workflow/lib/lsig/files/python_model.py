"""A model defined in a user's Python file."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from lsig.errors import InputError, listing, located
from lsig.files.options import check_file
from lsig.models.model import Model


def load_model(path: str | Path) -> Model:
    """Run the file and return its variable `model`, or its only `lsig.Model`."""
    with located(path):
        check_file(Path(path))
        file = Path(path).resolve()
        module = ModuleType(f"lsig_user_{file.stem}")
        module.__file__ = str(file)
        sys.modules[module.__name__] = module
        # As when the file is run directly, it can import its neighbours.
        if str(file.parent) not in sys.path:
            sys.path.insert(0, str(file.parent))
        with _blaming(file):
            # Compiled from source each time: cached bytecode can miss a quick edit.
            exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), vars(module))
        found = {name: value for name, value in vars(module).items() if isinstance(value, Model)}
        if "model" not in found and len(found) != 1:
            what = f"the models {listing(found)}" if found else "no lsig.Model"
            raise InputError(f"it defines {what}. Write model = lsig.Model(...) at its top level.")
    model = found.get("model") or next(iter(found.values()))
    model.prior, model.forward = _blamed(model.prior, file), _blamed(model.forward, file)
    return model


def _blamed(function: Callable[..., Any], file: Path) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        with _blaming(file):
            return function(*arguments)

    return call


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
