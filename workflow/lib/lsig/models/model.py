"""A problem: a prior, a forward map and a noise family."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lsig.checks import Array, Seed, count
from lsig.errors import InputError
from lsig.names import distinct_names
from lsig.noise import Noise
from lsig.simulation.failures import checked_policy
from lsig.simulation.points import Point, Ranges, checked_points, checked_ranges, space_filling
from lsig.simulation.priors import Independent
from lsig.simulation.quantities import checked_names
from lsig.simulation.samples import NestedSample, observe
from lsig.simulation.simulators import Simulator
from lsig.simulation.validation import BadPrediction

if TYPE_CHECKING:
    from lsig.models.ensemble import Ensemble

__all__ = ["BadPrediction", "Model", "checked_model"]


class Model(Simulator):
    """A Bayesian model with n candidate measurements.

    Parameters
    ----------
    prior : dict or callable
        A SciPy distribution for each parameter, by name; or ``(size, rng) -> array (size, d)``,
        in any order, which must draw from `rng` alone.
    forward : callable
        ``array (size, d) -> predictions (size, n)``, without noise. With `ranges` or `points`,
        ``(parameters, points) -> (size, len(points))``.
    noise : Noise
    candidates : n names, optional
        The indices by default.
    coordinates : (n,) or (n, dimensions) array, optional
        Times or places, for `min_distance` and for plots.
    axes : names, optional
        The coordinates' labels in plots.
    batch_size : int
        The most rows that one call of `forward` gets.
    parameters : d names, optional
        For the columns of the prior's draws. Each gets its error, and can be a target.
    quantities : dict, optional
        Other things that can be targets, by name: ``array (size, d) -> (size,)``. Text or
        booleans make a category.
    log_prior : callable, optional
        ``array (size, d) -> (size,)``: the log density of a prior that is a function, up to a
        constant, and -inf outside it. It lets `given` use any amount of data, and lifts the
        ceiling on `lsig.information`.
    ranges : dict, optional
        (low, high) for each coordinate, if one may measure anywhere in that box. A candidate is
        then a tuple of coordinates, and `candidates` is a set that fills the box.
    points : (n, dimensions) array, optional
        The candidates' coordinates, if each is to be simulated only when it is asked for.
    gaps : {"error", "drop-simulations"}
        The second drops the draws for which `forward` raises an error or gives NaN or infinity,
        and warns of how many, since that changes the prior.
    """

    signal_factor: Array | None = None
    """A with A'A the covariance of the predictions, if all is Gaussian and closed forms hold."""
    parameter_factor: Array | None = None
    """With it, the same for the parameters: the two stand side by side in one joint factor."""
    quantities: Mapping[str, Callable[[Array], Any]] = MappingProxyType({})
    log_prior: Callable[[Array], Any] | None = None
    support: Array | None = None
    """Each parameter's least and greatest value, if the prior is a dict."""
    ranges: Ranges | None = None
    observed: Any = None
    """In a model that `given` made, the data so far."""
    posterior: Any = None
    """And what they have taught."""
    properties: Mapping[str, Array] = MappingProxyType({})
    """What a table says of each candidate, by name. Any of them can make groups or regions."""
    notes: Sequence[str] = ()
    """What was set aside or assumed in making it."""
    caveats: Sequence[str] = ()
    """What every result from it must warn of."""
    most_draws: int | None = None
    """How many different draws the prior can give at a time, if that is limited."""

    def __init__(
        self,
        prior: Callable[[int, np.random.Generator], Any] | Mapping[str, Any],
        forward: Callable[..., Any],
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
        axes: Iterable[str] = (),
        batch_size: int = 1000,
        parameters: Iterable[str] | None = None,
        quantities: Mapping[str, Callable[[Array], Any]] | None = None,
        log_prior: Callable[[Array], Any] | None = None,
        ranges: Mapping[str, tuple[float, float]] | None = None,
        points: Any = None,
        gaps: str = "error",
    ) -> None:
        if isinstance(prior, Mapping):
            prior = stated = Independent(prior)
            if log_prior is not None or (parameters is not None and [*parameters] != stated.names):
                raise InputError("a dict is the whole prior. Leave out parameters and log_prior.")
            parameters, log_prior, self.support = stated.names, stated.log_density, stated.support
        if not (callable(prior) and callable(forward)):
            raise InputError("prior and forward must be functions, or prior a dict.")
        if not (log_prior is None or callable(log_prior)):
            raise InputError("log_prior must be a function: (size, d) -> (size,).")
        if not isinstance(noise, Noise):
            raise InputError(f"noise must be a family such as lsig.Poisson(), not {noise!r}.")
        self.prior, self.forward, self._noise = prior, forward, noise
        self.coordinates, self.log_prior = coordinates, log_prior
        self.parameters, self.quantities = checked_names(parameters, quantities)
        self.axes = [axes] if isinstance(axes, str) else list(axes)
        self.gaps = checked_policy(gaps)
        self.batch_size = count("batch_size", batch_size)
        if ranges is not None:
            if any(each is not None for each in (candidates, coordinates, points)):
                raise InputError("with ranges, leave out candidates, coordinates and points.")
            if noise.correlation is not None or any(each.ndim for each in noise.settings.values()):
                raise InputError("over ranges, each noise setting is one number. Else give points.")
            self.ranges, self.noise = checked_ranges(ranges), noise
            self.axes = self.axes or list(self.ranges)
            vars(self).update(vars(self.at(space_filling(self.ranges))))
        elif points is not None:
            self.points = checked_points(points)
            self.coordinates = self.points if coordinates is None else coordinates
            self.axes = self.axes or list(map(str, getattr(points, "columns", ())))
            candidates = range(len(self.points)) if candidates is None else candidates
        if candidates is not None:
            self.candidates = distinct_names(candidates)
            self.noise = noise.matched(self.candidates)
        if self.points is not None and len(self.points) != self.n:
            raise InputError(f"there are {self.n} candidate names for {len(self.points)} points.")

    @staticmethod
    def from_ensemble(
        predictions: Any,
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
        quantities: Any = None,
        **reading: Any,
    ) -> "Ensemble":
        """A model from a DataFrame or array, with a row a simulation, or from an xarray object.

        `quantities` is a DataFrame or dict of other things that can be targets, with a row for
        each simulation; text is a category. Two indexes are matched, and else rows go in order.
        It may also name columns of the table itself.

        The table is read as a file of it would be, with the same options: columns, ignore,
        keep, transpose, long, variable, run_dimension, missing and gaps.

        Warns
        -----
        LsigWarning
            Of what was set aside or assumed, such as a column that counts the runs.
        """
        from lsig.readers.frames import ensemble_of

        return ensemble_of(predictions, noise, candidates, coordinates, quantities, reading)

    def at(self, points: Array) -> Self:
        """A model over ranges, with these points as its candidates. They may repeat."""
        view = self.excusing(())
        view.points = view.coordinates = points
        view.candidates = list(map(Point, points.tolist()))
        return view

    def given(self, observed: Any, *, rng: Seed = 0, **options: Any) -> "Model":
        """The model once some measurements have been made: its prior is the posterior.

        Parameters
        ----------
        observed : (candidate, value) pairs, dict, Series, DataFrame or path
            A table has the columns "candidate", or the coordinates, and "value".
        update : {"bayes", "gaussian"}
            The second is an approximation, for when reweighting leaves too few simulations.
        particles : int
            How many stand for the posterior (3,000).

        Warns
        -----
        LsigWarning
            If the model cannot have produced a value, or too few simulations fit the data.
        """
        from lsig.given import given

        return given(self, observed, rng, options)

    def draw_nested(
        self,
        outer: int,
        inner: int,
        rng: np.random.Generator,
        columns: Array | None = None,
        reuse: NestedSample | None = None,
    ) -> NestedSample:
        """Outer and inner samples. Given `reuse`, only the further rows are simulated."""
        key = int(rng.integers(2**63))
        outer, inner = (min(size, self.most_draws or size) for size in (outer, inner))
        needed = bool(self.parameters or self.quantities or self.log_prior)

        def filled(size: int, *earlier: Array) -> tuple[Array, ...]:
            have = len(earlier[1]) if earlier else 0
            if size == have:
                return earlier
            draws, rows = self.simulate(size - have, rng, columns)
            more = (draws if needed else draws[:, :0]), rows
            return tuple(map(np.vstack, zip(earlier, more, strict=True))) if earlier else more

        parameters, predictions = filled(
            outer, *(reuse.parameters, reuse.predictions) if reuse else ()
        )
        inner_parameters, others = filled(
            inner, *(reuse.inner_parameters, reuse.inner) if reuse else ()
        )
        if self.faults:
            # A fault may have shown in only one of the two, and must vary in neither.
            asked = range(self.n) if columns is None else columns
            faulty = [place for place, column in enumerate(asked) if column in self.faults]
            predictions[:, faulty] = others[:, faulty] = others[0, faulty]
        observations = observe(self.noise, predictions, columns, key)
        sample = NestedSample.independent(predictions, observations, others)
        return replace(sample, parameters=parameters, inner_parameters=inner_parameters)


def checked_model(model: object) -> Model:
    """The argument of a public function, if it is a model."""
    if not isinstance(model, Model):
        raise InputError("model must be an lsig.Model. For a table, use Model.from_ensemble.")
    return model


def __getattr__(name: str) -> Any:
    raise AttributeError(name)
