"""One look for all figures, and one colour for each method."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lsig.methods import METHODS
from lsig.storage.output import replacing

# Colours from Okabe and Ito's palette for colour-blind readers; markers serve in grey print.
LOOKS = {
    "lsig": ("#0072B2", "o"),
    "gaussian": ("#009E73", "^"),
    "nmc_greedy": ("#D55E00", "s"),
    "random": ("#7F7F7F", "x"),
    "refined": ("#CC79A7", "D"),
}
SPARE_LOOKS = (("#E69F00", "v"), ("#000000", "P"), ("#56B4E9", "<"))
INFORMATION = "Mutual information (nats)"

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "errorbar.capsize": 2,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "lsig",
    # A name with dollar signs is a name.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this."""
    with mpl.rc_context(SETTINGS):
        yield


def look(method: str) -> dict[str, Any]:
    """The keywords that draw a method's line."""
    others = [name for name in METHODS if name not in LOOKS]
    colour, marker = LOOKS.get(method) or SPARE_LOOKS[others.index(method) % len(SPARE_LOOKS)]
    return {"color": colour, "marker": marker, "label": METHODS[method].label}


def amended(style: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """A look with some of its keywords changed."""
    return style | changes


def shades(method: str) -> Colormap:
    """From white through the method's colour to near black."""
    colour = to_rgb(look(method)["color"])
    dark = (colour[0] * 0.35, colour[1] * 0.35, colour[2] * 0.35)
    stops = [(0.0, (1.0, 1.0, 1.0)), (0.65, colour), (1.0, dark)]
    return LinearSegmentedColormap.from_list(method, stops)


def label_sizes(axes: Axes, quantity: str = INFORMATION) -> None:
    """Label a plot of something against k."""
    axes.set(xlabel="Number of measurements, k", ylabel=quantity)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.grid(axis="y", alpha=0.25, linewidth=0.6)


def shortened(name: object, most: int = 24) -> str:
    """A name that fits beside a point."""
    text = "".join(each if each.isprintable() else " " for each in str(name))
    return text if len(text) <= most else text[: most - 1] + "\u2026"


def save(figure: Figure, path: str) -> None:
    """Write a PDF or PNG, with no date in it, so that equal figures are equal files."""
    kind = Path(path).suffix[1:]
    with replacing(path) as partial:
        figure.savefig(
            partial, format=kind, metadata={"CreationDate": None} if kind == "pdf" else {}
        )


def as_svg(figure: Figure) -> bytes:
    """The figure for a web page."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The browser sets the text, with fonts for scripts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
