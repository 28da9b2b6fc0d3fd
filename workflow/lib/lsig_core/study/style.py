"""One look for all figures, and one colour for each method."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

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
# Further methods take these in turn. There are nine colours and seven markers, and every nine
# have another kind of line, so no look comes twice.
SPARE_COLOURS = (
    *("#E69F00", "#000000", "#56B4E9", "#882255", "#999933"),
    *("#332288", "#44AA99", "#EE3377", "#8C564B"),
)
SPARE_MARKERS, SPARE_LINES = "vP<*>Xp", ("--", ":", "-.")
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


def looks(methods: Iterable[str], among: Mapping[str, Any] = METHODS) -> dict[str, dict[str, Any]]:
    """The keywords that draw each method's line. Those `among` the built-in ones have labels."""
    found, spare = {}, count()
    for method in methods:
        if method in LOOKS:
            (colour, marker), line = LOOKS[method], "-"
        else:
            at = next(spare)
            colour, marker = (
                SPARE_COLOURS[at % len(SPARE_COLOURS)],
                SPARE_MARKERS[at % len(SPARE_MARKERS)],
            )
            line = SPARE_LINES[at // len(SPARE_COLOURS) % len(SPARE_LINES)]
        label = among[method].label if method in among else method
        label = label.capitalize() if label == "refined" else label
        found[method] = {"color": colour, "marker": marker, "linestyle": line, "label": label}
    return found


def look(method: str) -> dict[str, Any]:
    """The keywords that draw one of the paper's methods."""
    return looks([method])[method]


def shades(colour: str) -> Colormap:
    """From white through a colour to near black."""
    red, green, blue = to_rgb(colour)
    dark = (red * 0.35, green * 0.35, blue * 0.35)
    stops = [(0.0, (1.0, 1.0, 1.0)), (0.65, (red, green, blue)), (1.0, dark)]
    return LinearSegmentedColormap.from_list(colour, stops)


def dodge(place: int, size: int) -> float:
    """How far to shift one of several methods along k, so that no error bar hides another."""
    return (place - (size - 1) / 2) * min(0.16, 0.7 / size)


def plain_ticks(axis: Axis) -> None:
    """Put a few ticks on a logarithmic axis, in plain text, since none is parsed as mathematics."""
    low, high = axis.get_view_interval()
    least = getattr(axis.get_transform(), "linthresh", low)
    ticks = LogLocator(subs=(1, 2, 5) if high < 30 * least else (1,), numticks=99)
    within = [each for each in ticks.tick_values(least, high) if 0.999 * least <= each <= high]
    axis.set_ticks([0.0] * int(low <= 0) + within[:: len(within) // 6 + 1])
    axis.set_major_formatter(lambda value, _: f"{value:.4g}".replace("e+0", "e").replace("e+", "e"))
    axis.set_minor_formatter(NullFormatter())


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
