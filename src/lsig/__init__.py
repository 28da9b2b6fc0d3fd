"""Choose the k most informative of n measurements for a Bayesian model.

Each name is imported when it is first used, so that a workflow's job loads only what it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lsig import aliases
from lsig_core.version import __version__

if TYPE_CHECKING:
    from lsig import models
    from lsig.answer import Answer, design
    from lsig.campaign.calls import campaigns
    from lsig.campaign.experiment import Experiment
    from lsig.errors import InputError, LsigWarning
    from lsig.models.model import Ensemble, Model
    from lsig.noise import (
        Binomial,
        Censored,
        Distribution,
        Gaussian,
        Included,
        LogNormal,
        NegativeBinomial,
        Noise,
        Poisson,
    )
    from lsig.objectives.decision.value import DecisionValue
    from lsig.objectives.errors import Error
    from lsig.objectives.estimate import Estimate
    from lsig.pipeline.calls import information, select
    from lsig.pipeline.capping import tabulate
    from lsig.pipeline.ceiling import Ceiling, ceiling
    from lsig.pipeline.scores import posterior_scores
    from lsig.report.inspection import Inspection, inspect
    from lsig.simulation.settings import Levels, Range
    from lsig.spaces.design import Design
    from lsig_core.scores import Scores

_HOMES = {
    "answer": ["Answer", "design"],
    "campaign.calls": ["campaigns"],
    "campaign.experiment": ["Experiment"],
    "errors": ["InputError", "LsigWarning"],
    "models.model": ["Ensemble", "Model"],
    "noise": [
        "Binomial",
        "Censored",
        "Distribution",
        "Gaussian",
        "Included",
        "LogNormal",
        "NegativeBinomial",
        "Noise",
        "Poisson",
    ],
    "objectives.decision.value": ["DecisionValue"],
    "objectives.errors": ["Error"],
    "objectives.estimate": ["Estimate"],
    "pipeline.calls": ["information", "select"],
    "pipeline.capping": ["tabulate"],
    "pipeline.ceiling": ["Ceiling", "ceiling"],
    "pipeline.scores": ["Scores", "posterior_scores"],
    "report.inspection": ["Inspection", "inspect"],
    "simulation.settings": ["Levels", "Range"],
    "spaces.design": ["Design"],
}

__all__ = [
    "Answer",
    "Binomial",
    "Ceiling",
    "Censored",
    "DecisionValue",
    "Design",
    "Distribution",
    "Ensemble",
    "Error",
    "Estimate",
    "Experiment",
    "Gaussian",
    "Included",
    "InputError",
    "Inspection",
    "Levels",
    "LogNormal",
    "LsigWarning",
    "Model",
    "NegativeBinomial",
    "Noise",
    "Poisson",
    "Range",
    "Scores",
    "__version__",
    "campaigns",
    "ceiling",
    "design",
    "information",
    "inspect",
    "models",
    "posterior_scores",
    "select",
    "tabulate",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"lsig.{module}"), name)
    return aliases.submodule("lsig", name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


aliases.install()
