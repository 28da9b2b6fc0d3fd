"""A model whose candidates are readings of another's, which may repeat and may follow data.

Correlated noise ties the candidates' first readings together, and their second readings, and so
on. Readings in different turns are independent.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.noise import Gaussian, Noise
from lsig.simulation.sites import turns_of
from lsig.simulation.workers.hazards import plain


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


def readings(model: Model, sites: Array, turns: Array) -> Model:
    """The first n are the model's own candidates. Those with a negative turn stand alone."""
    view = model.excusing(np.flatnonzero(np.isin(sites, list(model.excused))))
    view.candidates = [model.candidates[site] for site in sites]
    view.faults = {at: model.faults[site] for at, site in enumerate(sites) if site in model.faults}
    view.coordinates = None if model.coordinates is None else model.coordinates[sites]
    view.noise, widen = _noise_and_predictions(model, sites, turns)
    if isinstance(view, Ensemble):
        prior = view.prior
        view.hold(widen(view.table), view.quantity_table)
        view.prior = prior
    elif model.points is not None and model.noise.correlation is None:
        view.points = model.points[sites]
    else:
        view.points, view.forward = None, lambda parameters: widen(model.respond(parameters))
        own, points = plain(model.forward), [] if model.points is None else [model.points]
        vars(view.forward)["lsig_wraps"] = lambda parameters: own(parameters, *map(np.copy, points))
    if model.signal_factor is not None:
        view.signal_factor = widen(model.signal_factor) - widen(np.zeros((1, model.n)))
    return view


def _noise_and_predictions(
    model: Model, sites: Array, turns: Array
) -> tuple[Noise, Callable[[Array], Any]]:
    if model.noise.correlation is None:
        return model.noise.subset(sites), lambda predictions: predictions[:, sites]
    past, values = sites[:0], np.empty(0)
    if model.observed is not None:
        past, values = model.observed.sites, model.observed.values
    # What the data show of their own noise is known of the noise that goes with it.
    joint = covariance_of(noise_of(model.noise, np.r_[past, sites], np.r_[turns_of(past), turns]))
    seen = len(past)
    gain = np.linalg.solve(joint[:seen, :seen], joint[:seen, seen:])
    noise = Gaussian(covariance=joint[seen:, seen:] - joint[seen:, :seen] @ gain)
    return noise, lambda predictions: predictions[:, sites] + (values - predictions[:, past]) @ gain
