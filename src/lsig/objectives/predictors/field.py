"""A field of many candidates, as its leading principal components and a remainder."""

import numpy as np

from lsig.checks import Array

PATTERN_ROWS = 2000


def leading_patterns(centred: Array, most: int) -> Array:
    """Return up to `most` orthonormal columns that hold about as much of the rows as any could.

    For a large field this is the randomised method of Halko, Martinsson and Tropp (2011).
    """
    rows = centred[:PATTERN_ROWS] if centred.shape[1] > 2 * most else centred
    if rows.shape[1] <= 2 * most:
        return np.linalg.eigh(rows.T @ rows)[1][:, ::-1][:, :most]
    if len(rows) > 2 * most:
        mixes = np.random.default_rng(0).standard_normal((rows.shape[1], most + 16))
        for _ in range(2):
            mixes = rows.T @ np.linalg.qr(rows @ mixes)[0]
        rows = mixes.T
    return np.linalg.svd(rows, full_matrices=False)[2][:most].T


class PrincipalComponents:
    """A field's leading patterns, for any predictor, and a remainder, for a linear one."""

    PATTERNS = 32

    def __init__(self, train: Array, test: Array) -> None:
        mean = train.mean(axis=0)
        found = leading_patterns(train - mean, self.PATTERNS)
        # Every fold has as many, so that their forecasts can stand in one array.
        self.patterns = np.pad(found, ((0, 0), (0, min(self.PATTERNS, len(mean)) - found.shape[1])))
        self.train, self.test = ((rows - mean) @ self.patterns for rows in (train, test))
        self.train_remainder = train - mean - self.train @ self.patterns.T
        self.test_remainder = test - mean - self.test @ self.patterns.T
