"""Problems on which the methods are compared. `config/benchmark.yaml` runs those of `VARIED`."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from runpy import run_path
from typing import NamedTuple

import numpy as np

import lsig
from lsig.checks import Array

EXAMPLES = Path(__file__).parents[1] / "config" / "examples"
BLOOD = run_path(str(EXAMPLES / "blood_sampling.py"))

BEST_KNOWN = {"epidemic": list(range(10, 20)), "spatial_poisson": [0, 1, 2, 3, 5, 6, 7, 10, 11, 12]}
# Overstall and Woods (2017), in hours.
PUBLISHED_TIMES = np.concatenate(
    [
        [0.185, 0.439, 0.692, 0.942, 1.216, 4.513, 4.764, 5.015],
        [5.890, 12.769, 20.566, 22.067, 23.248, 23.498, 23.949],
    ]
)


class Problem(NamedTuple):
    """With `rows`, the methods see a table of that many simulations; the model judges."""

    model: lsig.Model
    k: int
    rows: int | None = None


def normal(d: int) -> Callable[[int, np.random.Generator], Array]:
    return lambda size, rng: rng.standard_normal((size, d))


def field(n: int, modes: int, length: float) -> Array:
    """Smooth basis functions on n points, scaled to a variance of 1 at each."""
    distances = np.linspace(0, 1, n) - np.linspace(0, 1, modes)[:, None]
    basis = np.exp(-((distances / length) ** 2) / 2)
    return basis / np.linalg.norm(basis, axis=0)


def blood_with_published_times() -> lsig.Model:
    """The example's 96 times and then the published 15, so that both share samples."""
    hours = np.concatenate([BLOOD["HOURS"], PUBLISHED_TIMES])
    return lsig.Model(
        BLOOD["prior"], lambda x: BLOOD["concentration"](x, hours), BLOOD["model"].noise
    )


def oscillator(n: int) -> lsig.Model:
    """An unknown frequency: late samples are precise but leave several modes."""
    times = np.linspace(0.1, 6, n)
    return lsig.Model(
        lambda size, rng: rng.uniform(0.5, 4, (size, 1)),
        lambda frequency: np.sin(frequency * times),
        lsig.Gaussian(sd=0.3),
    )


def two_regimes(n: int) -> lsig.Model:
    """Half the candidates shout which of two regimes holds; the rest whisper the details."""
    basis = field(n - n // 2, 5, 0.15)
    loudness = np.linspace(5, 30, n // 2)
    return lsig.Model(
        normal(6),
        lambda x: np.hstack([np.sign(x[:, :1]) * loudness, x[:, 1:] @ basis]),
        lsig.Gaussian(sd=0.8),
    )


def rare_spikes(n: int) -> lsig.Model:
    """Half the candidates have a large variance, all of it from events of probability 1%."""
    half = n // 2
    basis = field(n - half, 6, 0.12)
    return lsig.Model(
        normal(half + 6),
        lambda x: np.hstack([60.0 * (x[:, :half] > 2.33), x[:, half:] @ basis]),
        lsig.Gaussian(sd=1.0),
    )


def counts(n: int, level: float, noise: lsig.Noise) -> lsig.Model:
    basis, exposure = field(n, 8, 0.1), level * (0.3 + np.sin(np.linspace(0, 5, n)) ** 2)
    return lsig.Model(normal(8), lambda x: exposure * np.exp(x @ basis), noise)


def saturating(n: int, d: int, sd: float) -> lsig.Model:
    basis = field(n, d, 2 / d) * np.linspace(0.3, 2, n)
    return lsig.Model(normal(d), lambda x: np.tanh(x @ basis + 0.5), lsig.Gaussian(sd=sd))


def correlated(n: int) -> lsig.Model:
    """Noise so correlated that a candidate with no signal is worth having as a reference."""
    places = np.linspace(0, 1, n)
    covariance = 0.5 * np.exp(-np.abs(places - places[:, None]) / 0.4) + 0.02 * np.eye(n)
    return lsig.Model(
        normal(2),
        lambda x: np.exp(0.3 * x[:, :1] - ((places - 0.5 - 0.12 * x[:, 1:]) / 0.15) ** 2),
        lsig.Gaussian(covariance=covariance),
    )


def decay(n: int) -> lsig.Model:
    times = np.geomspace(0.05, 8, n)

    def forward(x: Array) -> Array:
        size, fast, slow = np.exp(0.4 * x).T[:, :, None]
        return size * (np.exp(-3 * fast * times) + 0.2 * np.exp(-0.2 * slow * times))

    return lsig.Model(normal(3), forward, lsig.LogNormal(sd=0.3))


@cache
def plume_simulator() -> Callable[[int, np.random.Generator], Array]:
    """It is loaded only when it is needed, since it imports pandas."""
    code = run_path(str(EXAMPLES / "simulate_plume.py"))
    sites = code["sites"]()
    return lambda size, rng: code["concentrations"](sites, code["leaks"](size, rng)).to_numpy()


def plume() -> lsig.Model:
    return lsig.Model(
        lambda size, rng: plume_simulator()(size, rng),
        lambda ppm: ppm,
        lsig.Gaussian(sd=1.0, relative_sd=0.1),
    )


BLOOD_SAMPLING = BLOOD["model"]
OSCILLATOR = oscillator(60)
TWO_REGIMES = two_regimes(40)
RARE_SPIKES = rare_spikes(40)
LOW_COUNTS = counts(40, 0.15, lsig.Poisson())
OVERDISPERSED_COUNTS = counts(40, 10, lsig.NegativeBinomial(0.5))
MANY_PARAMETERS = saturating(150, 200, 0.7)
CORRELATED_NOISE = correlated(40)
LOGNORMAL_DECAY = decay(40)
PLUME = plume()
SATURATING = saturating(60, 12, 0.5)
COUNTS = counts(40, 2, lsig.Poisson())

VARIED = {
    "epidemic": Problem(lsig.models.epidemic(), 10),
    "spatial Poisson": Problem(lsig.models.spatial_poisson(), 10),
    "blood sampling": Problem(BLOOD_SAMPLING, 15),
    "oscillator (multimodal)": Problem(OSCILLATOR, 5),
    "two regimes (multimodal)": Problem(TWO_REGIMES, 6),
    "rare spikes": Problem(RARE_SPIKES, 5),
    "low counts": Problem(LOW_COUNTS, 8),
    "overdispersed counts": Problem(OVERDISPERSED_COUNTS, 6),
    "200 parameters": Problem(MANY_PARAMETERS, 10),
    "correlated noise": Problem(CORRELATED_NOISE, 6),
    "log-normal decay": Problem(LOGNORMAL_DECAY, 6),
    "plume, 2,000 rows": Problem(PLUME, 6, rows=2000),
    "saturating, 40 rows": Problem(SATURATING, 5, rows=40),
    "counts, 150 rows": Problem(COUNTS, 5, rows=150),
}
SMALL = {
    "epidemic": Problem(lsig.models.epidemic(n=12), 3),
    "spatial Poisson": Problem(lsig.models.spatial_poisson(side=3, cells_per_side=3), 4),
    "oscillator": Problem(oscillator(12), 3),
    "two regimes": Problem(two_regimes(10), 4),
    "correlated noise": Problem(correlated(12), 3),
}
