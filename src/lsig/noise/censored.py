"""An instrument that cannot read below one limit, or above another."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cache
from typing import Any, NoReturn, Self

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise.base import Noise
from lsig.noise.rules import Formula, Rule, Scope

SIDES = {"lower": 1.0, "upper": -1.0}
# The names by which flags, config keys and a candidates table know the two limits.
LIMITS = {"detection_limit": "lower", "saturation_limit": "upper"}


class Censored(Noise):
    """Noise from an instrument that cannot read below one limit, or above another.

    ::

        y = min(max(z, lower), upper),  where z follows `noise`

    A reading at or past a limit says only that z is there or beyond it. Its likelihood is the
    probability of that tail, as in the Tobit model.

    Parameters
    ----------
    noise : Gaussian, LogNormal or Distribution
        The noise without the limits. It must be independent between the candidates.
    lower, upper : float, one for each candidate, or function of the coordinates
        The detection limit and the saturation limit. Give either or both.

    Examples
    --------
    >>> noise = lsig.Censored(lsig.Gaussian(sd=0.1), lower=0.5, upper=10)
    >>> noise.sample(np.array([[-5.0, 50.0]]), np.random.default_rng(0)).tolist()
    [[0.5, 10.0]]
    """

    has_scores = False
    _at_limits: list[Array] | None = None

    def __init__(self, noise: Noise, lower: Any = None, upper: Any = None) -> None:
        super().__init__()
        if not (isinstance(noise, Noise) and noise.takes_limits):
            raise InputError(
                "limits need independent Gaussian or log-normal noise, or a Distribution, not "
                f"{noise!r}."
            )
        self.noise, self.domain = noise, noise.domain
        self.settings, self._labels = dict(noise.settings), dict(noise._labels)
        for name, limit in (("lower", lower), ("upper", upper)):
            if limit is not None and not self._keep_rule(name, limit, zero=True):
                self._keep_limit(name, limit)
        if not self.limits:
            raise InputError("Censored needs a lower limit, an upper one, or both.")
        if all(each.ndim == 0 for each in self.limits.values()):
            self._check_order()

    def _keep_limit(self, name: str, limit: Any) -> None:
        self.settings[name] = self._numbers(name, limit)
        if self.noise.impossible(self.settings[name]).any():
            raise InputError(f"under this noise, {name} must be {self.noise.readings}.")

    def _keep_stated(self, rule: Rule, values: Array) -> None:
        self._keep_rule(rule.setting, values, zero=True)
        self._keep_limit(rule.setting, values)

    @classmethod
    def unchecked(cls, noise: Noise, limits: Mapping[str, Array]) -> Self:
        """Return censored noise with unchecked limits, infinite where a reading has none."""
        whole = cls(noise, upper=1.0)
        whole.settings = noise.settings | dict(limits)
        return whole

    @property
    def limits(self) -> dict[str, Array]:
        """The lower limit, the upper one, or both, by name."""
        return {name: self.settings[name] for name in SIDES if name in self.settings}

    def around(self, noise: Noise) -> Self:
        """Return another noise, censored at these limits."""
        other = copy(self)
        other.noise, other.settings = noise, noise.settings | self.limits
        other._labels = self._labels | noise._labels
        return other

    @property
    def is_by_name(self) -> bool:
        return bool(self.rules) or self.noise.is_by_name

    @property
    def stated_names(self) -> list[str]:
        return [*super().stated_names, *self.noise.stated_names]

    def resolved(self, scope: Scope) -> Noise:
        noise = self.noise.resolved(scope) if self.noise.is_by_name else self.noise
        return Noise.resolved(self.around(noise), scope)

    def varying(self, formulas: Mapping[str, Formula], scope: Scope) -> NoReturn:
        raise InputError(
            f"the {next(iter(formulas))} limit can depend on coordinates, but not on parameters: "
            "one reading at the limit would give those exactly. Let the noise level vary instead."
        )

    def _check_order(self) -> None:
        if len(self.limits) == 2 and (self.settings["lower"] >= self.settings["upper"]).any():
            raise InputError("the lower limit must be below the upper one.")

    def clipped(self, values: Array) -> Array:
        """Return what the instrument shows for these values: each is clipped to the limits."""
        return np.clip(values, self.settings.get("lower"), self.settings.get("upper"))

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return self.clipped(self.noise.sample(predictions, rng))

    def variance(self, predictions: Array) -> Array:
        """Return the variance that a reading would have without the limits."""
        return self.noise.variance(predictions)

    def expected(self, predictions: Array) -> Array:
        return self.noise.expected(predictions)

    def _past(self, observations: Array) -> list[Array]:
        return [SIDES[name] * (observations - limit) <= 0 for name, limit in self.limits.items()]

    def for_data(self, observations: Array) -> Noise:
        other = copy(self)
        other._at_limits = [np.flatnonzero(past) for past in self._past(observations)]
        return other

    def log_chances(self, predictions: Array) -> list[Array]:
        """Return the log probability of a reading at each limit.

        These are slow, so after `for_data` they are left at 0 where no reading is at the limit.
        """
        found = []
        for at, (name, limit) in enumerate(self.limits.items()):
            columns = slice(None) if self._at_limits is None else self._at_limits[at]
            logs, own = np.zeros(predictions.shape), limit[columns] if limit.ndim else limit
            if logs[..., columns].size:
                noise = self.noise.subset(columns)
                logs[..., columns] = noise.log_tail(predictions[..., columns], own, SIDES[name])
            found.append(logs.clip(-1e290))
        return found

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        past = self._past(observations)
        inside = 1.0 - np.any(past, axis=0)
        within = self.noise.statistics(self.clipped(observations), centre)
        return [*(inside * each for each in within), inside, *(1.0 * each for each in past)]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        within, shares = self.noise.natural(predictions, centre)
        return [*within, -shares, *self.log_chances(predictions)], np.zeros(predictions.shape)

    def pairwise(self, observations: Array, predictions: Array) -> Array:
        past = np.any(self._past(observations), axis=0)
        return np.where(past, 0.0, self.noise.pairwise(observations, predictions))

    def features(self, observations: Array, centre: Array) -> Array:
        return self.noise.features(self.clipped(observations), centre)

    def slopes(self, observations: Array, centre: Array) -> NoReturn:
        raise InputError("a reading at a limit has no score, so censored noise has none.")

    def stabilise(self, predictions: Array) -> Array:
        limits = [np.broadcast_to(each, predictions.shape[1:]) for each in self.limits.values()]
        if not np.isfinite(limits).all():
            # Only observed data lack some limits, and for them this scale only guides proposals.
            return self.noise.stabilise(predictions)
        at_limits = predictions[[0] * len(limits)]
        self.unbind(at_limits)[:] = limits
        plain = self.noise.stabilise(np.vstack([predictions, at_limits]))
        stable = plain[: len(predictions)]
        ends = dict(zip(self.limits, plain[len(predictions) :], strict=True))
        above = _softened(stable - ends["lower"]) if "lower" in ends else stable
        if "upper" not in ends:
            return above
        # Far past either limit it must be flat, with no difference of large numbers.
        span = ends["upper"] - ends["lower"] if "lower" in ends else 0.0
        below = span - _softened(ends["upper"] - stable)
        return np.minimum(above, below.clip(span / 2)) if "lower" in ends else below

    def standardise(self, predictions: Array) -> Array:
        return self.stabilise(predictions)

    def changes(self, here: Array, there: Array) -> Array:
        if not self.fields:
            return super().changes(here, there)
        # Each draw has its own scale. It counts as far as its readings fall within the limits.
        within = np.sqrt((1 - np.exp(self.log_chances(here)).sum(axis=0)).clip(0))
        return self.noise.changes(here, there) * within[:, None]

    def outside(self, predictions: Array) -> Array:
        return self.noise.outside(predictions)

    def fault(self, prediction: Array) -> str:
        return self.noise.fault(prediction)

    def impossible(self, observations: Array) -> Array:
        return self.noise.impossible(self.clipped(observations))

    def never_gives(self, observations: Array, predictions: Array) -> Array:
        past = np.any(self._past(observations), axis=0)
        return self.noise.never_gives(observations, predictions) & ~past

    @property
    def users_code(self) -> object:
        return super().users_code or self.noise.users_code

    @property
    def has_residual(self) -> bool:
        return self.noise.has_residual

    def residual_tables(self) -> list[tuple[Array | slice, Array]]:
        return self.noise.residual_tables()

    @property
    def is_pairwise(self) -> bool:
        return self.noise.is_pairwise

    @property
    def needs(self) -> tuple[str, ...]:
        return self.noise.needs

    @property
    def fields(self) -> tuple[str, ...]:
        return self.noise.fields

    def bind(self, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        return self.noise.bind(predictions, drawn)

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
        return f"Censored({self.noise!r}, {', '.join(map(self._shown, self.limits))})"


@cache
def _scale() -> tuple[Array, Array]:
    """Return distances inside a limit, and a censored normal's variance-stabilising scale.

    The scale is the integral of the square root of the Fisher information.
    """
    from scipy.special import log_ndtr, ndtr

    inside = np.linspace(-8, 8, 801)
    density = np.exp(-(inside**2) / 2) / np.sqrt(2 * np.pi)
    root = np.sqrt(ndtr(inside) - inside * density + density**2 * np.exp(-log_ndtr(-inside)))
    return inside, np.r_[0, np.cumsum((root[1:] + root[:-1]) / 2 * np.diff(inside))]


def _softened(inside: Array) -> Array:
    grid, scale = _scale()
    return np.interp(inside, grid, scale) + (inside - grid[-1]).clip(0)
