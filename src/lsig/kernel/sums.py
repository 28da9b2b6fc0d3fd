"""The entropy of the likelihood weights of nested Monte Carlo."""

import numpy as np

from lsig.checks import Array
from lsig_core.kernel.sums import WeightSums, shifted_sums
from lsig_core.likelihoods import Likelihood
from lsig_core.samples import NestedSample


def weight_entropies(noise: Likelihood, sample: NestedSample) -> tuple[WeightSums, Array]:
    """Return the sums of each row's weights, and the entropy of the normalised weights."""
    shift, total, squares, logs = shifted_sums(noise, sample, entropy=True)
    return WeightSums(shift + np.log(total), total**2 / squares), np.log(total) - logs / total
