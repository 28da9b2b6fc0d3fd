"""The page of one answer."""

import platform
from importlib.metadata import version
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from lsig.models.problem import box_of
from lsig.options import declared
from lsig.pipeline.question import OPTIONS
from lsig.pipeline.result import Result, measure_of
from lsig.report.base import Report
from lsig.report.kinds import findings, report_of
from lsig.report.plots import candidates, posterior
from lsig.report.plots.answer import picks_in_place
from lsig.report.plots.predictions import curve_bands, spread
from lsig.report.plots.runs import profiles
from lsig.report.plots.style import as_data_url, styled
from lsig.report.scales import split_warnings
from lsig.report.text import brief_table, for_reading, harmless, learnt, posterior_table
from lsig.report.words import Figures, amount
from lsig.simulation.points import Point
from lsig.simulation.sites import domain
from lsig.simulation.units import titled
from lsig_core.version import __version__

MOST_POSTERIOR_ROWS = 30
# The template has a section for each of these figures. Any other is shown under its own name.
SECTIONS = ("gain", "errors", "information", "errors_by_place")
TEMPLATES = Environment(
    loader=PackageLoader("lsig.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters["for_reading"] = for_reading
TEMPLATES.tests["text"] = lambda value: isinstance(value, str) and not isinstance(value, Figures)


def document(result: Result, origin: dict[str, str]) -> str:
    """Return a result's whole page. `origin` says who asked for it."""
    return TEMPLATES.get_template("design.jinja").render(_contents(result, origin))


def fragment(result: Result) -> str:
    """Return the contents of a result's page, to stand inside a notebook."""
    return TEMPLATES.get_template("answer.jinja").render(_contents(result, {}))


def _contents(result: Result, origin: dict[str, str]) -> dict[str, Any]:
    report = report_of(result)
    with styled():
        own = report.figures()
        drawn = {name: own.pop(name, None) for name in SECTIONS} | {
            "spread": spread(result),
            "bands": curve_bands(result),
            "places": picks_in_place(result),
            "profiles": profiles(result),
            "alternatives": candidates.alternatives(result, report.gain_label()),
            "posterior": posterior.marginals(result, report.targets()),
            "fit": posterior.fit(result),
        }
        figures, further = _embedded(drawn), _embedded(own)
    versions = {"lsig": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "matplotlib")}
    return {
        "title": _title(result, report.noun()),
        "posterior": posterior_table(result, MOST_POSTERIOR_ROWS),
        "learnt": learnt(result),
        "answer": result,
        "warnings": split_warnings(result),
        "picks": brief_table(result),
        "headline": report.headline(),
        "findings": findings(result),
        "figures": figures,
        "further": further,
        "errors": _final_errors(report),
        "targeted": bool(report.targets()),
        "settings": {name: harmless(text) for name, text in origin.items()} | _settings(report),
        "versions": versions,
    }


def _title(result: Result, name: str) -> str:
    problem, k = result.shown, len(result.estimates)
    what = f"{k} of {problem.model.n:,} {name}s"
    are_points = isinstance(result.design.candidates[0], Point)
    if are_points or result.posterior or result.question.limits.repeats > 1:
        what = f"{k} {name}s" if k > 1 else name if result.posterior else f"1 {name}"
    return "The next " * bool(result.posterior) + what + f" for {problem.name}" * bool(problem.name)


def _final_errors(report: Report) -> list[list[str]]:
    """Return a row for each target, of its error before, after, and after random designs."""
    random, rows = report.random.errors, []
    for name, error in report.last.errors.items():
        values = (error.before, error.after, *error.interval, random[name].after)
        title = titled(name, report.result.unit(name) * (not error.is_category))
        rows.append([title, measure_of(error), *(Figures(amount(each, error)) for each in values)])
    return rows


def _settings(report: Report) -> dict[str, object]:
    """Return by name all the settings that are needed to repeat the answer."""
    result, question, last = report.result, report.result.question, report.last
    method = [result.design.method, *(f"{name}={value}" for name, value in result.settings.items())]
    settings = {
        "seed": question.seed,
        "method": " ".join(method),
        "noise": repr(question.space.base.noise),
        "k": question.limits.k,
        "simulations": f"at most {cap:,}" if (cap := question.problem.simulations) else "",
        **report.goal(),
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


def _embedded(figures: dict[str, Figure | None]) -> dict[str, str | None]:
    return {name: as_data_url(figure) if figure else None for name, figure in figures.items()}
