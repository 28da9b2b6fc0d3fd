"""Text for a terminal."""

import sys
import unicodedata
from collections.abc import Sequence


def harmless(text: str) -> str:
    """Control characters in a user's text are shown, and not obeyed."""
    return "".join(
        repr(each)[1:-1] if unicodedata.category(each) == "Cc" else each for each in text
    )


def say(message: str) -> None:
    """A message on standard error."""
    print(harmless(message), file=sys.stderr)


def aligned(rows: Sequence[Sequence[str]], left: int) -> str:
    """Columns set to the right, but for the column `left`."""
    cells = [[harmless(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(place: int, cell: str) -> str:
        space = " " * (widths[place] - _width(cell))
        return cell + space if place == left else space + cell

    return "\n".join("  ".join(padded(*each) for each in enumerate(row)) for row in cells)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
