"""Mutual information (Equation 2) by nested Monte Carlo (Ryan 2003).

I(X; Y) is the mean of log p(y | x) - log p(y) over joint draws, the outer sample. The marginal
p(y) is the mean likelihood over further prior draws, the inner sample.
"""

from collections.abc import Callable

import numpy as np

from lsig_core.accounting import charge
from lsig_core.arrays import Array
from lsig_core.kernel.ratios import leave_out
from lsig_core.kernel.sums import WeightSums, weight_sums
from lsig_core.likelihoods import Likelihood
from lsig_core.samples import NestedSample


def nmc_terms(
    family: Likelihood,
    sample: NestedSample,
    sums: Callable[[Likelihood, NestedSample], WeightSums] = weight_sums,
) -> tuple[Array, Array, Array]:
    """For each joint draw: its terms of an upper and a lower bound, and its effective sample size.

    The mean of the upper terms is the paper's estimate of Equation 2. For the lower terms the true
    parameter joins the inner sample, which gives the contrastive bound of Foster et al. (2020).
    `sums` is the compiled loop, or `weight_sums_in_numpy`.
    """
    charge(evaluations=sample.evaluations())
    log_total, effective_sizes = sums(family, sample)
    return *bound_terms(log_total, sample.inner_sizes()), effective_sizes


def weight_sums_in_numpy(family: Likelihood, sample: NestedSample) -> WeightSums:
    """For each joint draw (x, y), the log of the sum of p(y | x_m) / p(y | x) over the inner x_m.

    This is the definition, against which the compiled loop is tested.
    """
    centre = sample.centre()
    statistics = np.hstack(family.statistics(sample.observations, centre))
    natural, partition = family.natural(sample.predictions, centre)
    true = np.vecdot(statistics, np.hstack(natural)) - partition.sum(axis=1)
    logs = family.log_likelihoods(sample.observations, sample.inner, centre) - true[:, None]
    leave_out(logs, sample.own)
    # Taking out each row's largest term keeps the exponential in range.
    largest = logs.max(axis=1)
    weights = np.exp(logs - largest[:, None])
    total = weights.sum(axis=1)
    return WeightSums(largest + np.log(total), total**2 / np.vecdot(weights, weights))


def bound_terms(log_total: Array, inner: Array) -> tuple[Array, Array]:
    """The upper and the lower terms, from the log of a sum of `inner` likelihood ratios."""
    return np.log(inner) - log_total, np.log(inner + 1) - np.logaddexp(0.0, log_total)
