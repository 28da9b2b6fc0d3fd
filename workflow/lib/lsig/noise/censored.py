"""An instrument that cannot read below one limit, or above another."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NoReturn, Self

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError
from lsig.names import labelled
from lsig.noise.base import Noise
from lsig.noise.gaussian import Gaussian
from lsig.noise.lognormal import LogNormal

SIDES = {"lower": 1.0, "upper": -1.0}
# The names by which flags, config keys and a candidates table know the two limits.
LIMITS = {"detection_limit": "lower", "saturation_limit": "upper"}


class Censored(Noise):
    """Gaussian or log-normal noise, whose readings stop at `lower` and at `upper`.

    A reading at or past a limit says only that the value is there or beyond it. Each limit is
    one number or one for each candidate.
    """

    has_scores = False

    def __init__(self, noise: Noise, lower: Any = None, upper: Any = None) -> None:
        super().__init__()
        if not isinstance(noise, Gaussian | LogNormal) or noise.correlation is not None:
            raise InputError(
                f"limits need independent Gaussian or log-normal noise, not {noise!r}."
            )
        self.noise, self.domain = noise, noise.domain
        self.settings, self._labels = dict(noise.settings), dict(noise._labels)
        for name, limit in (("lower", lower), ("upper", upper)):
            if limit is not None:
                self._labels[name], raw = labelled(limit)
                self.settings[name] = finite_array(name, raw).copy()
                if self.settings[name].ndim > 1:
                    raise InputError(f"{name} must be one number, or one for each candidate.")
                if noise.impossible(self.settings[name]).any():
                    raise InputError(f"under log-normal noise, {name} must be above 0.")
        if not self.limits:
            raise InputError("Censored needs a lower limit, an upper one, or both.")
        if all(each.ndim == 0 for each in self.limits.values()):
            self._check_order()

    @classmethod
    def unchecked(cls, noise: Noise, limits: Mapping[str, Array]) -> Self:
        """With limits that are known to be valid. They are infinite where a reading has none."""
        whole = cls(noise, upper=1.0)
        whole.settings = noise.settings | dict(limits)
        return whole

    @property
    def limits(self) -> dict[str, Array]:
        """The lower limit, the upper one, or both, by name."""
        return {name: self.settings[name] for name in SIDES if name in self.settings}

    def _check_order(self) -> None:
        if len(self.limits) == 2 and (self.settings["lower"] >= self.settings["upper"]).any():
            raise InputError("the lower limit must be below the upper one.")

    def clipped(self, values: Array) -> Array:
        """What the instrument shows for these values."""
        return np.clip(values, self.settings.get("lower"), self.settings.get("upper"))

    def _distance(self, predictions: Array, limit: Array) -> Array:
        """From a limit up to the predictions, in standard deviations."""
        if isinstance(self.noise, LogNormal):
            logs = np.log(limit, out=np.full(limit.shape, -np.inf), where=limit > 0)
            return (np.log(predictions) - logs) / self.noise.settings["sd"]
        return (predictions - limit) / self.noise._level(predictions)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return self.clipped(self.noise.sample(predictions, rng))

    def variance(self, predictions: Array) -> Array:
        """Of a reading that is within the limits."""
        return self.noise.variance(predictions)

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        past = [SIDES[name] * (observations - limit) <= 0 for name, limit in self.limits.items()]
        inside = 1.0 - np.any(past, axis=0)
        within = self.noise.statistics(self.clipped(observations), centre)
        return [*(inside * each for each in within), inside, *(1.0 * each for each in past)]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        from scipy.special import log_ndtr

        within, shares = self.noise.natural(predictions, centre)
        chances = [
            log_ndtr(-SIDES[name] * self._distance(predictions, limit)).clip(-1e290)
            for name, limit in self.limits.items()
        ]
        return [*within, -shares, *chances], np.zeros(predictions.shape)

    def features(self, observations: Array, centre: Array) -> Array:
        return self.noise.features(self.clipped(observations), centre)

    def slopes(self, observations: Array, centre: Array) -> NoReturn:
        raise InputError("a reading at a limit has no score, so censored noise has none.")

    def stabilise(self, predictions: Array) -> Array:
        limits = [np.broadcast_to(each, predictions.shape[1:]) for each in self.limits.values()]
        if not np.isfinite(limits).all():
            # Only observed data lack some limits, and for them this scale only guides proposals.
            return self.noise.stabilise(predictions)
        plain = self.noise.stabilise(np.vstack([predictions, *limits]))
        stable, ends = (
            plain[: len(predictions)],
            dict(zip(self.limits, plain[len(predictions) :], strict=True)),
        )
        above = _softened(stable - ends["lower"]) if "lower" in ends else stable
        if "upper" not in ends:
            return above
        # Far past either limit it must be flat, with no difference of large numbers.
        span = ends["upper"] - ends["lower"] if "lower" in ends else 0.0
        below = span - _softened(ends["upper"] - stable)
        return np.minimum(above, below.clip(span / 2)) if "lower" in ends else below

    def standardise(self, predictions: Array) -> Array:
        return self.stabilise(predictions)

    def outside(self, predictions: Array) -> Array:
        return self.noise.outside(predictions)

    def impossible(self, observations: Array) -> Array:
        return self.noise.impossible(self.clipped(observations))

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        part = super().subset(columns)
        part.noise = self.noise.subset(columns)
        return part

    def matched(self, names: Sequence[Any]) -> Self:
        whole = super().matched(names)
        whole.noise = self.noise.matched(names)
        whole._check_order()
        return whole

    def __repr__(self) -> str:
        shown = (
            f"{name}={each:g}" if not each.ndim else f"{name}=<one for each candidate>"
            for name, each in self.limits.items()
        )
        return f"Censored({self.noise!r}, {', '.join(shown)})"


def censored(noise: Noise, limits: Mapping[str, Any]) -> Noise:
    """The noise with any of `LIMITS` that are given, in place of those that it has."""
    given = {side: limits[name] for name, side in LIMITS.items() if limits.get(name) is not None}
    if isinstance(noise, Censored):
        given = noise.limits | given
        noise = noise.noise
    return Censored(noise, **given) if given else noise


@cache
def _scale() -> tuple[Array, Array]:
    """The integral of the root of a censored normal's Fisher information, by distance inside."""
    from scipy.special import log_ndtr, ndtr

    inside = np.linspace(-8, 8, 801)
    density = np.exp(-(inside**2) / 2) / np.sqrt(2 * np.pi)
    root = np.sqrt(ndtr(inside) - inside * density + density**2 * np.exp(-log_ndtr(-inside)))
    return inside, np.r_[0, np.cumsum((root[1:] + root[:-1]) / 2 * np.diff(inside))]


def _softened(inside: Array) -> Array:
    grid, scale = _scale()
    return np.interp(inside, grid, scale) + (inside - grid[-1]).clip(0)
