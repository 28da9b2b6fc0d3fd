"""Choose the k most informative of n measurements for a Bayesian model."""

from lsig import models
from lsig.answer import Answer, design
from lsig.errors import InputError, LsigWarning
from lsig.estimators.estimate import Estimate
from lsig.estimators.scores import Scores, posterior_scores
from lsig.methods.design import Design
from lsig.models.model import Ensemble, Model
from lsig.noise import Binomial, Gaussian, Included, LogNormal, NegativeBinomial, Noise, Poisson
from lsig.targets.calls import information, select
from lsig.targets.errors import Error
from lsig.version import __version__

__all__ = [
    "Answer",
    "Binomial",
    "Design",
    "Ensemble",
    "Error",
    "Estimate",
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
    "design",
    "information",
    "models",
    "posterior_scores",
    "select",
]
