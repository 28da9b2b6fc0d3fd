"""Which of the toolkit's figures a study gets."""

from typing import NamedTuple

from lsig.study.layout import COMPARISON, GENERAL_FIGURES
from lsig.study.plan import Study


class FigurePlan(NamedTuple):
    """A figure's file name, its function in `lsig.report.plots.general`, and its models."""

    name: str
    function: str
    models: tuple[str, ...]


def figures(study: Study) -> list[FigurePlan]:
    """Return the general figures of each model without the paper's, and the comparison."""
    planned = []
    for model, plan in study.models.items():
        if not (model in study.papers and study.papers[model].has_figures):
            kinds = [kind for kind in GENERAL_FIGURES if plan.goal or kind != "errors"]
            planned += [FigurePlan(f"{model}_{kind}", kind, (model,)) for kind in kinds]
    if compared := with_refined(study):
        planned.append(FigurePlan(COMPARISON, COMPARISON, compared))
    return planned


def with_refined(study: Study) -> tuple[str, ...]:
    """Return the paper's models on which the refined method can be set against LSIG."""
    both = {"refined", "lsig"}
    return tuple(name for name in study.papers if both <= set(study.models[name].methods))
