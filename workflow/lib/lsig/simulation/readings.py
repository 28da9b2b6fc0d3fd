"""A model whose candidates are readings of another's, which may repeat and may follow data.

Correlated noise ties the candidates' first readings together, and their second readings, and so
on. Readings in different turns are independent.
"""

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise import Gaussian, Noise
from lsig.simulation.model import GenerativeModel
from lsig.simulation.sites import turns_of


def noise_of(noise: Noise, sites: Array, turns: Array) -> Noise:
    """The joint noise of some readings."""
    part = noise.subset(sites)
    if part.correlation is not None:
        part.correlation = part.correlation * (turns[:, None] == turns)
    return part


def covariance_of(noise: Noise) -> Array:
    """Of noise that is correlated."""
    if not isinstance(noise, Gaussian) or noise.correlation is None:
        raise InputError("with observations or repeats, correlated noise must be lsig.Gaussian.")
    return noise.correlation * np.outer(noise.settings["sd"], noise.settings["sd"])


def readings(model: GenerativeModel, sites: Array, turns: Array) -> GenerativeModel:
    """The model of a reading of each site in each turn. Those with a negative turn stand alone."""
    view = model.subset(sites)
    if model.noise.correlation is None:
        return view
    past, values = sites[:0], np.empty(0)
    if model.observed is not None:
        past, values = model.observed.sites, model.observed.values
    # Gaussian conditioning: what the data show of their own noise is known of correlated noise.
    joint = covariance_of(noise_of(model.noise, np.r_[past, sites], np.r_[turns_of(past), turns]))
    seen = len(past)
    gain = np.linalg.solve(joint[:seen, :seen], joint[:seen, seen:])

    def conditioned(predictions: Array) -> Array:
        return predictions[:, sites] + (values - predictions[:, past]) @ gain

    return view.replace(
        noise=Gaussian(covariance=joint[seen:, seen:] - joint[seen:, :seen] @ gain),
        simulator=model.simulator.mapped(conditioned, model.n),
    )
