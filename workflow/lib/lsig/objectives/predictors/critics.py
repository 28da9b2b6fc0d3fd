"""Critics for the InfoNCE lower bound on information (van den Oord et al. 2018; Poole et al. 2019).

A critic says how much likelier a posterior makes the true target than those of other held-out
simulations. The mean log of that ratio is a lower bound, whatever the posterior and however it was
fitted. A mixture of critics gives one too.
"""

import math

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.objectives.predictors.partition import merged
from lsig.objectives.predictors.weights import WeightedMoments

MOST_CONTRASTS = 4096
# Each split of the tree has this pseudo-count, and is believed from this chi-squared on.
PRIOR_DRAWS, CLEAR = 0.2, 5.0


def normal_ratios(mean: Array, covariance: Array, targets: Array, own: Array) -> Array:
    """For normal posteriors of whitened `targets`, of which `own` are the true ones.

    There is a covariance for each posterior, or one for all.
    """
    precision = np.linalg.inv(covariance)
    pulled = (precision @ mean[:, :, None])[:, :, 0]
    curvature = (np.eye(mean.shape[1]) - precision) / 2
    if covariance.ndim == 2:
        left = np.column_stack([pulled, np.ones(len(mean))])
        right = np.column_stack([targets, np.vecdot(targets @ curvature, targets)])
    else:
        left = np.hstack([pulled, curvature.reshape(len(mean), -1)])
        products = targets[:, :, None] * targets[:, None]
        right = np.hstack([targets, products.reshape(len(targets), -1)])
    groups = math.ceil(len(targets) / MOST_CONTRASTS)
    ratios = np.empty(len(mean))

    def fill(rows: Array) -> None:
        logs = left[rows] @ right[own[rows[0]] % groups :: groups].T
        logs -= logs.max(axis=1, keepdims=True)
        weights = np.exp(logs.clip(-60, out=logs).astype(np.float32))
        ratios[rows] = weights[np.arange(len(rows)), own[rows] // groups] / weights.mean(axis=1)

    members = [np.flatnonzero(own % groups == group) for group in range(groups)]
    list(parallel.each(fill, [each[s] for each in members for s in parallel.pieces(len(each), 64)]))
    return ratios


def cell_ratios(
    weights: WeightedMoments, kernel: Array, counts: Array, cells: Array, own: Array
) -> tuple[Array, Array]:
    """For weights smoothed over cells: the ratios, and the terms of an upper bound.

    `counts` are the training simulations in each cell, and `cells` those of the held-out ones.
    The upper terms take the simulations near in target, and the true one, for draws given the
    target. They hold if the weights are likelihoods and the kernel is narrower than the posterior.
    """
    true, near = cells[own], kernel @ counts.astype(np.float32)
    mass = np.vecdot(weights.cells, kernel[true]).astype(float)
    shares = np.bincount(cells, minlength=len(counts)) / len(cells)
    mean_density = weights.cells @ (kernel @ (shares / near).astype(np.float32))
    with_truth = np.logaddexp(-weights.log_total, np.log(mass.clip(1e-30)))
    upper = with_truth + np.log(counts.sum() / (1 + near[true]))
    return (mass / near[true] + 1e-12) / (mean_density + 1e-12), upper


def tree_ratios(
    weights: WeightedMoments, keys: Array, counts: Array, cells: Array, own: Array
) -> Array:
    """For a posterior with sharp edges, which any one kernel would blur or leave ragged.

    Each halving of the cells keeps the prior's proportions unless the weights clearly differ
    from them, as in a Polya tree with optional stopping (Wong and Ma 2010).
    """
    mass, prior = weights.cells, (counts / counts.sum()).astype(np.float32)
    size, factors = weights.effective_size[:, None].astype(np.float32), []
    while len(keys) > 1:
        keys, starts, parent = np.unique(keys >> 1, return_index=True, return_inverse=True)
        whole, whole_prior = (merged(each, starts) for each in (mass, prior))
        seen, expected = size * whole[:, parent], prior / whole_prior[parent]
        share = (size * mass + PRIOR_DRAWS * expected) / (seen + PRIOR_DRAWS)
        evidence = seen * (share - expected) ** 2 / (expected * (1 - expected) + 1e-6)
        doubt = 1 / (1 + np.exp((evidence - CLEAR).clip(max=40) / 2))
        factors.append((parent, doubt + (1 - doubt) * share / expected))
        mass, prior = whole, whole_prior
    density = np.ones_like(mass)
    for parent, factor in reversed(factors):
        density = (density[:, parent] * factor).clip(1e-12)
    shares = np.bincount(cells, minlength=len(counts)) / len(cells)
    return density[np.arange(len(own)), cells[own]] / (density @ shares)
