"""Any SciPy distribution as the likelihood."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any, NoReturn

import numpy as np

from lsig.by_name import NamedFunction, title_of
from lsig.checks import Array
from lsig.errors import InputError
from lsig.kernel.tables import tabulated
from lsig.noise.base import Noise
from lsig.noise.rules import PREDICTION, Formula, Rule, Scope
from lsig.noise.varying import LocationScale, Varying

# The interquartile range of a standard normal distribution.
NORMAL_IQR = 1.349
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
        self._tables: dict[tuple[float, ...], Array | None] = {}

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
        general = AnyDensity(self, law, {n: Formula(Rule(n, n), scope) for n in drawn}, scope)
        # Arrays go in, so a shape that comes out as one number is the same for every reading.
        trial = general.bind(np.full((2, 1), 0.5), dict.fromkeys(drawn, np.full(2, 0.5)))
        found = general.subset([0]).at(trial)
        shapes, _, _ = _arguments(found)
        if shapes is None or any(map(np.ndim, shapes)):
            return general
        standard, key = found.dist(*shapes), tuple(map(float, shapes))
        if key not in self._tables:
            self._tables[key] = tabulated(standard.logpdf)
        table = self._tables[key]
        return general if table is None else Standardised(self, law, standard, table, scope)

    def _unresolved(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise InputError("a Distribution works only as the noise of a model. Use model.noise.")

    sample = variance = statistics = natural = _unresolved

    def __repr__(self) -> str:
        return f"Distribution(<{title_of(self.function, 'a function')}>)"


class Standardised(LocationScale):
    """A continuous distribution of one shape, whose log density the kernel looks up in a table."""

    def __init__(
        self, family: Noise, law: NamedFunction, standard: Any, table: Array, scope: Scope
    ) -> None:
        self._law, self._standard, self._table = law, standard, table
        super().__init__(family, {}, scope)
        low, self._median, high = standard.ppf([0.25, 0.5, 0.75])
        self._width = (high - low) / NORMAL_IQR

    @property
    def _names(self) -> Sequence[str]:
        return self._law.names

    @property
    def fields(self) -> tuple[str, ...]:
        return (PREDICTION, "loc", "scale")

    def bind(self, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        bound = super().bind(predictions, drawn)
        found = _called(self._law, self._named(predictions, drawn))
        _, bound["loc"], bound["scale"] = _arguments(found)
        return bound

    def _placed(self, predictions: Array) -> tuple[Array, Array]:
        return predictions["loc"], predictions["scale"]

    def moments(self, predictions: Array) -> tuple[Array, Array]:
        location, scale = self._placed(predictions)
        return location + scale * self._median, scale * self._width

    def expected(self, predictions: Array) -> Array:
        return self.moments(predictions)[0]

    def residual_tables(self) -> list[tuple[Array | slice, Array]]:
        return [(slice(None), self._table)]

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        location, scale = self._placed(predictions)
        return location + scale * self._standard.rvs(predictions.shape, random_state=rng)

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        location, scale = self._placed(predictions)
        tail = self._standard.logcdf if side > 0 else self._standard.logsf
        return tail((limit - location) / scale)


class AnyDensity(Varying):
    """Noise with any density: that which a `law` returns for the prediction and settings."""

    def __init__(
        self, family: Noise, law: NamedFunction, formulas: Mapping[str, Formula], scope: Scope
    ) -> None:
        self._law = law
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
        found = self.at(predictions)
        with np.errstate(all="ignore"):
            logs = found.logpmf(observations) if _is_discrete(found) else found.logpdf(observations)
        return np.broadcast_to(logs, np.broadcast_shapes(observations.shape, predictions.shape))

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [np.zeros(observations.shape)]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        return [np.zeros(predictions.shape)], np.zeros(predictions.shape)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        found, shape = self.at(predictions), predictions.shape
        if hasattr(found, "rvs"):
            values = np.asarray(found.rvs(shape, random_state=rng), dtype=float)
        else:
            values = np.asarray(found.sample(rng=rng), dtype=float).reshape(shape)
        if _is_discrete(found):
            return values
        # A draw can round to a bound, where the density may be 0 or infinite.
        low, high = found.support()
        return values.clip(np.nextafter(low, high) + 1e-300, np.nextafter(high, low))

    def moments(self, predictions: Array) -> tuple[Array, Array]:
        found = self.at(predictions)
        with np.errstate(all="ignore"):
            location = found.mean()
            spread = found.std() if hasattr(found, "std") else found.standard_deviation()
            if not np.isfinite(spread).all():
                # Heavy tails have quantiles, though no moments.
                quantile = getattr(found, "ppf", None) or found.icdf
                location, spread = quantile(0.5), (quantile(0.75) - quantile(0.25)) / NORMAL_IQR
        shape = predictions.shape
        return np.broadcast_to(location, shape), np.broadcast_to(spread, shape)

    def expected(self, predictions: Array) -> Array:
        return self.moments(predictions)[0]

    def steps(self, predictions: Array) -> tuple[Array | float, Array | float]:
        return (0.0, 1.0) if _is_discrete(self.at(predictions)) else super().steps(predictions)

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        found = self.at(predictions)
        if side > 0:
            return found.logcdf(limit)
        return (getattr(found, "logsf", None) or found.logccdf)(np.nextafter(limit, -np.inf))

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


def _is_discrete(distribution: Any) -> bool:
    """Return whether a distribution, of either of SciPy's two generations, is discrete."""
    kinds = type(getattr(distribution, "dist", distribution)).__mro__
    return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in kinds)


def _arguments(distribution: Any) -> tuple[list[Any] | None, Any, Any]:
    """Return a frozen continuous distribution's shapes, loc and scale; else None, 0 and 1."""
    if not hasattr(distribution, "dist") or _is_discrete(distribution):
        return None, 0.0, 1.0
    shapes = (distribution.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], distribution.args, strict=False))
    given = {"loc": 0.0, "scale": 1.0} | given | distribution.kwds
    return [given[name] for name in shapes], given["loc"], given["scale"]
