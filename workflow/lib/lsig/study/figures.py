"""Which figures a study gets."""

from typing import NamedTuple

from lsig.study.layout import COMPARISON, GENERAL_FIGURES, PAPER_FIGURES
from lsig.study.plan import Study


class FigurePlan(NamedTuple):
    """A figure's file name, the function in `lsig.report.plots` that draws it, and its models."""

    name: str
    module: str
    function: str
    models: tuple[str, ...]


# These show the model alone, so no result is their input.
MODEL_ONLY = ("linear_gaussian_spectra", "spatial_poisson_intensity")


def figures(study: Study) -> list[FigurePlan]:
    """The paper's figures for its models, and the general ones for any other."""
    planned = []
    for model, plan in study.models.items():
        rivals = {"lsig", "gaussian"} & set(plan.methods)
        if not (plan.is_papers and model in PAPER_FIGURES and rivals):
            kinds = [kind for kind in GENERAL_FIGURES if plan.goal or kind != "errors"]
            planned += [FigurePlan(f"{model}_{kind}", "general", kind, (model,)) for kind in kinds]
            continue
        for kind in PAPER_FIGURES[model]:
            if "differences" not in kind or "nmc_greedy" in plan.methods:
                planned.append(FigurePlan(f"{model}_{kind}", "paper", f"{model}_{kind}", (model,)))
    if compared := with_refined(study):
        planned.append(FigurePlan(COMPARISON, "general", COMPARISON, compared))
    return planned


def with_refined(study: Study) -> tuple[str, ...]:
    """The paper's models on which the refined method can be set against LSIG."""
    both = {"refined", "lsig"}
    return tuple(name for name in study.papers if both <= set(study.models[name].methods))
