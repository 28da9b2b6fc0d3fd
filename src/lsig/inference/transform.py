"""The unconstraining transform: coordinates in which a bounded or discrete prior has a density."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lsig.checks import Array, real_array
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.simulation.model import GenerativeModel

PILOT_DRAWS = 4000
# This many more samples of that size look for the rare values of a discrete parameter.
FURTHER_PILOTS = 50
FEW_VALUES = 64
TINY = np.finfo(float).tiny


class Transform:
    """A map from the parameters to unconstrained coordinates.

    A bound is sent to infinity, by a log or a logit. A discrete value becomes a cell of width 1.

    Attributes
    ----------
    discrete : (d,) array
    atoms : dict
        By column, the values of a discrete parameter that are not consecutive whole numbers.
    pilot, spread : (size, d) and (d,) arrays
        Prior draws in these coordinates, and their standard deviations.
    flaw : str or None
        Why the draws cannot have a density, if they cannot.
    """

    def __init__(self, model: GenerativeModel) -> None:
        prior = model.prior
        assert prior.log_density is not None
        self._log_prior: Callable[[Array], object] = prior.log_density
        self._batch = model.simulator.batch_size if prior.support is None else 10**9
        self._draws = draws = model.with_gaps("error").draw(PILOT_DRAWS, np.random.default_rng(0))
        self._low, self._high = np.full((2, draws.shape[1]), [[-np.inf], [np.inf]])
        self.atoms: dict[int, Array] = {}
        self.discrete, self.flaw = np.zeros(draws.shape[1], dtype=bool), None
        self._check_own_draws()
        for at, column in enumerate(draws.T):
            values, counts = np.unique(column, return_counts=True)
            if prior.atoms and at in prior.atoms:
                self._as_atoms(at, prior.atoms[at])
            elif len(values) <= FEW_VALUES or not (values % 1).any():
                self._as_cells(at, values, counts, has_all_atoms=prior.atoms is not None)
            elif prior.support is not None:
                self._low[at], self._high[at] = prior.support[at]
            elif counts.max() > 0.01 * len(column) and not prior.is_verified:
                self.flaw = f"parameter {at} (from 0) is often exactly {values[counts.argmax()]:g}"
            elif values[0] > 0 and values[-1] > 10 * values[0] and self._is_positive(at):
                self._low[at] = 0.0
        if prior.atoms is None and self.discrete.any():
            self._add_rare_atoms(model)
        smooth = draws[:, ~self.discrete]
        if smooth.shape[1] > 1 and np.linalg.eigvalsh(np.corrcoef(smooth.T))[0] < 1e-13:
            self.flaw = "some of the parameters follow from the others"
        self.pilot = self.coordinates(draws, np.random.default_rng(1))

    @cached_property
    def spread(self) -> Array:
        # From quantiles, since a prior need not have a variance.
        low, high = np.quantile(self.pilot, [0.05, 0.95], axis=0)
        return (high - low) / 3.29

    @cached_property
    def root(self) -> Array:
        """The upper Cholesky factor of the prior's covariance, with heavy tails cut short."""
        tamed = ((self.pilot - np.median(self.pilot, axis=0)) / self.spread).clip(-4, 4)
        return np.linalg.cholesky(np.atleast_2d(np.cov(tamed.T))).T * self.spread

    def coordinates(self, parameters: Array, rng: np.random.Generator) -> Array:
        """Return parameters' coordinates. A discrete value gets a random place in its cell."""
        found = parameters.copy()
        for at, values in self.atoms.items():
            found[:, at] = np.searchsorted((values[1:] + values[:-1]) / 2, parameters[:, at])
        found[:, self.discrete] += rng.random((len(found), int(self.discrete.sum()))) - 0.5
        for at, low, high in self._bounded:
            above, below = parameters[:, at] - low, high - parameters[:, at]
            found[:, at] = _log_gap(above, low) - _log_gap(below, high)
        return found

    def parameters(self, coordinates: Array) -> Array:
        found = coordinates.copy()
        found[:, self.discrete] = coordinates[:, self.discrete].round()
        for at, values in self.atoms.items():
            found[:, at] = values[found[:, at].clip(0, len(values) - 1).astype(int)]
        for at, low, high in self._bounded:
            column = coordinates[:, at].clip(-700, 700)
            if np.isfinite(high - low):
                near = (high - low) / (1 + np.exp(np.abs(column)))
                column = np.where(column < 0, low + near, high - near)
            else:
                column = low + np.exp(column) if np.isfinite(low) else high - np.exp(-column)
            found[:, at] = column.clip(np.nextafter(low, high), np.nextafter(high, low))
        return found

    def log_density(self, coordinates: Array) -> Array:
        """Return the prior's log density in these coordinates, or -inf outside its support."""
        logs = self.stated(self.parameters(coordinates))
        for at, low, high in self._bounded:
            column = coordinates[:, at]
            if np.isfinite(high - low):
                logs += np.log(high - low) - np.abs(column) - 2 * np.log1p(np.exp(-np.abs(column)))
            else:
                logs += column if np.isfinite(low) else -column
            logs[np.abs(column) > 700] = -np.inf
        cells = coordinates[:, self.discrete].round()
        outside = (cells < self._low[self.discrete]) | (cells > self._high[self.discrete])
        logs[outside.any(axis=1)] = -np.inf
        return np.where(np.isfinite(logs), logs, -np.inf)

    @cached_property
    def _bounded(self) -> list[tuple[int, float, float]]:
        places = np.flatnonzero((np.isfinite(self._low) | np.isfinite(self._high)) & ~self.discrete)
        return [(at, self._low[at], self._high[at]) for at in places.tolist()]

    def stated(self, parameters: Array) -> Array:
        """Return the prior's own log density at some parameters, checked for its shape."""
        logs = np.empty(len(parameters))
        for rows in parallel.pieces(len(logs), self._batch):
            # The log of a negative number is a common way to say "outside".
            with np.errstate(all="ignore"):
                batch = real_array(
                    "what log_prior returns", self._log_prior(parameters[rows].copy())
                )
            if batch.shape not in (logs[rows].shape, (*logs[rows].shape, 1)):
                raise InputError(
                    f"log_prior returned shape {batch.shape} for {len(logs[rows])} draws. It must "
                    "give one number for each: sum over the parameters, with axis=1."
                )
            logs[rows] = batch.ravel()
        return logs

    def _check_own_draws(self) -> None:
        logs = self.stated(self._draws)
        # A density may be infinite at a bound, and a draw may round to it.
        if (outside := ~(logs > -np.inf)).any():
            draw = np.array2string(self._draws[outside.argmax()], threshold=8)
            raise InputError(
                f"the log density is {logs[outside][0]} at {draw}, which prior drew. The two must "
                "describe the same distribution."
            )

    def _with(self, rows: Array, at: int, values: Array | float) -> Array:
        changed = rows.copy()
        changed[:, at] = values
        return self.stated(changed)

    def _is_positive(self, at: int) -> bool:
        some = self._draws[:20]
        return not any(np.isfinite(self._with(some, at, -s * some[:, at])).any() for s in (1e-9, 1))

    def _as_atoms(self, at: int, values: Array) -> None:
        self.discrete[at], self.atoms[at] = True, values
        self._low[at], self._high[at] = 0, len(values) - 1

    def _add_rare_atoms(self, model: GenerativeModel) -> None:
        """Add discrete values that only many more draws show, since a function lists none."""
        sampler, rng = model.with_gaps("error"), np.random.default_rng(3)
        places = np.flatnonzero(self.discrete)
        more = [sampler.draw(PILOT_DRAWS, rng)[:, places] for _ in range(FURTHER_PILOTS)]
        for at, column in zip(places.tolist(), np.vstack(more).T, strict=True):
            values = np.union1d(self._draws[:, at], column)
            if at in self.atoms or _is_sparse(values) or (values % 1).any():
                self._as_atoms(at, values)

    def _as_cells(self, at: int, values: Array, counts: Array, has_all_atoms: bool) -> None:
        if (_is_sparse(values) and not has_all_atoms) or (values % 1).any():
            self._as_atoms(at, values)
            return
        self.discrete[at] = True
        for end, side, bounds in ((0, -1, self._low), (-1, 1, self._high)):
            # A density written for the values that occur may not rule out the others. If the
            # next one would have been drawn many times, and never was, this is the last.
            rows = self._draws[self._draws[:, at] == values[end]][:20]
            with np.errstate(all="ignore"):
                odds = np.exp(self._with(rows, at, values[end] + side) - self.stated(rows))
            if counts[end] >= 20 and counts[end] * np.median(odds) > 15:
                bounds[at] = values[end]


def _is_sparse(values: Array) -> bool:
    """Return whether these are a few values with gaps between them, and not a run of counts."""
    return bool(1 < len(values) <= FEW_VALUES and np.median(np.diff(values)) > 1)


def _log_gap(gap: Array, bound: float) -> Array | float:
    return np.log(np.maximum(gap, TINY)) if np.isfinite(bound) else 0.0


def transform_of(model: GenerativeModel) -> Transform | None:
    """Return the prior's unconstraining transform, or None if it has no usable density."""
    transform = None if model.prior.log_density is None else Transform(model)
    return None if transform is None or transform.flaw else transform
