"""Choose the k most informative of n measurements for a Bayesian model."""

from lsig import models
from lsig.answer import Answer, design
from lsig.campaign.calls import campaigns
from lsig.campaign.experiment import Experiment
from lsig.errors import InputError, LsigWarning
from lsig.estimators.estimate import Estimate
from lsig.estimators.scores import Scores, posterior_scores
from lsig.methods.design import Design
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.noise import (
    Binomial,
    Censored,
    Gaussian,
    Included,
    LogNormal,
    NegativeBinomial,
    Noise,
    Poisson,
)
from lsig.steps.calls import information, select
from lsig.steps.capping import tabulate
from lsig.targets.errors import Error
from lsig.version import __version__

__all__ = [
    "Answer",
    "Binomial",
    "Censored",
    "Design",
    "Ensemble",
    "Error",
    "Estimate",
    "Experiment",
    "Gaussian",
    "Included",
    "InputError",
    "LogNormal",
    "LsigWarning",
    "Model",
    "NegativeBinomial",
    "Noise",
    "Poisson",
    "Scores",
    "__version__",
    "campaigns",
    "design",
    "information",
    "models",
    "posterior_scores",
    "select",
    "tabulate",
]
