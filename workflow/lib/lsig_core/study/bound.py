"""The log-Sobolev bound on the information that LSIG's picks leave, beside that information."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from lsig_core.arrays import Array, Arrays
from lsig_core.baselines import gaussian_information
from lsig_core.evaluation import Information

COLUMNS = ["k", "trace_bound", "log_determinant_bound", "information_left", "lower", "upper"]


def bounds(score_factor: Array, data_factor: Array, picks: list[int]) -> tuple[float, float]:
    """tr(F S) / 2 and log det(I + F S) / 2 over the unpicked candidates, with S given the picks.

    The first is the paper's bound on I(X; Y | Y_A), with the log-Sobolev constant taken as 1. The
    second is its dimensional form, which is exact for a linear-Gaussian model.
    """
    basis = np.linalg.qr(data_factor[:, picks])[0]
    residuals = data_factor - basis @ (basis.T @ data_factor)
    residuals[:, picks] = 0.0
    # With F = D'D and S = Z'Z, F S has the eigenvalues of B'B for B = D Z'.
    product = score_factor @ residuals.T
    return float((product**2).sum() / 2), gaussian_information(product)


def trial_rows(
    factors: Iterable[Array], picks: list[int], told: Arrays, whole: Information
) -> Iterator[tuple[float, ...]]:
    """For k = 0, 1, ...: both bounds, and what all candidates tell beyond the first k picks.

    `told` has the picks' columns of `information.tsv`, and `whole` is the estimate for all.
    """
    scores, data = (np.asarray(np.linalg.qr(each, mode="r")) for each in factors)
    known = [(0.0, 0.0), *zip(told["lower"], told["upper"], strict=True)]
    for k, (lower, upper) in enumerate(known):
        least, most = whole.lower - upper, whole.upper - lower
        # To first order the two bounds of nested Monte Carlo have opposite biases.
        yield k, *bounds(scores, data, picks[:k]), (least + most) / 2, least, most


def bound_table(rows: Iterable[tuple[float, ...]]) -> pd.DataFrame:
    """Means over the trials' rows, and the standard error of the information that is left."""
    groups = pd.DataFrame(rows, columns=COLUMNS).groupby("k")
    return (
        groups.mean().clip(0).assign(standard_error=groups["information_left"].sem()).reset_index()
    )
