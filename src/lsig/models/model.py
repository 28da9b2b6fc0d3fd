"""`lsig.Model` and `lsig.Ensemble`: models as users state them."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from inspect import signature
from os import PathLike
from typing import Any, Self

import numpy as np

from lsig.checks import Array, Seed, real_array
from lsig.errors import InputError, unknown
from lsig.models.assembly import checked
from lsig.models.problem import described
from lsig.models.replacing import ARGUMENTS, EARLIER_NAMES, replaced
from lsig.models.statement import of_arrays, of_function
from lsig.noise import Noise
from lsig.simulation.catalogue import Catalogue
from lsig.simulation.chains import prior_of_rows
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import Empirical
from lsig.simulation.quantities import quantity_columns
from lsig.simulation.simulators import Lookup, look_up
from lsig.simulation.tabulation import as_table

ASSIGNMENT = (
    "Models are immutable, and assigning to {0} is deprecated. Use model = model.replace({0}=...)."
)
FOR_FUNCTIONS = ("gaps", "candidates", "coordinates", "axes", "batch_size")


class Model(GenerativeModel):
    """A Bayesian model with n candidate measurements.

    Parameters
    ----------
    prior : dict, distribution, draws or callable
        A SciPy distribution for each parameter, by name; a multivariate one; the draws of a fit,
        as a DataFrame, an xarray or ArviZ object, or a path; or ``(size, rng) -> array (size, d)``,
        in any order, which must draw from `rng` alone.
    forward : callable
        ``array (size, d) -> predictions (size, n)``, without noise. With `ranges` or `points`,
        ``(parameters, points) -> (size, len(points))``. For a function of named numbers, see
        `Model.from_function`.
    noise : Noise, or a dict with one for each output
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
        constant, and -inf outside it. It lets `given` use any amount of data, and lets
        `lsig.information` pass the log of its sample size.
    ranges : dict, optional
        For each setting, (low, high), a `Range` or `Levels`, if one may measure anywhere in that
        box. A candidate is then a tuple of settings, and `candidates` is a set that fills the box.
    costs, allowed : callable, optional
        Functions of the settings by name, on arrays: what a run costs, and whether it may be made.
    points : (n, dimensions) array, DataFrame or dict, optional
        The candidates' coordinates, if each is to be simulated only when it is asked for.
    gaps : {"error", "drop-simulations"}
        The second drops the draws for which `forward` raises an error or gives NaN or infinity,
        and warns of how many, since that changes the prior.
    outputs : names, optional
        If several things are read at a point, `forward` returns (size, points, outputs). A pick
        reads them all. Names, coordinates and noise settings are then given for each point.
    units : dict, optional
        By the name of a coordinate, a parameter, a quantity or an output; "value" for the readings
        of a single output, and "cost".
    constants : dict, optional
        Named numbers that the noise may use.
    weights, log_weights : name or array, optional
        If the prior's draws are weighted: the column of weights or of their logarithms, or one
        for each draw. ``weights="none"`` says that a column such as "weight" is something else.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> model.n, model.parameters
    (3, ['slope'])
    """

    def __init__(
        self,
        prior: Any,
        forward: Callable[..., Any],
        noise: Noise | Mapping[str, Noise],
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
        axes: Iterable[str] = (),
        batch_size: int = 1000,
        parameters: Iterable[str] | None = None,
        quantities: Mapping[str, Callable[[Array], Any]] | None = None,
        log_prior: Callable[[Array], Any] | None = None,
        ranges: Mapping[str, Any] | None = None,
        points: Any = None,
        gaps: str = "error",
        outputs: Iterable[str] | None = None,
        units: Mapping[str, str] | None = None,
        constants: Mapping[str, Any] | None = None,
        costs: Any = None,
        allowed: Callable[..., Any] | None = None,
        weights: Any = None,
        log_weights: Any = None,
    ) -> None:
        arguments = dict(locals())
        del arguments["self"]
        vars(self).update(vars(of_arrays(**arguments)))

    @classmethod
    def of(cls, model: GenerativeModel) -> Self:
        """A model that has been built and checked, as an object of this class."""
        other = cls.__new__(cls)
        vars(other).update(vars(model))
        return other

    @staticmethod
    def from_function(
        function: Callable[..., Any],
        prior: Any,
        noise: Noise | Mapping[str, Noise],
        *,
        ranges: Mapping[str, Any] | None = None,
        points: Any = None,
        vectorised: str = "points",
        parameters: Iterable[str] | None = None,
        log_prior: Callable[[Array], Any] | None = None,
        quantities: Mapping[str, Callable[..., Any]] | None = None,
        outputs: Iterable[str] | None = None,
        units: Mapping[str, str] | None = None,
        constants: Mapping[str, Any] | None = None,
        costs: Any = None,
        allowed: Callable[..., Any] | None = None,
        weights: Any = None,
        log_weights: Any = None,
        **others: Any,
    ) -> "Model":
        """A model from a function as one writes it for `scipy.optimize.curve_fit`.

        >>> def decay(t, height, rate):
        ...     return height * np.exp(-rate * t)
        >>> model = lsig.Model.from_function(
        ...     decay,
        ...     prior={"height": 4.0, "rate": stats.lognorm(1), "sigma": stats.halfnorm(0, 0.1)},
        ...     noise=lsig.Gaussian(sd="sigma"),
        ...     ranges={"t": (0, 10)},
        ... )

        Parameters
        ----------
        function : callable
            Its arguments are matched by name to the prior and the coordinates. It returns a
            number for each point, or a dict of such outputs. It is tried twice at once.
        prior
            As for `Model`. In a dict, a number is a constant. Of a table of draws, only the
            columns that something takes are used.
        ranges, points : dict
            By coordinate, (low, high), a `Range` or `Levels`; or else its value at each point.
        vectorised : {"points", "all", "none"}
            What one call gets: a draw, and sorted arrays of distinct points; arrays of draws and
            of points that broadcast, which is fastest; or a draw and a point.
        quantities : dict, optional
            Functions of the parameters, which are called as `function` is.
        outputs : names, optional
            Those of the function's outputs that can be measured; by default all that have a noise.
        constants : dict, optional
            More constants, for a prior that is not a dict.
        units, costs, allowed, weights, log_weights
            As for `Model`.
        **others
            `gaps`, `candidates`, `coordinates`, `axes` and `batch_size`, as for `Model`.
        """
        arguments = dict(locals())
        for name in others.keys() - FOR_FUNCTIONS:
            raise unknown(
                "keyword",
                name,
                [*signature(Model.from_function).parameters][:-1] + [*FOR_FUNCTIONS],
            )
        del arguments["others"]
        return Model.of(of_function(**arguments, **others))

    @property
    def forward(self) -> Callable[..., Any]:
        return self.simulator.forward

    @property
    def batch_size(self) -> int:
        return self.simulator.batch_size

    @property
    def log_prior(self) -> Callable[[Array], Any] | None:
        return self.prior.log_density

    @property
    def belief(self) -> Any:
        """The earlier name of `posterior`."""
        return self.posterior

    @staticmethod
    def from_ensemble(
        predictions: Any,
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
        quantities: Any = None,
        chains: Any = None,
        **reading: Any,
    ) -> "Ensemble":
        """A model from a table of simulations: a DataFrame, array, xarray or ArviZ object, or path.

        `quantities` is a DataFrame or dict of other things that can be targets, with a row for
        each simulation; text is a category. Two indexes are matched, and else rows go in order.
        It may also name columns of the table itself, or be the `pathlib.Path` of other tables.

        `chains` gives each row's Markov chain, or names the column that does, if the rows are
        MCMC draws in order. A column or dimension named "chain" is found without it.

        `weights` or `log_weights` names the column that weights the rows, or has a number for each.

        The table is read as the command reads a file, with the same options: format, where,
        columns, ignore, keep, transpose, long, variable, run_dimension, missing and gaps.

        Warns
        -----
        LsigWarning
            Of what was set aside or assumed, such as a column that counts the runs.

        Examples
        --------
        >>> table = np.random.default_rng(0).normal(size=(500, 3)) * [1, 3, 2]
        >>> model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=1), ["a", "b", "c"])
        >>> lsig.select(model, k=1, rng=0).candidates
        ['b']
        """
        from lsig.readers.frames import read_ensemble

        given = {"coordinates": coordinates, "quantities": quantities, "chains": chains}
        model, table = read_ensemble(Ensemble, predictions, noise, candidates, reading, **given)
        if table is None:
            return model.with_presentation(reading=described(model, "an array", chains))
        name = f"{predictions} as " if isinstance(predictions, str | PathLike) else ""
        return model.with_presentation(reading=described(model, name + table.origin, table.chains))

    def given(self, observed: Any, *, rng: Seed = 0, **options: Any) -> Self:
        """The model once some measurements have been made: its prior is the posterior.

        Parameters
        ----------
        observed : (candidate, value) pairs, dict, Series, DataFrame or path
            A table has the columns "candidate", or the coordinates, and "value". Columns such as
            "sd", "trials" or "detection_limit" give each observation its own noise.
        observed_columns : (name, value), optional
            The table's columns, if they have other names.
        update : {"bayes", "gaussian"}
            The second is an approximation, for when reweighting leaves too few simulations.
        particles : int
            How many stand for the posterior (3,000).

        Warns
        -----
        LsigWarning
            If the model cannot have produced a value, or too few simulations fit the data.

        Examples
        --------
        >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
        >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
        >>> later = model.given({"a": 2.0})
        >>> round(float(later.draw(2000, np.random.default_rng(0)).mean()))
        1
        """
        from lsig.models.conditioning import given

        return given(self, observed, rng, options)

    def replace(self, **changes: Any) -> Self:
        """A model like this one, built anew with other values for some of its arguments.

        They are those of `Model` or `Model.from_function`. A new prior's parameters are matched to
        the old by name, and constants that are not named stay. After `given`, the posterior stays
        too: a new noise or function is for the measurements to come.

        >>> epidemic = lsig.models.epidemic().replace(parameters=["rate"])
        >>> epidemic.parameters
        ['rate']
        """
        other = self.of(replaced(self, changes))
        # A user's subclass keeps the attributes that it has added.
        ours = {*dir(GenerativeModel), *self.__dataclass_fields__}
        vars(other).update({name: each for name, each in vars(self).items() if name not in ours})
        return other

    def __setattr__(self, name: str, value: Any) -> None:
        """Programs for earlier releases may assign to a model. The library never does."""
        if name in (*ARGUMENTS, *EARLIER_NAMES) and name not in ("function", "vectorised"):
            warnings.warn(ASSIGNMENT.format(name), DeprecationWarning, stacklevel=2)
            name, value = "__dict__", vars(self.replace(**{name: value}))
        object.__setattr__(self, name, value)


class Ensemble(Model):
    """A model known only through a table of simulations; its parameter is the row number.

    If the rows are draws from Markov chains, in order, `chains` says which chain each is from.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(500, 3)) * [1, 3, 2]
    >>> lsig.Ensemble(table, lsig.Gaussian(sd=1)).table.shape
    (500, 3)
    """

    def __init__(
        self,
        predictions: Any,
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
        quantities: Any = None,
        excused: Iterable[int] = (),
        chains: Any = None,
    ) -> None:
        if hasattr(predictions, "columns") and hasattr(predictions, "dtypes"):
            for name, dtype in zip(predictions.columns, predictions.dtypes, strict=True):
                if getattr(dtype, "kind", "f") not in "biuf":
                    raise InputError(
                        f"the column {name!r} holds {dtype}, not numbers. Drop or convert it."
                    )
            candidates = predictions.columns if candidates is None else candidates
        table = np.ascontiguousarray(real_array("predictions", predictions))
        if table.ndim != 2 or len(table) < 2 or not table.size:
            raise InputError(
                f"predictions have shape {table.shape}. Give a row for each simulation, "
                "two or more, and a column for each candidate."
            )
        columns = quantity_columns(quantities, predictions, len(table))
        if chains is not None and np.shape(chains) != (len(table),):
            raise InputError(f"chains must name the chain of each of the {len(table):,} rows.")
        rows = np.arange(float(len(table)))[:, None]
        names: Any = range(table.shape[1]) if candidates is None else candidates
        parts = GenerativeModel(
            Empirical.of(rows),
            Lookup(table),
            noise,
            Catalogue(names, coordinates=coordinates),
            quantities={name: partial(look_up, column) for name, column in columns.items()},
            excused=frozenset(excused),
        )
        vars(self).update(vars(checked(parts).excusing(())))
        if chains is not None:
            numbers = [each for each in columns.values() if each.dtype.kind == "f"]
            vars(self)["prior"] = prior_of_rows(rows, [self.table, *numbers], np.asarray(chains))

    @property
    def rows(self) -> Array:
        """Each row's number in the table that this one was taken from."""
        assert isinstance(self.prior, Empirical)
        return self.prior.kept

    @property
    def table(self) -> Array:
        """The predictions, with a row for each simulation."""
        assert isinstance(self.simulator, Lookup)
        whole = np.array_equal(self.rows, np.arange(len(self.simulator.table)))
        return self.simulator.table if whole else self.simulator.table[self.rows]

    @property
    def quantity_table(self) -> dict[str, Array]:
        """Each quantity's value in each row."""
        return {name: each(self.rows[:, None]) for name, each in self.quantities.items()}

    def split(self, share: float, rng: np.random.Generator) -> tuple["Ensemble", "Ensemble"]:
        """Two ensembles with no row in common; the second has `share` of the rows.

        Examples
        --------
        >>> table = np.random.default_rng(0).normal(size=(500, 3)) * [1, 3, 2]
        >>> model = lsig.Ensemble(table, lsig.Gaussian(sd=1))
        >>> [len(part.table) for part in model.split(0.2, np.random.default_rng(0))]
        [400, 100]
        """
        assert isinstance(self.prior, Empirical)
        if not 2 <= round(share * (rows := self.prior.effective_rows)) <= rows - 2:
            raise InputError(f"a share of {share:g} must leave two or more rows on each side.")
        parts = map(self.take, self.prior.holdout(share, rng))
        first, second = (as_table(part, part.table, part.quantity_table) for part in parts)
        return first, second


def checked_model(model: object) -> Model:
    """The argument of a public function, if it is a model."""
    if not isinstance(model, Model):
        raise InputError("model must be an lsig.Model. For a table, use Model.from_ensemble.")
    return model
