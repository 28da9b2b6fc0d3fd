"""The look of the toolkit's figures, which is that of the paper's."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure

from lsig.methods import METHODS
from lsig_core.study import style
from lsig_core.study.style import save as save
from lsig_core.study.style import styled as styled

Look = dict[str, Any]


def looks(methods: Iterable[str]) -> dict[str, Look]:
    """The keywords that draw each of some methods, registered or not."""
    return style.looks(methods, METHODS)


def look(method: str) -> Look:
    """The colour, marker and label of a method that is drawn alone."""
    return {key: value for key, value in looks([method])[method].items() if key != "linestyle"}


def shortened(name: object, most: int = 24) -> str:
    """A name that fits beside a point."""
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
