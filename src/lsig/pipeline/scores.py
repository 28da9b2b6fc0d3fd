"""`lsig.posterior_scores`: the paper's scores for a whole model."""

import warnings

import numpy as np

from lsig.checks import Seed, count, generator
from lsig.errors import InputError, LsigWarning
from lsig.kernel import parallel
from lsig.objectives.scores import posterior_score
from lsig.simulation.chance import refuse_chance
from lsig.simulation.model import GenerativeModel
from lsig_core.scores import Scores


def posterior_scores(
    model: GenerativeModel, *, outer: int = 1000, inner: int = 1000, rng: Seed = None
) -> Scores:
    """Scores at `outer` joint draws, with the marginal estimated from `inner` prior draws.

    Examples
    --------
    >>> lsig.posterior_scores(lsig.models.epidemic(n=4), rng=0).matrix().shape
    (4, 4)
    """
    refuse_chance(model, "all parameters")
    with parallel.using(None):
        sample = model.draw_nested(count("outer", outer), count("inner", inner, 2), generator(rng))
        with np.errstate(all="ignore"):
            scores = posterior_score(model.noise, sample)
    if not np.abs(scores.values).max() < 1e150:
        raise InputError(
            "the scores are too large for floating point, as the noise of some prediction is "
            "next to nothing. Model the logs of the measurements, or add a floor to the noise."
        )
    if caveat := scores.caveat():
        warnings.warn(caveat, LsigWarning, stacklevel=2)
    return scores
