"""Mutual information (Equation 2) by nested Monte Carlo (Ryan 2003).

I(X; Y) is the mean of log p(y | x) - log p(y) over joint draws, the outer sample. The marginal
p(y) is the mean likelihood over further prior draws, the inner sample.
"""

import numpy as np

from lsig.kernel.arrays import Array, Family, NestedSample
from lsig.kernel.sums import weight_sums


def nmc_terms(family: Family, sample: NestedSample) -> tuple[Array, Array, Array]:
    """For each joint draw: its terms of an upper and a lower bound, and its effective sample size.

    The mean of the upper terms is the paper's estimate. For the lower terms the true parameter
    joins the inner sample, which gives the contrastive bound of Foster et al. (2020).
    """
    # The log of the sum of p(y | x_m) / p(y | x) over the inner draws x_m.
    log_total, effective_sizes = weight_sums(family, sample)
    return *bound_terms(log_total, sample.inner_sizes()), effective_sizes


def bound_terms(log_total: Array, inner: Array) -> tuple[Array, Array]:
    """The upper and the lower terms, from such sums over so many inner draws."""
    return np.log(inner) - log_total, np.log(inner + 1) - np.logaddexp(0.0, log_total)
