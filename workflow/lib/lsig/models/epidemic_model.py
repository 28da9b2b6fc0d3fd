"""The epidemic model of Li, Belhadji and Marzouk (2024)."""

from functools import partial

import numpy as np

from lsig.checks import count, finite_array, number
from lsig.models.model import Model
from lsig.noise import Binomial
from lsig.simulation.priors import lognormal_density


def epidemic(
    *,
    population: int = 100,
    end_time: float = 5.0,
    n: int = 50,
    log_rate_mean: float = 0.0,
    log_rate_sd: float = 0.25,
) -> Model:
    """When to count the infected, to learn a log-normal infection rate x.

    The count at time t is Binomial(population, 1 - exp(-x t)). The n times are evenly
    spaced up to `end_time`, and leave out 0, where the count is always 0.
    """
    n = count("n", n)
    times = number("end_time", end_time, positive=True) * np.arange(1, n + 1) / n
    mean = float(finite_array("log_rate_mean", log_rate_mean))
    sd = number("log_rate_sd", log_rate_sd, positive=True)
    return Model(
        prior=lambda size, rng: rng.lognormal(mean, sd, (size, 1)),
        forward=lambda rate: 1 - np.exp(rate * -times),
        noise=Binomial(trials=count("population", population)),
        candidates=[float(f"{time:.10g}") for time in times],
        coordinates=times,
        log_prior=partial(lognormal_density, mean, np.array([[sd]])),
        axes=["Time (model time units)"],
    )
