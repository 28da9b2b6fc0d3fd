"""The page of `lsig design`."""

import platform
from base64 import b64encode
from collections.abc import Mapping
from importlib.metadata import version

from matplotlib.figure import Figure

import lsig
from lsig.answer import Answer
from lsig.page import TEMPLATES
from lsig.plots.answer import information_curve, picks_in_place
from lsig.plots.style import as_svg, styled


def design_page(answer: Answer, source: str, settings: Mapping[str, object]) -> str:
    """The answer, its figures, and all that is needed to repeat it."""
    model = answer.problem.model
    with styled():
        curve = _embedded(information_curve(answer))
        places = None if model.coordinates is None else _embedded(picks_in_place(answer))
    versions = {"lsig": lsig.__version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "matplotlib")}
    columns, rows = answer.table()
    return TEMPLATES.get_template("design.jinja").render(
        title=f"{len(rows)} of {model.n:,} measurements for {source}",
        answer=answer,
        columns=columns,
        rows=rows,
        curve=curve,
        places=places,
        settings=settings,
        versions=versions,
    )


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + b64encode(as_svg(figure)).decode()
