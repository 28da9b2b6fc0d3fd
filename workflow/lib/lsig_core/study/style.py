"""One look for all figures, and one colour for each method."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lsig_core.files import replacing
from lsig_core.methods import METHODS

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


def look(method: str, among: Mapping[str, Any] = METHODS) -> dict[str, Any]:
    """The keywords that draw the line of one of some methods."""
    others = [name for name in among if name not in LOOKS]
    colour, marker = LOOKS.get(method) or SPARE_LOOKS[others.index(method) % len(SPARE_LOOKS)]
    return {"color": colour, "marker": marker, "label": among[method].label}


def shades(colour: str) -> Colormap:
    """From white through a colour to near black."""
    red, green, blue = to_rgb(colour)
    dark = (red * 0.35, green * 0.35, blue * 0.35)
    stops = [(0.0, (1.0, 1.0, 1.0)), (0.65, (red, green, blue)), (1.0, dark)]
    return LinearSegmentedColormap.from_list(colour, stops)


def dodge(place: int, count: int) -> float:
    """How far to shift one of several methods along k, so that no error bar hides another."""
    return (place - (count - 1) / 2) * min(0.16, 0.7 / count)


def label_sizes(axes: Axes, quantity: str = INFORMATION) -> None:
    """Label a plot of something against k."""
    axes.set(xlabel="Number of measurements, k", ylabel=quantity)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.grid(axis="y", alpha=0.25, linewidth=0.6)


def save(figure: Figure, path: str) -> None:
    """Write a PDF or PNG, with no date in it, so that equal figures are equal files."""
    kind = Path(path).suffix[1:]
    with replacing(path) as partial:
        figure.savefig(
            partial, format=kind, metadata={"CreationDate": None} if kind == "pdf" else {}
        )
