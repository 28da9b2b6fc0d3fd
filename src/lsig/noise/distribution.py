"""Any SciPy distribution as the likelihood."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any, NoReturn

import numpy as np

from lsig.by_name import NamedFunction, title_of
from lsig.checks import Array
from lsig.errors import InputError
from lsig.kernel.tables import tabulated
from lsig.noise.base import LARGEST_COUNT, Noise
from lsig.noise.moments import NORMAL_IQR, Moments, arguments, is_discrete
from lsig.noise.rules import PREDICTION, Formula, Rule, Scope
from lsig.noise.varying import LocationScale, Varying

EXAMPLE = "lambda prediction, sigma: scipy.stats.t(4, prediction, sigma)"


class Distribution(Noise):
    """Noise from any SciPy distribution, continuous or discrete, that a function returns.

    ::

        y ~ function(prediction=m, ...)

    Parameters
    ----------
    function : callable
        It takes ``prediction``, and any parameters, quantities and coordinates, by name and as
        arrays. It returns a distribution with its arguments. The likelihood is fastest if only
        ``loc`` and ``scale`` vary.

    Examples
    --------
    Student's t noise, whose scale is a parameter of the model:

    >>> def student(prediction, sigma):
    ...     return stats.t(4, loc=prediction, scale=sigma)
    >>> model = lsig.Model.from_function(
    ...     lambda t, rate: np.exp(-rate * t),
    ...     prior={"rate": stats.uniform(0.5, 1), "sigma": stats.uniform(0.05, 0.1)},
    ...     noise=lsig.Distribution(student),
    ...     points={"t": [1, 2, 4]},
    ... )
    >>> model.noise
    Distribution(<student>)
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        if not callable(function) or hasattr(function, "rvs"):
            raise InputError(f"Distribution takes a function that returns one, such as {EXAMPLE}.")
        self.function = function
        self._shapes: dict[tuple[float, ...], Shape] = {}
        self._moments = Moments()

    @property
    def users_code(self) -> object:
        return self.function

    @property
    def is_by_name(self) -> bool:
        return True

    @property
    def takes_limits(self) -> bool:
        return True

    @property
    def stated_names(self) -> list[str]:
        return Rule("function", self.function).names

    def resolved(self, scope: Scope) -> Noise:
        law = NamedFunction(self.function, "the likelihood", scope.names)
        if PREDICTION not in law.names:
            raise InputError(f"the likelihood must take {PREDICTION!r}, as in {EXAMPLE}.")
        drawn = [name for name in law.names if name in scope.drawn]
        formulas = {name: Formula(Rule(name, name), scope) for name in drawn}
        general = AnyDensity(self, law, formulas, scope, self._moments)
        # Arrays go in, so a shape that comes out as one number is the same for every reading.
        trial = general.bind(np.full((2, 1), 0.5), dict.fromkeys(drawn, np.full(2, 0.5)))
        found = general.subset([0]).at(trial)
        if not hasattr(found, "dist") or is_discrete(found) or _is_periodic(found):
            return general
        shapes = arguments(found)[0]
        if any(map(np.ndim, shapes)):
            return general
        if (key := tuple(map(float, shapes))) not in self._shapes:
            self._shapes[key] = Shape(found.dist(*shapes))
        shape = self._shapes[key]
        return general if shape.table is None else Standardised(self, law, shape, scope)

    def _unresolved(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise InputError("a Distribution works only as the noise of a model. Use model.noise.")

    sample = variance = statistics = natural = _unresolved

    def __repr__(self) -> str:
        return f"Distribution(<{title_of(self.function, 'a function')}>)"


class Shape:
    """A continuous distribution with loc 0 and scale 1, and its log density as a table.

    The `table` is of (value - origin) / unit, and is None if it would be too coarse. Where it can,
    it has the ends of the support at 0 and 1, since a jump within one of its cells is blurred.
    """

    def __init__(self, standard: Any) -> None:
        self.standard = standard
        ends = [float(end) for end in standard.support() if np.isfinite(end)] or [0.0]
        frames = [(ends[0], ends[-1] - ends[0] or 1.0), (0.0, 1.0)]
        for frame in dict.fromkeys(frames):
            self.origin, self.unit = frame
            self.table = tabulated(self._log_density)
            if self.table is not None:
                low, self.median, high = standard.ppf([0.25, 0.5, 0.75])
                self.width = (high - low) / NORMAL_IQR
                break

    def _log_density(self, values: Array) -> Array:
        return self.standard.logpdf(self.origin + self.unit * values) + np.log(self.unit)


class Standardised(LocationScale):
    """A continuous distribution of one shape, whose log density the kernel looks up in a table."""

    def __init__(self, family: Noise, law: NamedFunction, shape: Shape, scope: Scope) -> None:
        self._law, self._shape, self._standard = law, shape, shape.standard
        super().__init__(family, {}, scope)

    @property
    def _names(self) -> Sequence[str]:
        return self._law.names

    @property
    def fields(self) -> tuple[str, ...]:
        return (PREDICTION, "loc", "scale")

    def bind(self, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        bound = super().bind(predictions, drawn)
        found = _called(self._law, self._named(predictions, drawn))
        _, bound["loc"], bound["scale"] = arguments(found)
        return bound

    def _placed(self, predictions: Array) -> tuple[Array, Array]:
        location, scale, shape = predictions["loc"], predictions["scale"], self._shape
        if (shape.origin, shape.unit) == (0, 1):
            return location, scale
        return location + scale * shape.origin, scale * shape.unit

    def moments(self, predictions: Array) -> tuple[Array, Array]:
        location, scale = predictions["loc"], predictions["scale"]
        return location + scale * self._shape.median, scale * self._shape.width

    def expected(self, predictions: Array) -> Array:
        return self.moments(predictions)[0]

    def residual_tables(self) -> list[tuple[Array | slice, Array]]:
        assert self._shape.table is not None
        return [(slice(None), self._shape.table)]

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        draws = self._standard.rvs(predictions.shape, random_state=rng)
        return predictions["loc"] + predictions["scale"] * draws

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        tail = self._standard.logcdf if side > 0 else self._standard.logsf
        return tail((limit - predictions["loc"]) / predictions["scale"])

    def never_gives(self, observations: Array, predictions: Array) -> Array:
        placed = {name: predictions[name] for name in ("loc", "scale")}
        return _never_gives(self._standard.dist(*self._standard.args, **placed), observations)


class AnyDensity(Varying):
    """Noise with any density: that which a `law` returns for the prediction and settings."""

    def __init__(
        self,
        family: Noise,
        law: NamedFunction,
        formulas: Mapping[str, Formula],
        scope: Scope,
        moments: Moments | None = None,
    ) -> None:
        self._law, self._moments = law, moments or Moments()
        super().__init__(family, formulas, scope)

    @property
    def _names(self) -> Sequence[str]:
        return [name for name in self._law.names if name not in self.settings]

    def at(self, predictions: Array) -> Any:
        """Return the SciPy distribution of each reading."""
        named = {**self._constants, **self._coordinates, **self._settings(predictions)}
        return _called(self._law, named | {PREDICTION: predictions[PREDICTION]})

    @property
    def is_pairwise(self) -> bool:
        return True

    def pairwise(self, observations: Array, predictions: Array) -> Array:
        logs = _log_density(self.at(predictions), observations)
        return np.broadcast_to(logs, np.broadcast_shapes(observations.shape, predictions.shape))

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [np.zeros(observations.shape)]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        return [np.zeros(predictions.shape)], np.zeros(predictions.shape)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        found, shape = self.at(predictions), predictions.shape
        if hasattr(found, "dist") and is_discrete(found):
            # NumPy's samplers refuse a number of trials that is a float, as all of a model's are.
            shapes, loc, _ = arguments(found)
            values = found.dist.rvs(*map(_as_whole, shapes), loc=loc, size=shape, random_state=rng)
            values = np.asarray(values, dtype=float)
        elif hasattr(found, "rvs"):
            values = np.asarray(found.rvs(shape, random_state=rng), dtype=float)
        else:
            values = np.asarray(found.sample(rng=rng), dtype=float).reshape(shape)
        if is_discrete(found) or _is_periodic(found):
            return values
        # A draw can round to a bound, where the density may be 0 or infinite.
        low, high = found.support()
        return values.clip(np.nextafter(low, high) + 1e-300, np.nextafter(high, low))

    def moments(self, predictions: Array) -> tuple[Array, Array]:
        (location, spread), shape = self._moments.of(self.at(predictions)), predictions.shape
        return np.broadcast_to(location, shape), np.broadcast_to(spread, shape)

    def expected(self, predictions: Array) -> Array:
        return self.moments(predictions)[0]

    def steps(self, predictions: Array) -> tuple[Array | float, Array | float]:
        return (0.0, 1.0) if is_discrete(self.at(predictions)) else super().steps(predictions)

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        found = self.at(predictions)
        # SciPy's newer counts have a distribution function that rises between whole numbers.
        is_count = _is_count(found)
        if side > 0:
            return found.logcdf(np.floor(limit) if is_count else limit)
        below = np.ceil(limit) - 1 if is_count else np.nextafter(limit, -np.inf)
        return (getattr(found, "logsf", None) or found.logccdf)(below)

    def never_gives(self, observations: Array, predictions: Array) -> Array:
        return _never_gives(self.at(predictions), observations)

    def _unusable(self, predictions: Array) -> Array:
        """Return a mask of the invalid arguments, to which SciPy gives a support of NaN."""
        return np.broadcast_to(np.isnan(self.at(predictions).support()[0]), predictions.shape)

    def impossible(self, observations: Array) -> Array:
        family = copy(self._family)
        family.settings = self.settings
        return family.impossible(observations)


def _called(law: NamedFunction, values: Mapping[str, Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            # Copies, since the function may work in place.
            found = law({name: copy(values[name]) for name in law.names})
    except Exception as error:
        raise InputError(
            f"the likelihood raised {type(error).__name__}: {error}. Its arguments are arrays."
        ) from error
    is_frozen = hasattr(found, "dist") or not hasattr(found, "rvs")
    if not (is_frozen and hasattr(found, "support") and hasattr(found, "logcdf")):
        raise InputError(
            f"the likelihood returned {type(found).__name__}, but must return a SciPy "
            f"distribution of one number, with its arguments, as {EXAMPLE} does."
        )
    return found


def _is_count(found: Any) -> bool:
    """Return whether a distribution is one of whole numbers. One of listed values need not be."""
    listed = np.asarray(getattr(getattr(found, "dist", None), "xk", 0))
    return is_discrete(found) and not (listed % 1).any()


def _as_whole(values: Any) -> Array:
    """Return values as integers if they all are whole numbers, and otherwise as they are."""
    values = np.asarray(values)
    is_whole = (np.abs(values) <= LARGEST_COUNT).all() and not (values % 1).any()
    return values.astype(np.int64) if is_whole else values


def _is_periodic(found: Any) -> bool:
    """Return whether a distribution is the wrapped Cauchy, whose density SciPy does not wrap."""
    return getattr(getattr(found, "dist", None), "name", None) == "wrapcauchy"


def _log_density(found: Any, values: Array) -> Array:
    with np.errstate(all="ignore"):
        if _is_periodic(found):
            low, high = found.support()
            values = low + (values - low) % (high - low)
        return found.logpmf(values) if is_discrete(found) else found.logpdf(values)


def _never_gives(found: Any, values: Array) -> Array:
    """Return a mask of the values, (1, n), outside a support that all the rows have in common."""
    logs = _log_density(found, values)
    low, high = (np.broadcast_to(end, logs.shape) for end in found.support())
    outside = (low == low[0]).all(axis=0) & (values <= low[0])
    outside |= (high == high[0]).all(axis=0) & (values >= high[0])
    outside |= _is_count(found) & (values % 1 != 0)
    # An end belongs to the support if it has a finite density.
    return outside & ~np.isfinite(logs).any(axis=0)
