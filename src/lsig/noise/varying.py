"""Likelihoods whose settings differ from draw to draw, as when the noise level is unknown."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.noise.base import RESOLUTION, Noise, normal_tail, root_mean_square
from lsig.noise.rules import PREDICTION, Formula, Scope

# For the variance-stabilising transform: bins of predictions, from about this many rows each.
BINS, ROWS_PER_BIN = 8, 128


class Varying(Noise):
    """Noise whose settings differ from draw to draw.

    Its predictions are structured arrays, with a field for each of the `formulas`. A formula's
    setting is NaN, except where an observation states its own.
    """

    def __init__(self, family: Noise, formulas: Mapping[str, Formula], scope: Scope) -> None:
        super().__init__()
        self._family, self._formulas, self._constants = family, formulas, scope.constants
        self.settings, self._labels = dict(family.settings), dict(family._labels)
        self.domain, self.readings = family.domain, family.readings
        used = dict.fromkeys([*self._names, *(n for each in formulas.values() for n in each.names)])
        self._needs = tuple(name for name in used if name in scope.drawn)
        self._coordinates = {name: each for name, each in scope.coordinates.items() if name in used}

    @property
    def _names(self) -> Sequence[str]:
        """The names that the noise uses other than through its formulas."""
        return ()

    @abstractmethod
    def moments(self, predictions: Array) -> tuple[Array, Array]:
        """Return a reading's location and spread, on the scale on which noise is added."""

    def _scaled(self, values: Array) -> Array:
        """Return predictions or observations on the scale on which the noise is added."""
        return values

    @property
    def needs(self) -> tuple[str, ...]:
        return self._needs

    @property
    def fields(self) -> tuple[str, ...]:
        return (PREDICTION, *self._formulas)

    def bind(self, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        bound = np.empty(predictions.shape, [(name, float) for name in self.fields])
        bound[PREDICTION], named = predictions, self._named(predictions, drawn)
        for name, formula in self._formulas.items():
            bound[name] = formula(named, predictions.shape)
        return bound

    def _named(self, predictions: Array, drawn: Mapping[str, Array]) -> dict[str, Any]:
        columns = {name: drawn[name][:, None] for name in self._needs}
        return {PREDICTION: predictions.copy(), **self._constants, **self._coordinates, **columns}

    def _settings(self, predictions: Array) -> dict[str, Array]:
        """Return each setting by name, as an array that broadcasts with the predictions."""
        found = dict(self.settings)
        for name in self._formulas:
            own = found.get(name, np.array(np.nan))
            is_stated = ~np.isnan(own)
            drawn = predictions[name]
            found[name] = np.where(is_stated, own, drawn) if is_stated.any() else drawn
        return found

    def _invalid(self, predictions: Array) -> dict[str, Array]:
        """Return, by setting, a mask of the values that the family cannot take."""
        found, settings = {}, self._settings(predictions)
        for name in self._formulas.keys() & self.settings.keys():
            least = 0.0 if self._formulas[name].rule.zero else 1e-100
            found[name] = ~((settings[name] >= least) & (settings[name] <= 1e100))
        return found

    def outside(self, predictions: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.any([self._unusable(predictions), *self._invalid(predictions).values()], 0)

    @abstractmethod
    def _unusable(self, predictions: Array) -> Array:
        """Return a mask of where valid settings and a prediction still make no likelihood."""

    def fault(self, prediction: Array) -> str:
        for name, invalid in self._invalid(prediction).items():
            if invalid.any():
                return (
                    f"the noise's {name}, {self._formulas[name].rule}, is "
                    f"{prediction[name].item():g}, but must be above 0 for every draw."
                )
        values = ", ".join(f"{name} {prediction[name].item():g}" for name in self.fields)
        return f"{self!r} is no valid likelihood for the {values}."

    def variance(self, predictions: Array) -> Array:
        return self.moments(predictions)[1] ** 2

    def features(self, observations: Array, centre: Array) -> Array:
        location, spread = self.moments(centre)
        return (self._scaled(observations) - location) / np.where(spread > 0, spread, 1.0)

    def extremes(self, predictions: Array) -> Array:
        # A few draws with next to no noise are usual, and must not stand for all.
        return self._typical(predictions)[0][[0, -1]]

    def changes(self, here: Array, there: Array) -> Array:
        """Return changes of location and spread, in the Fisher metric of a normal density."""
        (location, spread), (moved, widened) = self.moments(here), self.moments(there)
        spread, widened = spread.clip(1e-150), widened.clip(1e-150)
        return np.stack([(moved - location) / spread, 2**0.5 * np.log(widened / spread)], axis=2)

    def _typical(self, predictions: Array) -> tuple[Array, Array]:
        """Return every field's median in bins of the predictions, and the bins' inner edges."""
        bins = BINS if len(predictions) >= 8 * BINS else 1
        head = predictions[: min(len(predictions) // bins, ROWS_PER_BIN) * bins]
        head = np.take_along_axis(head, np.argsort(head[PREDICTION], axis=0), axis=0)
        binned = head.reshape(bins, -1, head.shape[1])
        typical = np.empty(binned[:, 0].shape, head.dtype)
        for name in self.fields:
            typical[name] = np.sort(binned[name], axis=1)[:, binned.shape[1] // 2]
        return typical, self._scaled(binned[PREDICTION][1:, 0])

    def _sensitivity(self, typical: Array) -> tuple[Array, Array]:
        """Return how far a reading moves for a unit of prediction, and each bin's spread."""
        location, spread = self.moments(typical)
        least = np.where(spread > 0, spread, np.inf).min(axis=0)
        spread = np.where(spread > 0, spread, np.where(least < np.inf, least, 1.0))
        run, rise = np.ptp(self._scaled(typical[PREDICTION]), axis=0), np.ptp(location, axis=0)
        # A prediction may set nothing but the spread.
        rise = np.where(rise > 0, rise, 2**0.5 * np.ptp(spread, axis=0))
        return np.divide(rise, run, out=np.ones(run.shape), where=run > 0), spread

    def standardise(self, predictions: Array) -> Array:
        slope, spread = self._sensitivity(self._typical(predictions)[0])
        return self._scaled(predictions[PREDICTION]) * (slope / root_mean_square(spread))

    def stabilise(self, predictions: Array) -> Array:
        """Return the integral of 1 / spread over predictions, as in Tibshirani's (1988) AVAS."""
        typical, edges = self._typical(predictions)
        slope, spread = self._sensitivity(typical)
        slopes, values = slope / spread, self._scaled(predictions[PREDICTION])
        stable = values * slopes[0]
        for edge, change in zip(edges, np.diff(slopes, axis=0), strict=True):
            stable += np.maximum(values - edge, 0.0) * change
        return stable

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        part = super().subset(columns)
        part._coordinates = {name: each[columns] for name, each in self._coordinates.items()}
        return part

    @property
    def users_code(self) -> object:
        return self._family.users_code

    @property
    def title(self) -> str:
        return self._family.title

    def __repr__(self) -> str:
        return repr(self._family)


class LocationScale(Varying):
    """Noise in which a reading is a location plus a scale times a standard variable."""

    @abstractmethod
    def _placed(self, predictions: Array) -> tuple[Array, Array]: ...

    @property
    def has_residual(self) -> bool:
        return True

    def _unusable(self, predictions: Array) -> Array:
        location, scale = self._placed(predictions)
        return ~((scale > RESOLUTION * np.abs(location)) & (scale < np.inf))

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        origin, unit = self._placed(centre)
        scaled = (self._scaled(observations) - origin) / unit
        return [scaled, np.ones(scaled.shape)]

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        return [1 / self._placed(centre)[1], 0.0]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        (origin, unit), (location, scale) = self._placed(centre), self._placed(predictions)
        sharpness = np.broadcast_to(unit / scale, location.shape)
        return [sharpness, (origin - location) / scale], -np.log(sharpness)


class VaryingNormal(LocationScale):
    """Gaussian noise whose `sd` or `relative_sd` varies."""

    def _placed(self, predictions: Array) -> tuple[Array, Array]:
        location, settings = self._scaled(predictions[PREDICTION]), self._settings(predictions)
        if "relative_sd" not in settings:
            return location, settings["sd"]
        return location, np.sqrt(settings["sd"] ** 2 + (settings["relative_sd"] * location) ** 2)

    moments = _placed

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        location, scale = self._placed(predictions)
        return location + scale * rng.standard_normal(predictions.shape)

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        location, scale = self._placed(predictions)
        return normal_tail(side * (self._scaled(limit) - location) / scale)


class VaryingLogNormal(VaryingNormal):
    """Log-normal noise whose `sd` varies."""

    def _scaled(self, values: Array) -> Array:
        return np.log(values, out=np.full(values.shape, -np.inf), where=values > 0)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return np.exp(super().sample(predictions, rng).clip(-700, 700))

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        return [1 / (observations * self._placed(centre)[1]), 0.0]

    def steps(self, predictions: Array) -> tuple[Array, Array]:
        step = 1e-3 * predictions[PREDICTION] * self._placed(predictions)[1]
        return step, step

    def impossible(self, observations: Array) -> Array:
        return observations <= 0
