"""Linear-Gaussian models, and the one of Li, Belhadji and Marzouk (2024)."""

import numpy as np

from lsig.checks import Array, count, number
from lsig.models.model import Model
from lsig.noise import Gaussian


class LinearGaussian(Model):
    """y = G x + noise with x and the noise Gaussian, for which closed forms replace sampling."""

    def __init__(self, operator: Array, prior_covariance: Array, noise_covariance: Array) -> None:
        root = np.linalg.cholesky(prior_covariance).T
        super().__init__(
            prior=lambda size, rng: rng.standard_normal((size, len(root))) @ root,
            forward=lambda x: x @ operator.T,
            noise=Gaussian(covariance=noise_covariance),
            candidates=range(len(operator)),
            coordinates=np.linspace(0, 1, len(operator)),
        )
        self.operator = operator
        self.prior_covariance = prior_covariance
        self.noise_covariance = noise_covariance
        self.parameter_factor, self.signal_factor = root, root @ operator.T
        self.data_covariance = self.signal_factor.T @ self.signal_factor + noise_covariance


def linear_gaussian(
    *,
    n: int = 50,
    d: int = 50,
    forward_amplitude: float = 1.0,
    forward_length: float = 0.1,
    prior_amplitude: float = 1.0,
    prior_length: float | None = None,
    noise_amplitude: float = 0.01,
    noise_length: float | None = None,
) -> LinearGaussian:
    """G and both covariances are ``amplitude * exp(-distance / length)`` on grids in [0, 1].

    The prior's length defaults to 1 / d and the noise's to 1 / n.
    """
    n, d = count("n", n), count("d", d)

    def kernel(name: str, rows: int, columns: int, amplitude: float, length: float | None) -> Array:
        scale = number(f"{name}_length", 1 / rows if length is None else length, positive=True)
        distances = np.abs(np.linspace(0, 1, rows)[:, None] - np.linspace(0, 1, columns))
        return number(f"{name}_amplitude", amplitude, positive=True) * np.exp(-distances / scale)

    return LinearGaussian(
        kernel("forward", n, d, forward_amplitude, forward_length),
        kernel("prior", d, d, prior_amplitude, prior_length),
        kernel("noise", n, n, noise_amplitude, noise_length),
    )
