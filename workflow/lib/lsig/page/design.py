"""The page and the table of one answer."""

import platform
from base64 import b64encode
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from lsig.files.output import replacing, tsv
from lsig.options import declared
from lsig.page.html import TEMPLATES
from lsig.page.text import brief_table, harmless
from lsig.plots.answer import information_curve, picks_in_place
from lsig.plots.style import as_svg, styled
from lsig.steps.question import OPTIONS
from lsig.steps.result import Result
from lsig.version import __version__

TABLE, PAGE = "design.tsv", "report.html"


def save(result: Result, folder: Path, **origin: str) -> None:
    """Write the table and the page. `origin` says how they were asked for."""
    page = TEMPLATES.get_template("design.jinja").render(_contents(result, origin))
    # Both are written before either is put in place, so a failure leaves the old pair.
    with ExitStack() as stack:
        for name, text in ((TABLE, tsv(*result.table())), (PAGE, page)):
            stack.enter_context(replacing(folder / name)).write_bytes(text.encode(errors="replace"))


def fragment(result: Result) -> str:
    """The page's contents, to stand inside a notebook."""
    return TEMPLATES.get_template("answer.jinja").render(_contents(result, {}))


def _contents(result: Result, origin: dict[str, str]) -> dict[str, Any]:
    problem = result.problem
    with styled():
        curve = _embedded(information_curve(result))
        places = None if problem.model.coordinates is None else _embedded(picks_in_place(result))
    versions = {"lsig": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "matplotlib")}
    columns, rows = brief_table(result)
    subject = f" for {problem.name}" if problem.name else ""
    return {
        "title": f"{len(rows)} of {problem.model.n:,} measurements{subject}",
        "answer": result,
        "columns": columns,
        "rows": rows,
        "curve": curve,
        "places": places,
        "settings": {name: harmless(text) for name, text in origin.items()} | _settings(result),
        "versions": versions,
    }


def _settings(result: Result) -> dict[str, object]:
    """All that is needed to repeat the answer."""
    question, last = result.question, result.estimates[-1]
    method = [result.design.method, *(f"{name}={value}" for name, value in result.settings.items())]
    settings = {
        "seed": question.seed,
        "method": " ".join(method),
        "noise": repr(question.model.noise),
        "k": question.limits.k,
        "required": ", ".join(result.names(question.constraints.required)),
        "forbidden": ", ".join(result.names(question.forbidden)),
    }
    asked = vars(question.limits) | vars(question.valuation)
    for name, (rule, _) in declared(*OPTIONS).items():
        if rule.kind in ("number", "positive") and asked[name] is not None:
            settings[name] = f"{asked[name]:g}"
    if last.outer:
        settings["evaluation"] = f"{last.outer:,} outer and {last.inner:,} inner samples"
    return {name: value for name, value in settings.items() if value != ""}


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + b64encode(as_svg(figure)).decode()
