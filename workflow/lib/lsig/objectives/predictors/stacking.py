"""Stacking (Wolpert 1992): each simulation's mixture of predictors is fitted to the others."""

from itertools import combinations

import numpy as np

from lsig.checks import Array

FOLDS = 5
ROUNDS = 60


def _folds(source: Array) -> Array:
    return np.unique(source, return_inverse=True)[1] % FOLDS


def blended_ratios(ratios: Array, source: Array) -> Array:
    """Of the critics' ratios, (observations, critics), the mixture with the largest mean log."""
    folds, blend = _folds(source), np.empty(len(ratios))
    for fold in np.unique(folds):
        others = ratios[folds != fold]
        shares = np.full(ratios.shape[1], 1 / ratios.shape[1])
        # Expectation-maximisation. A pseudo-count of one row keeps a little of every critic.
        for _ in range(ROUNDS):
            counts = shares * (others.T @ (1 / (others @ shares)))
            step = (counts + 1 / len(shares)) / (len(others) + 1)
            # Over-relaxation by a half converges faster, and to the same point.
            shares = step * np.sqrt(step / shares)
            shares /= shares.sum()
        blend[folds == fold] = ratios[folds == fold] @ shares
    return blend


def blended_residuals(residuals: Array, groups: list[slice], source: Array) -> Array:
    """Of the predictors' residuals, (predictors, observations, columns), the least in square.

    Each group of columns has a blend of its own.
    """
    folds, count = _folds(source), len(residuals)
    starts = [group.start for group in groups]
    owner = np.repeat(np.arange(len(groups)), [group.stop - group.start for group in groups])
    parts = [residuals[:, folds == fold].transpose(2, 0, 1) for fold in np.unique(folds)]
    grams = np.array([np.add.reduceat(part @ part.transpose(0, 2, 1), starts) for part in parts])
    others = np.array([np.delete(grams, fold, axis=0).sum(axis=0) for fold in range(len(grams))])
    shares = _least_on_simplex(others.reshape(-1, count, count)).reshape(len(grams), -1, count)
    return np.einsum("pic,icp->ic", residuals, shares[folds][:, owner])


def _least_on_simplex(grams: Array) -> Array:
    """For each G, the shares a that minimise a'Ga. There are few enough to try every support."""
    size = grams.shape[1]
    # Scaled one by one, since one predictor's error may be a million times another's.
    lengths = np.sqrt(np.diagonal(grams, axis1=1, axis2=2))
    lengths = lengths.clip(1e-12 * lengths.max(axis=1, keepdims=True) + 1e-150)
    scaled = grams / lengths[:, :, None] / lengths[:, None] + 1e-10 * np.eye(size)
    inverse = lengths.min(axis=1, keepdims=True) / lengths
    best, shares = np.zeros(len(grams)), np.zeros((len(grams), size))
    for support in (s for n in range(1, size + 1) for s in map(list, combinations(range(size), n))):
        part = inverse[:, support]
        solution = np.linalg.solve(scaled[:, support][:, :, support], part[:, :, None])[:, :, 0]
        trial = solution * part
        # The least error on a support is the reciprocal of this sum.
        total = trial.sum(axis=1)
        better = (trial >= 0).all(axis=1) & (total > best)
        best[better], shares[better] = total[better], 0.0
        shares[np.ix_(better, support)] = trial[better] / total[better, None]
    return shares
