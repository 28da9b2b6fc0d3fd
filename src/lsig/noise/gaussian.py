"""Gaussian noise: constant, growing with the signal, or correlated."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError
from lsig.names import in_candidate_order, labelled
from lsig.noise.base import RESOLUTION, Noise, normal_tail, root_mean_square
from lsig.noise.rules import Formula, Scope, is_rule
from lsig.noise.varying import VaryingNormal
from lsig_core.likelihoods import gaussian_natural


class Gaussian(Noise):
    """Additive Gaussian noise around the prediction m.

    ::

        y ~ Normal(m, sd**2 + (relative_sd * m)**2),  or  y ~ Normal(m, covariance)

    Parameters
    ----------
    sd, relative_sd : float, one for each candidate, name or function
        The constant part of the standard deviation, and the part in proportion to m. Give either
        or both. A name is that of a parameter or a quantity. A function takes those, coordinates
        and ``prediction``, by name.
    covariance : (n, n) array
        The covariance of correlated noise, in place of `sd` and `relative_sd`.

    Examples
    --------
    >>> noise = lsig.Gaussian(sd=3, relative_sd=0.1)
    >>> noise.variance(np.array([[0.0, 40.0]])).round(6).tolist()
    [[9.0, 25.0]]

    An unknown noise level is a parameter of the model, given by its name.

    >>> lsig.Gaussian(sd="sigma")
    Gaussian(sd='sigma')
    """

    domain = "such that the noise is above 0 and above 1e-14 of the prediction; raise sd"

    def __init__(self, sd: Any = None, relative_sd: Any = None, covariance: Any = None) -> None:
        super().__init__()
        if (covariance is None) == (sd is None and relative_sd is None):
            raise InputError("Gaussian noise needs sd, relative_sd or both, or a covariance alone.")
        if is_rule(covariance):
            raise InputError("covariance must be a matrix. Only sd and relative_sd can vary.")
        if covariance is not None:
            labels, matrix = labelled(covariance)
            if isinstance(labels, list) and hasattr(covariance, "columns"):
                columns = list(covariance.columns)
                matrix = in_candidate_order("covariance", columns, matrix.T, labels).T
            sd, self.correlation = _split(finite_array("covariance", matrix))
        self.keep("sd", 0.0 if sd is None else sd, zero=relative_sd is not None)
        if covariance is not None:
            self._labels["sd"] = labels
        if relative_sd is not None:
            self.keep("relative_sd", relative_sd, zero=sd is not None)
            if not self.settings["relative_sd"].any():
                del self.settings["relative_sd"]
                self.keep("sd", sd)

    @property
    def _grows(self) -> bool:
        return "relative_sd" in self.settings

    @property
    def is_normal(self) -> bool:
        # A user's subclass may be anything.
        return type(self) is Gaussian

    @property
    def is_additive(self) -> bool:
        return self.is_normal and not self._grows

    is_constant_gaussian = is_additive

    def varying(self, formulas: Mapping[str, Formula], scope: Scope) -> Noise:
        return (VaryingNormal if self.is_normal else Noise.varying)(self, formulas, scope)

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        return normal_tail(side * (limit - predictions) / self._level(predictions))

    def for_outputs(self, points: int, outputs: int) -> Noise:
        """Return noise that is correlated between points, and independent between outputs."""
        whole = self.subset(np.arange(points).repeat(outputs))
        if self.correlation is not None:
            whole.correlation = np.kron(self.correlation, np.eye(outputs))
        return whole

    @cached_property
    def _root(self) -> Array:
        assert self.correlation is not None
        return np.linalg.cholesky(self.correlation)

    @cached_property
    def _precision(self) -> Array:
        assert self.correlation is not None
        return np.linalg.inv(self.correlation)

    def _level(self, predictions: Array) -> Array:
        if not self._grows:
            return self.settings["sd"]
        sd, growing = self.settings["sd"], self.settings["relative_sd"] * predictions
        # hypot is many times slower, and needed only where a square is out of range.
        if sd.min() > 0 and growing.size and -1e150 < growing.min() <= growing.max() < 1e150:
            growing *= growing
            growing += sd * sd
            return np.sqrt(growing, out=growing)
        return np.hypot(sd, growing)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        draws = rng.standard_normal(predictions.shape)
        if self.correlation is not None:
            draws = draws @ self._root.T
        draws *= self._level(predictions)
        draws += predictions
        return draws

    def variance(self, predictions: Array) -> Array:
        return np.broadcast_to(self._level(predictions) ** 2, predictions.shape)

    def _origin(self, centre: Array, unit: Array) -> Array:
        """Return the value that readings are measured from: the centre, or else 0.

        Noise that shrinks with the prediction resolves values far nearer 0 than the centre.
        Measured from the centre, those would cancel.
        """
        if not self._grows:
            return centre
        proportional = self.settings["sd"] < 1e-3 * unit
        return np.where(proportional & (self.settings["relative_sd"] >= 1e-4), 0.0, centre)

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        unit = self._level(centre)
        scaled = (observations - self._origin(centre, unit)) / unit
        return [scaled, scaled**2] if self._grows else [scaled]

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        unit = self._level(centre)
        if not self._grows:
            return [1 / unit]
        return [1 / unit, 2 * self.statistics(observations, centre)[0] / unit]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        unit, level = self._level(centre), self._level(predictions)
        origin = self._origin(centre, unit)
        scaled = (predictions - origin) / level
        if self._grows:
            sharpness = unit / level
            # The 1 cancels from every ratio, and keeps the term small near the centre.
            quadratic = ((origin == centre) - sharpness**2) / 2
            return [scaled * sharpness, quadratic], scaled**2 / 2 - np.log(sharpness)
        precision = None if self.correlation is None else self._precision
        linear, partition = gaussian_natural(scaled, precision)
        return [linear], partition

    def standardise(self, predictions: Array) -> Array:
        if not self._grows:
            return predictions / self.settings["sd"]
        return predictions / root_mean_square(self._level(predictions))

    def stabilise(self, predictions: Array) -> Array:
        if not self._grows:
            return self.standardise(predictions)
        sd, growth = self.settings["sd"], np.maximum(self.settings["relative_sd"], 1e-12)
        # The integral of 1 / level, kept finite where either setting is zero.
        floor = sd
        if sd.min() <= 0:
            floor = np.where(sd > 0, sd, 1e-3 * self._level(predictions).min(axis=0))
        largest = np.maximum(predictions.max(axis=0), -predictions.min(axis=0))
        stable = predictions / (np.maximum(floor, 1e-300 * largest.clip(1e-20)) / growth)
        np.arcsinh(stable, out=stable)
        stable /= growth
        return stable

    def outside(self, predictions: Array) -> Array:
        if self.settings["sd"].min() > RESOLUTION * max(predictions.max(), -predictions.min()):
            return super().outside(predictions)
        return self._level(predictions) <= RESOLUTION * np.abs(predictions)

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        part = super().subset(columns)
        part._correlate(self.correlation, columns)
        return part

    def matched(self, names: Sequence[Any]) -> Self:
        if self.correlation is None:
            return super().matched(names)
        rows = np.arange(len(self.correlation))
        order = in_candidate_order("covariance", self._labels.get("sd"), rows, names)
        whole = super().matched(names)
        whole._correlate(self.correlation, order)
        return whole

    def _correlate(self, correlation: Array | None, columns: Sequence[int] | Array | slice) -> None:
        if correlation is not None:
            kept = np.arange(len(correlation))[columns]
            self.correlation = correlation[np.ix_(kept, kept)]
            vars(self).pop("_root", None)
            vars(self).pop("_precision", None)

    def __repr__(self) -> str:
        if self.correlation is None:
            return super().__repr__()
        return "Gaussian(covariance=<{0} x {0}>)".format(len(self.correlation))


def _split(covariance: Array) -> tuple[Array, Array]:
    """Return a covariance's standard deviations and correlation, or raise `InputError`."""
    if covariance.ndim != 2 or covariance.shape[0] != covariance.shape[1] or not covariance.size:
        raise InputError(f"covariance must be a square matrix, not of shape {covariance.shape}.")
    if (np.diag(covariance) <= 0).any():
        raise InputError("covariance must have a positive diagonal.")
    sd = np.sqrt(np.diag(covariance))
    correlation = covariance / sd / sd[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-8):
        raise InputError("covariance must be symmetric.")
    try:
        definite = np.diag(np.linalg.cholesky(correlation)).min() > 1e-6
    except np.linalg.LinAlgError:
        definite = False
    if not definite:
        raise InputError("covariance must be positive definite. Add a little to its diagonal.")
    return sd, (correlation + correlation.T) / 2
