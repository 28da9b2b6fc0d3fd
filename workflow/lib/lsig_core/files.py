"""Results on disk. A file appears whole or not at all."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lsig_core.accounting import Cost
from lsig_core.arrays import Array, Arrays
from lsig_core.errors import InputError

FORMULA = re.compile(r"'*[=+\-@]")
SIGNED_NUMBER = re.compile(r"[+-][\d.,]+(e[+-]?\d+)?", re.IGNORECASE)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary path, moved onto `path` if the block succeeds."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    partial = final.with_name(f".{final.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(final)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8."""
    with replacing(path) as partial:
        partial.write_bytes(text.encode())


def save_arrays(path: str | Path, arrays: Mapping[str, Any]) -> None:
    """Write an npz file, with no pickles."""
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def load_arrays(path: str | Path) -> dict[str, Array]:
    """Read an npz file."""
    with np.load(path) as stored:
        return dict(stored)


def save(path: str | Path, arrays: Mapping[str, Any], cost: Cost) -> None:
    """Write a step's arrays, with the cost and the notes of the steps so far."""
    save_arrays(path, {**arrays, "_record": json.dumps(vars(cost))})


def load(path: str | Path, kind: type[Cost] = Cost) -> tuple[Arrays, Any]:
    """The arrays and the cost that `save` wrote."""
    arrays = load_arrays(path)
    try:
        return arrays, kind(**json.loads(arrays.pop("_record").item()))
    except (KeyError, TypeError):
        raise InputError(
            f"{path}: another release or another rule wrote this. Run again with --forceall."
        ) from None


def design_columns(picks: Sequence[int] | Array, names: Iterable[object]) -> Arrays:
    """A design as it is stored: its columns of `designs.tsv`."""
    candidates = np.array([str(name) for name in names])
    return {"rank": np.arange(1, len(picks) + 1), "index": np.array(picks), "candidate": candidates}


def cell(value: object) -> str:
    """A value for a table. Text that a spreadsheet would run gets a leading apostrophe."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Exact):
        return repr(float(value))
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.7g}"
    text = "" if value is None else str(value)
    return f"'{text}" if FORMULA.match(text) and not SIGNED_NUMBER.fullmatch(text) else text


def tsv(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A tab-separated table with a header."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([cell(value) for value in row] for row in rows)
    return text.getvalue()


class Exact(float):
    """A number that is written with all its digits."""
