"""Which stored simulations a piece can take over in place of running them again."""

import ast
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from lsig.checks import Array

# Format 2 simulated a model with points in strips of this many candidates.
FORMAT_2_STRIP = 2048


def blanked_rows(predictions: Array, has_points: bool) -> Array:
    """The rows of a piece of format 2 whose predictions were overwritten with NaN.

    That format did so when a draw failed on any candidate that was not forbidden at the time.
    """
    strip = FORMAT_2_STRIP if has_points else predictions.shape[1]
    starts = np.arange(0, predictions.shape[1], strip)
    return np.asarray(np.logical_and.reduceat(np.isnan(predictions), starts, axis=1).any(axis=1))


def still_fail(kept: Array, forbidden: Collection[int] | None) -> bool:
    """Whether the blanked rows of a piece fail now too, judged by the rows that it `kept`.

    They do if every candidate that is forbidden now was forbidden then, which is certain for a
    candidate that has a gap in a kept row. None stands for forbidden candidates that are unknown.
    """
    forbidden_then = np.flatnonzero(~np.isfinite(kept).all(axis=0)).tolist()
    return forbidden is not None and set(forbidden) <= set(forbidden_then)


def computes_with_lsig(files: Iterable[str]) -> bool:
    """Whether a model's Python files use more of lsig than the classes that declare a model.

    If they do, an edit to lsig can change the model's predictions.
    """
    scripts = [path for path in map(Path, files) if path.suffix == ".py" and path.is_file()]
    for node in (node for path in scripts for node in ast.walk(ast.parse(path.read_bytes()))):
        match node:
            case ast.Attribute(attr="given" | "from_ensemble"):
                return True
            case ast.Attribute(value=ast.Name(id="lsig"), attr=name) if not name[0].isupper():
                return True
            case ast.ImportFrom(module=str(module)) if module.partition(".")[0] == "lsig":
                if module != "lsig" or not all(each.name[0].isupper() for each in node.names):
                    return True
            case ast.alias(name=name, asname=str()) if name.partition(".")[0] == "lsig":
                return True
    return False
