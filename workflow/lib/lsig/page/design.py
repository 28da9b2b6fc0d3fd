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
from lsig.page.findings import amount, findings
from lsig.page.html import TEMPLATES
from lsig.page.text import Figures, brief_table, harmless
from lsig.plots import candidates
from lsig.plots.answer import error_curves, information_curve, picks_in_place
from lsig.plots.style import as_svg, styled
from lsig.steps.question import OPTIONS
from lsig.steps.result import NAMED_RIGHTLY, RMS, Result
from lsig.version import __version__

TABLE, TARGETS, PAGE = "design.tsv", "targets.tsv", "report.html"
FIGURES = {
    "errors": error_curves,
    "information": information_curve,
    "places": picks_in_place,
    "errors_by_place": candidates.errors_by_place,
    "alternatives": candidates.alternatives,
}


def save(result: Result, folder: Path, **origin: str) -> list[Path]:
    """Write the tables and the page, and return their paths. `origin` says who asked for them."""
    texts = {TABLE: tsv(*result.table())}
    # A study's outputs are the same for every model.
    if result.estimates[-1].errors or "study" in origin:
        texts[TARGETS] = tsv(*result.error_table())
    texts[PAGE] = TEMPLATES.get_template("design.jinja").render(_contents(result, origin))
    # All are written before any is put in place, so a failure leaves the old ones.
    with ExitStack() as stack:
        for name, text in texts.items():
            stack.enter_context(replacing(folder / name)).write_bytes(text.encode(errors="replace"))
    if TARGETS not in texts and _is_ours(folder / TARGETS):
        # Left by an earlier answer, it would pass for this one's.
        (folder / TARGETS).unlink()
    return [folder / name for name in texts]


def _is_ours(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(b"rank\ttarget\tbefore\t")


def fragment(result: Result) -> str:
    """The page's contents, to stand inside a notebook."""
    return TEMPLATES.get_template("answer.jinja").render(_contents(result, {}))


def _contents(result: Result, origin: dict[str, str]) -> dict[str, Any]:
    problem = result.problem
    with styled():
        figures = {name: _embedded(draw(result)) for name, draw in FIGURES.items()}
    versions = {"lsig": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "matplotlib")}
    columns, rows = brief_table(result)
    subject = f" for {problem.name}" if problem.name else ""
    return {
        "title": f"{len(rows)} of {problem.model.n:,} measurements{subject}",
        "answer": result,
        "columns": columns,
        "rows": rows,
        "findings": findings(result),
        "figures": figures,
        "errors": _final_errors(result),
        "steered": result.question.aim is not None and result.question.aim.steers,
        "settings": {name: harmless(text) for name, text in origin.items()} | _settings(result),
        "versions": versions,
    }


def _final_errors(result: Result) -> list[list[str]]:
    """For each target: its name, measure, and value before, after, and after random designs."""
    random, rows = result.baseline[len(result.estimates)].errors, []
    for name, error in result.estimates[-1].errors.items():
        values = (error.before, error.after, *error.interval, random[name].after)
        measure = NAMED_RIGHTLY if error.is_category else RMS
        rows.append([name, measure, *(Figures(amount(value, error)) for value in values)])
    return rows


def _settings(result: Result) -> dict[str, object]:
    """All that is needed to repeat the answer."""
    question, aim, last = result.question, result.question.aim, result.estimates[-1]
    method = [result.design.method, *(f"{name}={value}" for name, value in result.settings.items())]
    settings = {
        "seed": question.seed,
        "method": " ".join(method),
        "noise": repr(question.model.noise),
        "k": question.limits.k,
        "target": ", ".join(aim.names) if aim and aim.steers and not aim.reconstruct else "",
        "reconstruct": "yes" if aim and aim.reconstruct else "",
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


def _embedded(figure: Figure | None) -> str | None:
    if figure is None:
        return None
    return "data:image/svg+xml;base64," + b64encode(as_svg(figure)).decode()
