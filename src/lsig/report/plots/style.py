"""The look of the toolkit's figures, which is that of the paper's."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.methods import METHODS
from lsig_core.study import style
from lsig_core.study.style import save as save
from lsig_core.study.style import styled as styled

Look = dict[str, Any]
WIDTH, BLUE = 7.2, style.LOOKS["lsig"][0]


def looks(methods: Iterable[str]) -> dict[str, Look]:
    """Return the keywords that draw each of some methods, registered or not."""
    return style.looks(methods, METHODS)


def look(method: str) -> Look:
    """Return the colour, marker and label of a method that is drawn alone."""
    return {key: value for key, value in looks([method])[method].items() if key != "linestyle"}


def panels(
    height: float, count: int = 1, columns: int = 1, *, width: float = WIDTH, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure of some height in inches, and its panels, row by row."""
    figure = Figure(figsize=(width, height))
    grid = figure.subplots(-(-count // columns), columns, squeeze=False, **sharing).ravel()
    for spare in grid[count:]:
        spare.remove()
    return figure, list(grid[:count])


def grid_shape(count: int) -> tuple[int, int]:
    """Return the rows and columns of a grid of panels that is at most three wide."""
    columns = min(count, 3 if count != 4 else 2)
    return -(-count // columns), columns


def with_legend(figure: Figure, columns: int, place: str = "upper center", **more: Any) -> Figure:
    """Return a figure with the legend of its first panel, set outside the panels."""
    more |= {"loc": f"outside {place}", "ncols": columns}
    figure.legend(*figure.axes[0].get_legend_handles_labels(), **more)
    return figure


def shortened(name: object, most: int = 24) -> str:
    """Return a name that is short enough to fit beside a point."""
    text = "".join(each if each.isprintable() else " " for each in str(name))
    return text if len(text) <= most else text[: most - 1] + "\u2026"


def as_data_url(figure: Figure) -> str:
    """Return a figure as an SVG image in a data URL, for a web page."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The browser sets the text, with fonts for scripts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + b64encode(buffer.getvalue()).decode()
