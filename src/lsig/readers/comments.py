"""Comment lines in text files, and the column names that some programs put in them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from lsig.checks import Array

MARK = re.compile(r"\s*(#+|%+|//|!|;;)")
# A spreadsheet's errors begin in the same way.
ERROR_CELL = re.compile(r"\s*#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
PROBE = re.compile(r"\s*#\s*Probe (\d+) \((\S+) (\S+) (\S+)\)")
COMPONENTS = {3: ["x", "y", "z"], 6: ["xx", "xy", "xz", "yy", "yz", "zz"]}
COMPONENTS[9] = [first + second for first in "xyz" for second in "xyz"]


class Comment(list[str]):
    """A row of a table that is a comment. Its one cell is the whole line."""


def label_marks(head: Sequence[str]) -> set[str]:
    """Return the comment marks that begin labels, such as "#1", in most of the lines."""
    found = ((MARK.match(line), line) for line in head)
    marks = Counter(mark[1] for mark, line in found if mark and line[mark.end() :][:1].isdigit())
    return {mark for mark, lines in marks.items() if lines > len(head) / 2}


def is_comment(line: str, labelling: set[str]) -> bool:
    mark = MARK.match(line)
    if not mark or ERROR_CELL.match(line):
        return False
    return mark[1] not in labelling or not line[mark.end() :][:1].isdigit()


def names_in(
    comments: Sequence[str], delimiter: str | None, width: int, *, vectors: bool
) -> tuple[int, list[str]] | None:
    """Return the index and the names of the last comment that names every column, or None.

    With `vectors`, each name after the first may stand for several columns, as in OpenFOAM.
    """
    for place, line in reversed(list(enumerate(comments))):
        # A mark that touches a name, as in "%change", is part of it.
        text = re.sub(r"^\s*(#+|%+|//|!)(\s+|$)", "", line.strip())
        for cells in (next(csv.reader([text], delimiter=delimiter or ","), []), text.split()):
            names = [cell.strip() for cell in cells if cell.strip() or delimiter != " "]
            if len(names) < min(width, 2) or PROBE.match(line):
                continue
            if names[0] == "Probe":
                names[0] = "Time"
            parts = COMPONENTS.get((width - 1) // max(len(names) - 1, 1), []) if vectors else []
            if len(names) != width and parts:
                names[1:] = [f"{name}_{part}" for name in names[1:] for part in parts]
            if len(names) == width:
                return place, names
    return None


def probe_positions(comments: Iterable[str], names: Sequence[str]) -> dict[str, Array]:
    """Return the x, y and z of columns that are OpenFOAM's probes, or else an empty dict."""
    probes = {each[1]: each.groups()[1:] for each in filter(None, map(PROBE.match, comments))}
    try:
        places = np.array([probes[name.partition("_")[0]] for name in names], dtype=float)
    except (KeyError, ValueError):
        return {}
    return dict(zip("xyz", places.T, strict=True))
