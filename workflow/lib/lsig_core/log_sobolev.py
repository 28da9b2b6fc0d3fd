"""Log-Sobolev greedy design, LSIG (Algorithm 1).

A log-Sobolev inequality bounds the information that the unpicked candidates still hold. The pick
that lowers the bound most has the largest entry of diag(F S) (Equation 16). F is the mean outer
product of the posterior scores, and S is the covariance of Y given the picks.

No n x n matrix is formed: F and S are held as factors, F = D'D and S = Z'Z.
"""

from collections.abc import Sequence

import numpy as np

from lsig_core.accounting import charge
from lsig_core.arrays import Array
from lsig_core.greedy import Gains
from lsig_core.kernel import parallel
from lsig_core.kernel.cholesky import Conditioner
from lsig_core.kernel.products import covariance_factor, times, times_transposed


def sampled_factors(scores: Array, observations: Array) -> tuple[Array, Array]:
    """D and Z from the scores and observations of M joint draws (lines 6 and 7).

    The scores are scaled in place, since they may fill much of the memory.
    """
    return np.divide(scores, np.sqrt(len(scores)), out=scores), covariance_factor(observations)


def exact_factors(signal: Array, noise: Array) -> tuple[Array, Array]:
    """D and Z for Y = G X + noise, where F = inv(noise) - inv(S) (Section 7.1, Equation 20).

    `signal` is a factor A of the covariance of G X, and `noise` is the noise's covariance.
    """
    # By Woodbury's identity F = B' inv(I + B A') B with B = A inv(noise), so nothing cancels.
    weighted = np.linalg.solve(noise, signal.T).T
    root = np.linalg.cholesky(np.eye(len(signal)) + weighted @ signal.T)
    return np.linalg.solve(root, weighted), np.vstack([signal, np.linalg.cholesky(noise).T])


def log_sobolev_gains(score_factor: Array, data_factor: Array) -> Gains:
    """diag(F S) as the picks grow (Equation 16; lines 8 to 13).

    Conditioning on a pick takes u u' from S, where u is the pick's Cholesky column (line 12). So
    the diagonal loses u * (F u). The pick's row and column of S become zero, which also drops it
    from F (line 11).
    """
    covariance, conditioned = Conditioner(data_factor), 0
    diagonal = _diagonal_of_product(score_factor, data_factor)
    diagonal[~score_factor.any(axis=0)] = -np.inf

    def gains(picks: Sequence[int]) -> Array:
        nonlocal conditioned
        covariance.given(picks)
        for column in covariance.columns[conditioned : len(picks)]:
            diagonal[:] -= column * times(times_transposed(score_factor, column), score_factor)
        conditioned = len(picks)
        # The diagonal is a signal-to-noise ratio. This keeps its order, and puts it on the
        # scale of nats, on which it can be weighed against a cost.
        return np.sign(diagonal) * np.log1p(np.abs(diagonal)) / 2

    return gains


def logarithm_gains(signal: Array, noise: Array, picks: Sequence[int]) -> Array:
    """Half the diagonal of log(P S), the paper's other rule for linear models (Equation 21).

    P is the unpicked candidates' block of the noise's precision. With P = R R', P S is similar to
    the symmetric R' S R, whose eigenvectors give the logarithm.
    """
    total, known = signal.T @ signal + noise, list(picks)
    total -= total[:, known] @ np.linalg.solve(total[np.ix_(known, known)], total[known])
    rest = np.delete(np.arange(len(noise)), known)
    root = np.linalg.cholesky(np.linalg.inv(noise)[np.ix_(rest, rest)])
    values, vectors = np.linalg.eigh(root.T @ total[np.ix_(rest, rest)] @ root)
    gains = np.zeros(len(noise))
    # No eigenvalue is below 1, but for rounding.
    gains[rest] = (root @ vectors) * np.linalg.solve(root.T, vectors) @ np.log(values.clip(1)) / 2
    return gains


def _diagonal_of_product(scores: Array, data: Array) -> Array:
    """diag(D'D Z'Z), by whichever order of the products needs less work."""
    n = scores.shape[1]
    if n <= len(scores):
        # The paper's count of operations starts from F and S.
        charge(multiplications=n * n)
        return np.vecdot(scores.T @ scores, data.T @ data)
    cross = times_transposed(scores, data)
    charge(multiplications=cross.size * n)
    parts = parallel.each(
        lambda strip: np.einsum("ij,ij->j", scores[:, strip], cross @ data[:, strip]),
        parallel.strips(n),
    )
    return np.concatenate(list(parts))
