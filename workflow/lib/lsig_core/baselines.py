"""What the paper compares LSIG with: NMC-greedy, the Gaussian approximation and random choice."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from lsig_core.arrays import Array
from lsig_core.greedy import Gains
from lsig_core.kernel import parallel
from lsig_core.kernel.cholesky import EXHAUSTED, Conditioner
from lsig_core.kernel.products import covariance_factor, orthonormal_basis, times


def nmc_gains(
    information: Callable[[list[int]], float], picks: Sequence[int], among: Iterable[int], n: int
) -> Array:
    """NMC-greedy (Equation 4): one estimate of I(X; Y_{A + i}) for each candidate i `among` n.

    The equation also subtracts I(X; Y_A), which is the same for every candidate.
    """
    gains = np.full(n, -np.inf)
    for candidate in among:
        gains[candidate] = information([*picks, int(candidate)])
    return gains


def regression_factors(parameters: Array, observations: Array) -> tuple[Array, Array]:
    """From joint draws, factors of Cov(Y) - Cov(Y | X) and of Cov(Y | X) (Equations 25 and 26).

    The second overwrites the observations, which may be large.
    """
    basis = orthonormal_basis(covariance_factor(parameters))
    data = covariance_factor(observations, out=observations)
    # The covariance of Y given X is that of the residuals of Y regressed on X.
    explained = times(basis.T, data)

    def deflate(strip: slice) -> None:
        data[:, strip] -= basis @ explained[:, strip]

    list(parallel.each(deflate, parallel.strips(data.shape[1])))
    return explained, data


def gaussian_approximation_gains(explained: Array, residuals: Array) -> Gains:
    """The Gaussian approximation (Algorithm 2), from the `regression_factors`.

    A pick multiplies each determinant of line 5 by its own conditional variance, so two pivoted
    Cholesky factorisations give all the gains.
    """
    residual = Conditioner(residuals)
    total = Conditioner(explained, residual)
    return lambda picks: gaussian_gains(total.given(picks), residual.given(picks))


def exact_gains(signal: Array, noise: Array) -> Gains:
    """Standard greedy selection for a linear-Gaussian model, where Algorithm 2 is exact.

    `signal` is a factor of the covariance of G X, and `noise` is the noise's covariance.
    """
    return gaussian_approximation_gains(signal, np.linalg.cholesky(noise).T)


def gaussian_gains(variance: Array, residual: Array | float) -> Array:
    """I(X; Y_i | Y_A) for jointly Gaussian X and Y (Equation 5).

    It is half the log of Var(Y_i | Y_A) over Var(Y_i | Y_A, X).
    """
    noise = np.maximum(residual, EXHAUSTED**2 * variance)
    ratio = np.divide(variance, noise, out=np.ones_like(variance), where=noise > 0)
    return np.log(np.maximum(ratio, 1.0)) / 2


def gaussian_information(signal: Array) -> float:
    """I(X; Y_A) = log det(I + A'A) / 2 for a linear-Gaussian model (Equation 24).

    `signal` is a factor A of the covariance of G X at the picks, on a scale where the noise is
    independent with variance 1.
    """
    spectrum = np.linalg.eigvalsh(signal.T @ signal)
    if spectrum[-1] > 1e9:
        # Squaring has drowned the weak directions in the rounding of the strong.
        spectrum = np.linalg.svd(signal, compute_uv=False) ** 2
    return float(np.log1p(np.maximum(spectrum, 0.0)).sum() / 2)


def random_gains(n: int, rng: np.random.Generator) -> Gains:
    """Random selection: the first k of one random order are a uniformly random subset."""
    priorities = rng.random(n)
    return lambda picks: priorities
