"""Stacking (Wolpert 1992): each simulation's mixture of predictors is fitted to the others."""

from itertools import product

import numpy as np

from lsig.checks import Array

FOLDS = 5
ROUNDS = 60


def _folds(source: Array) -> Array:
    return np.unique(source, return_inverse=True)[1] % FOLDS


def blended_ratios(ratios: Array, source: Array) -> Array:
    """Return the mixture of `ratios`, (observations, critics), with the largest mean log."""
    folds, count = _folds(source), ratios.shape[1]
    # A row for each fold, which marks the observations that fit its mixture.
    others = (folds != np.arange(folds.max() + 1)[:, None]).astype(float)
    shares, columns = np.full((len(others), count), 1 / count), np.ascontiguousarray(ratios.T)
    sizes = others.sum(axis=1, keepdims=True) + 1
    # Expectation-maximisation. A pseudo-count of one row keeps a little of every critic.
    for _ in range(ROUNDS):
        step = (shares * ((others / (shares @ columns)) @ ratios) + 1 / count) / sizes
        # Over-relaxation by a half converges faster, and to the same point.
        shares = step * np.sqrt(step / shares)
        shares /= shares.sum(axis=1, keepdims=True)
    return np.vecdot(ratios, shares[folds])


def blended_residuals(residuals: Array, groups: list[slice], source: Array) -> Array:
    """Return the least-squares blend of `residuals`, (predictors, observations, columns).

    Each group of columns has a blend of its own.
    """
    folds, count = _folds(source), len(residuals)
    owner = np.repeat(np.arange(len(groups)), [group.stop - group.start for group in groups])
    members = [np.flatnonzero(folds == fold) for fold in range(folds.max() + 1)]
    parts = [residuals[:, rows] for rows in members]
    grams = np.array([[_gram(part[:, :, group]) for group in groups] for part in parts])
    others = np.array([np.delete(grams, fold, axis=0).sum(axis=0) for fold in range(len(grams))])
    shares = _least_on_simplex(others.reshape(-1, count, count)).reshape(len(grams), -1, count)
    blend = np.empty(residuals.shape[1:])
    for rows, part, mixture in zip(members, parts, shares, strict=True):
        blend[rows] = (part * mixture[owner].T[:, None]).sum(axis=0)
    return blend


def _gram(residuals: Array) -> Array:
    flat = residuals.reshape(len(residuals), -1)
    return flat @ flat.T


def _least_on_simplex(grams: Array) -> Array:
    """Return the shares a that minimise a'Ga for each G, by trying every support."""
    size = grams.shape[1]
    # Scaled one by one, since one predictor's error may be a million times another's.
    lengths = np.sqrt(np.diagonal(grams, axis1=1, axis2=2))
    lengths = lengths.clip(1e-12 * lengths.max(axis=1, keepdims=True) + 1e-150)
    scaled = grams / lengths[:, :, None] / lengths[:, None] + 1e-10 * np.eye(size)
    supports = np.array(list(product((False, True), repeat=size))[1:])
    inverse = (lengths.min(axis=1, keepdims=True) / lengths)[:, None] * supports
    systems = np.where(supports[:, :, None] & supports[:, None], scaled[:, None], np.eye(size))
    trials = np.linalg.solve(systems, inverse[..., None])[..., 0] * inverse
    # The least error on a support is the reciprocal of this sum.
    totals = np.where((trials >= 0).all(axis=2), trials.sum(axis=2), 0.0)
    best = trials[np.arange(len(grams)), totals.argmax(axis=1)]
    return best / best.sum(axis=1, keepdims=True)
