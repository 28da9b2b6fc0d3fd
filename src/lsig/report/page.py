"""The page of one answer."""

import platform
from base64 import b64encode
from importlib.metadata import version
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lsig.models.problem import box_of
from lsig.objectives.decision.payoffs import option_name
from lsig.options import declared
from lsig.pipeline.question import OPTIONS
from lsig.pipeline.result import NAMED_RIGHTLY, RMS, Result
from lsig.report.findings import amount, findings
from lsig.report.headline import headline
from lsig.report.html import TEMPLATES
from lsig.report.plots import candidates, posterior
from lsig.report.plots.answer import error_curves, gain_and_cost, information_curve, picks_in_place
from lsig.report.plots.bands import curve_bands
from lsig.report.plots.runs import profiles
from lsig.report.plots.spread import spread
from lsig.report.plots.style import as_svg, styled
from lsig.report.scales import split_warnings
from lsig.report.text import Figures, brief_table, harmless, learnt, posterior_table
from lsig.report.words import noun
from lsig.simulation.points import Point
from lsig.simulation.sites import domain
from lsig.simulation.units import titled
from lsig_core.version import __version__

MOST_POSTERIOR_ROWS = 30
FIGURES = {
    "spread": spread,
    "gain": gain_and_cost,
    "bands": curve_bands,
    "errors": error_curves,
    "information": information_curve,
    "places": picks_in_place,
    "profiles": profiles,
    "errors_by_place": candidates.errors_by_place,
    "alternatives": candidates.alternatives,
    "posterior": posterior.marginals,
    "fit": posterior.fit,
}


def document(result: Result, origin: dict[str, str]) -> str:
    """The whole page. `origin` says who asked for it."""
    return TEMPLATES.get_template("design.jinja").render(_contents(result, origin))


def fragment(result: Result) -> str:
    """The page's contents, to stand inside a notebook."""
    return TEMPLATES.get_template("answer.jinja").render(_contents(result, {}))


def _contents(result: Result, origin: dict[str, str]) -> dict[str, Any]:
    with styled():
        figures = {name: _embedded(draw(result)) for name, draw in FIGURES.items()}
    versions = {"lsig": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "matplotlib")}
    columns, rows = brief_table(result)
    return {
        "title": _title(result),
        "posterior": posterior_table(result, MOST_POSTERIOR_ROWS),
        "learnt": learnt(result),
        "answer": result,
        "warnings": split_warnings(result),
        "columns": columns,
        "rows": rows,
        "headline": headline(result),
        "findings": findings(result),
        "figures": figures,
        "errors": _final_errors(result),
        "targeted": result.question.objective.has_target,
        "settings": {name: harmless(text) for name, text in origin.items()} | _settings(result),
        "versions": versions,
    }


def _title(result: Result) -> str:
    problem, k = result.shown, len(result.estimates)
    name = noun(result)
    what = f"{k} of {problem.model.n:,} {name}s"
    if (
        isinstance(result.design.candidates[0], Point)
        or result.posterior
        or result.question.limits.repeats > 1
    ):
        what = f"{k} {name}s" if k > 1 else name if result.posterior else f"1 {name}"
    return "The next " * bool(result.posterior) + what + f" for {problem.name}" * bool(problem.name)


def _final_errors(result: Result) -> list[list[str]]:
    """For each target: its name, measure, and value before, after, and after random designs."""
    random, rows = result.baseline[len(result.estimates)].errors, []
    for name, error in result.estimates[-1].errors.items():
        values = (error.before, error.after, *error.interval, random[name].after)
        measure = NAMED_RIGHTLY if error.is_category else RMS
        title = titled(name, result.unit(name) * (not error.is_category))
        rows.append([title, measure, *(Figures(amount(value, error)) for value in values)])
    return rows


def _settings(result: Result) -> dict[str, object]:
    """All that is needed to repeat the answer."""
    question, objective, last = result.question, result.question.objective, result.estimates[-1]
    method = [result.design.method, *(f"{name}={value}" for name, value in result.settings.items())]
    settings = {
        "seed": question.seed,
        "method": " ".join(method),
        "noise": repr(question.space.base.noise),
        "k": question.limits.k,
        "simulations": f"at most {cap:,}" if (cap := question.problem.simulations) else "",
        "target": ", ".join(objective.quantities.names)
        if objective.has_target and not (objective.is_field or result.decisions)
        else "",
        "decide": ", ".join(map(option_name, question.goal.options)),
        "reconstruct": "yes" if objective.is_field else "",
        "ranges": box_of(question.model),
        "repeats": question.limits.repeats if question.limits.repeats > 1 else "",
        "required": ", ".join(result.names(result.picks[: result.required])),
        "forbidden": ", ".join(
            domain(question.space.base).labels(np.array(question.forbidden, dtype=int))
        ),
    }
    asked = vars(question.limits) | vars(question.valuation)
    for name, (rule, _) in declared(*OPTIONS).items():
        if rule.kind in ("number", "positive") and asked[name] is not None:
            settings[name] = f"{asked[name]:g}"
        elif rule.kind in ("labels", "quota") and asked[name] is not None:
            is_short = rule.kind == "quota" or isinstance(asked[name], str)
            settings[name] = str(asked[name]) if is_short else "a label for each candidate"
    if last.outer:
        settings["evaluation"] = f"{last.outer:,} outer and {last.inner:,} inner samples"
    return {name: value for name, value in settings.items() if value != ""}


def _embedded(figure: Figure | None) -> str | None:
    if figure is None:
        return None
    return "data:image/svg+xml;base64," + b64encode(as_svg(figure)).decode()
