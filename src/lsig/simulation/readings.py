"""A model whose candidates are readings of another's, which may repeat and may follow data.

Correlated noise ties the candidates' first readings together, and their second readings, and so
on. Readings in different turns are independent.
"""

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise import Gaussian, Noise
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import observations_of
from lsig.simulation.sites import turns_of


def covariance_of(noise: Noise) -> Array:
    """Return the covariance of correlated Gaussian noise, and raise `InputError` for any other."""
    if not isinstance(noise, Gaussian) or noise.correlation is None:
        raise InputError("with observations or repeats, correlated noise must be lsig.Gaussian.")
    return noise.correlation * np.outer(noise.settings["sd"], noise.settings["sd"])


def readings(model: GenerativeModel, sites: Array, turns: Array) -> GenerativeModel:
    """The model of a reading of each site in each turn. Those with a negative turn stand alone."""
    view = model.subset(sites)
    if model.noise.correlation is None:
        return view
    data = model.observed or observations_of(model, [])
    past, values = data.sites, data.values
    # Gaussian conditioning: what the data show of their own noise is known of correlated noise.
    joint = covariance_of(data.followed_by(sites).noise(model, np.r_[turns_of(past), turns]))
    seen = len(past)
    gain = np.linalg.solve(joint[:seen, :seen], joint[:seen, seen:])

    def conditioned(predictions: Array) -> Array:
        return predictions[:, sites] + (values - predictions[:, past]) @ gain

    noise = Gaussian(covariance=joint[seen:, seen:] - joint[seen:, :seen] @ gain)
    simulator = model.simulator.mapped(conditioned, model.n)
    return view.derive(simulator=simulator, stated_noise=noise, noise=noise)
