"""`lsig.Model` and `lsig.Ensemble`: models as users state them."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from inspect import signature
from os import PathLike
from typing import Any, Self

import numpy as np

from lsig.checks import Array, Seed, count, real_array
from lsig.errors import InputError, listing, unknown
from lsig.models.function import model_arguments
from lsig.models.priors import StatedPrior, is_draws, stated_prior
from lsig.models.problem import described
from lsig.names import distinct_names
from lsig.noise import Noise
from lsig.noise.outputs import ByOutput
from lsig.noise.overrides import parts_of
from lsig.simulation.chains import prior_of_rows
from lsig.simulation.distributions import is_distribution
from lsig.simulation.failures import DROP, checked_policy
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import checked_points, filling, named_points
from lsig.simulation.priors import Empirical, Prior, Sampler
from lsig.simulation.quantities import checked_names, quantity_columns
from lsig.simulation.rules import region_of
from lsig.simulation.settings import checked_ranges, tabled
from lsig.simulation.simulators import FOR_ONE_DRAW, Function, Lookup, Pointwise, Simulator, look_up
from lsig.simulation.tabulation import as_table
from lsig.simulation.units import with_units
from lsig.simulation.validation import checked_table

ASSIGNMENT = (
    "Models are immutable, and assigning to {0} is deprecated. Use model = model.replace({0}=...)."
)
FOR_FUNCTIONS = ("gaps", "candidates", "batch_size")
ASSIGNABLE = {
    *(each.name for each in fields(GenerativeModel)),
    *("candidates", "noise", "forward", "batch_size", "log_prior", "reading"),
}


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
    """

    reading = ""
    """What a table was read as, in a sentence."""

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
    ) -> None:
        is_stated = isinstance(prior, StatedPrior)
        stated = prior if is_stated else stated_prior(prior, parameters, log_prior)
        _check_forward(forward, 1 if ranges is None and points is None else 2)
        outputs = _output_names(
            noise if outputs is None and isinstance(noise, Mapping) else outputs
        )
        noise = _checked_noise(noise, outputs)
        axes = [axes] if isinstance(axes, str) else list(axes)
        size = count("batch_size", batch_size)
        simulator: Simulator = Function(forward, size, len(outputs))
        constants, settings, caveats = dict(constants or {}), None, stated.caveats
        if ranges is not None:
            if any(each is not None for each in (candidates, coordinates, points)):
                raise InputError("with ranges, leave out candidates, coordinates and points.")
            _check_over_ranges(noise)
            ranges = settings = checked_ranges(ranges)
            points, doubts = filling(settings, region_of(settings, allowed, constants))
            candidates, caveats = named_points(settings, points), (*caveats, *doubts)
        elif isinstance(points, Mapping) or _has_text(points):
            points, settings = tabled(points)
        if points is not None:
            axes = axes or list(settings or ())
            axes = axes or list(map(str, getattr(points, "columns", ())))
            points = checked_points(points)
            simulator = Pointwise(forward, size, len(outputs), points=points).at(points)
            coordinates = simulator.points if coordinates is None else coordinates
            candidates = range(len(points)) if candidates is None else candidates
        if checked_policy(gaps) == DROP:
            simulator = simulator.tolerating(frozenset())
        names = None if candidates is None else distinct_names(candidates)
        if points is not None and len(points) != len(names or ()):
            raise InputError(
                f"there are {len(names or ())} candidate names for {len(points)} points."
            )
        super().__init__(
            stated.prior,
            simulator,
            noise,
            names,
            *checked_names(stated.names, quantities),
            coordinates=coordinates,
            axes=axes,
            ranges=settings if ranges else None,
            settings=settings,
            costs=costs,
            allowed=allowed,
            outputs=outputs,
            constants=constants,
            gaps=gaps,
            notes=stated.notes,
            caveats=caveats,
        )
        vars(self)["units"] = with_units(self, units)
        if names is not None or noise.is_by_name:
            _ = self.noise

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
        costs: Any = None,
        allowed: Callable[..., Any] | None = None,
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
        units, costs, allowed
            As for `Model`.
        **others
            `gaps`, `candidates` and `batch_size`, as for `Model`.
        """
        for name in others.keys() - FOR_FUNCTIONS:
            raise unknown(
                "keyword",
                name,
                [*signature(Model.from_function).parameters][:-1] + [*FOR_FUNCTIONS],
            )
        arguments = model_arguments(
            function,
            prior,
            noise,
            ranges=ranges,
            points=points,
            vectorised=vectorised,
            parameters=parameters,
            log_prior=log_prior,
            quantities=quantities,
            outputs=_output_names(outputs),
            units=units,
            costs=costs,
            allowed=allowed,
        )
        return Model(noise=noise, costs=costs, allowed=allowed, **arguments | others)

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
        It may also name columns of the table itself, or be the `pathlib.Path` of a second table.

        `chains` gives each row's Markov chain, or names the column that does, if the rows are
        MCMC draws in order. A column or dimension named "chain" is found without it.

        The table is read as the command reads a file, with the same options: format, where,
        columns, ignore, keep, transpose, long, variable, run_dimension, missing and gaps.

        Warns
        -----
        LsigWarning
            Of what was set aside or assumed, such as a column that counts the runs.
        """
        from lsig.readers.frames import read_ensemble

        given = {"coordinates": coordinates, "quantities": quantities, "chains": chains}
        model, table = read_ensemble(Ensemble, predictions, noise, candidates, reading, **given)
        if table is None:
            return model.replace(reading=described(model, "an array", chains))
        name = f"{predictions} as " if isinstance(predictions, str | PathLike) else ""
        return model.replace(reading=described(model, name + table.origin, table.chains))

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
        """
        from lsig.models.conditioning import given

        return given(self, observed, rng, options)

    def replace(self, **changes: Any) -> Self:
        """A model like this one, with other values for some arguments of the constructor.

        >>> epidemic = lsig.models.epidemic().replace(parameters=["rate"])
        """
        for name in changes.keys() - ASSIGNABLE:
            raise unknown("argument", name, sorted(ASSIGNABLE))
        if "log_prior" in changes or not isinstance(changes.get("prior", self.prior), Prior):
            changes |= self._with_prior(changes.get("prior", self.prior), changes)
        if stated := {key: changes.pop(key) for key in ("forward", "batch_size") if key in changes}:
            if not isinstance(self.simulator, Function):
                raise InputError("a table has no forward map to replace. Make a new model.")
            changes["simulator"] = replace(self.simulator, is_affine=False, **stated)
        is_new_noise = "noise" in changes and "simulator" not in changes
        if is_new_noise:
            changes["stated_noise"] = _checked_noise(changes.pop("noise"), self.outputs)
        if changes.keys() & {"candidates", "simulator"}:
            # The description would no longer hold.
            changes.setdefault("reading", "")
        policy = None if "simulator" in changes else changes.pop("gaps", None)
        if changes.get("ranges") is not None:
            changes["ranges"] = changes["settings"] = checked_ranges(changes["ranges"])
        model = super().replace(**changes)
        if model.ranges is not None and changes.keys() & {"ranges", "allowed"}:
            region = region_of(model.ranges, model.allowed, model.constants)
            points, doubts = filling(model.ranges, region)
            model = model.at(points).replace(caveats=(*model.caveats, *doubts))
        if is_new_noise:
            model = model.without("noise")
            if not model.noise.is_constant_gaussian and model.is_linear_gaussian:
                model = model.replace(prior=Sampler(model.prior))
        return model.with_gaps(policy)

    def _with_prior(self, prior: Any, changes: dict[str, Any]) -> dict[str, Any]:
        """The fields for another prior. Its parameters are matched to the model's by name."""
        names = changes.get("parameters", self.parameters) or None
        if isinstance(prior, Mapping) and not is_draws(prior):
            order = names if names and set(prior) == set(names) else prior
            prior, names = {name: prior[name] for name in order}, None
        stated = stated_prior(prior, names, changes.pop("log_prior", None))
        return {"prior": stated.prior, "notes": stated.notes, "caveats": stated.caveats}

    def __setattr__(self, name: str, value: Any) -> None:
        """Programs for earlier releases may assign to a model. The library never does."""
        if name in ASSIGNABLE:
            warnings.warn(ASSIGNMENT.format(name), DeprecationWarning, stacklevel=2)
            name, value = "__dict__", vars(self.replace(**{name: value}))
        object.__setattr__(self, name, value)


class Ensemble(Model):
    """A model known only through a table of simulations; its parameter is the row number.

    If the rows are draws from Markov chains, in order, `chains` says which chain each is from.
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
        noise = _checked_noise(noise)
        names = distinct_names(range(table.shape[1]) if candidates is None else candidates)
        noise.matched(names)
        if len(names) != table.shape[1]:
            raise InputError(
                f"there are {len(names)} candidate names for {table.shape[1]} columns."
            )
        if chains is not None and np.shape(chains) != (len(table),):
            raise InputError(f"chains must name the chain of each of the {len(table):,} rows.")
        numbers = [each for each in columns.values() if each.dtype.kind == "f"]
        rows = np.arange(float(len(table)))[:, None]
        GenerativeModel.__init__(
            self,
            Empirical.of(rows),
            Lookup(table),
            noise,
            names,
            quantities={name: partial(look_up, column) for name, column in columns.items()},
            coordinates=coordinates,
        )
        table, faults = checked_table(table, self.noise, names, set(excused), self.drawn(rows))
        prior = self.prior
        if chains is not None:
            prior = prior_of_rows(rows, [table, *numbers], np.asarray(chains))
        vars(self).update(prior=prior, simulator=Lookup(table), faults=faults)

    @classmethod
    def of(cls, model: GenerativeModel) -> "Ensemble":
        """A model that has become a table, as the class that users know tables by."""
        table = cls.__new__(cls)
        object.__setattr__(table, "__dict__", dict(vars(model)))
        return table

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
        """Two ensembles with no row in common; the second has `share` of the rows."""
        assert isinstance(self.prior, Empirical)
        if not 2 <= round(share * (rows := self.prior.effective_rows)) <= rows - 2:
            raise InputError(f"a share of {share:g} must leave two or more rows on each side.")
        parts = map(self.take, self.prior.holdout(share, rng))
        first, second = (as_table(part, part.table, part.quantity_table) for part in parts)
        return first, second


def _check_forward(forward: Any, arguments: int) -> None:
    if not callable(forward):
        raise InputError("prior and forward must be functions, or prior a dict.")
    try:
        takes = signature(forward, follow_wrapped=False)
    except (TypeError, ValueError):
        return
    try:
        takes.bind(*[None] * arguments)
    except TypeError:
        form = "(parameters)" if arguments == 1 else "(parameters, points)"
        raise InputError(f"forward must take {form}, but takes {takes}. {FOR_ONE_DRAW}") from None


def _has_text(points: Any) -> bool:
    return hasattr(points, "columns") and any(each.kind not in "biuf" for each in points.dtypes)


def _output_names(outputs: Iterable[str] | None) -> tuple[str, ...]:
    names = tuple(map(str, [outputs] if isinstance(outputs, str) else outputs or ()))
    if len(set(names)) < len(names):
        raise InputError(f"the outputs {listing(names)} must each have a name of their own.")
    return names


def _checked_noise(noise: object, outputs: Sequence[str] = ()) -> Noise:
    if isinstance(noise, Mapping) and outputs:
        for name in [name for name in noise if name not in outputs]:
            raise unknown("output, in noise:", name, outputs)
        if missing := [name for name in outputs if name not in noise]:
            raise InputError(f"noise has none for the output {listing(missing)}. Give each one.")
        return ByOutput({name: _checked_noise(noise[name]) for name in outputs})
    if not isinstance(noise, Noise):
        hint = " For a SciPy distribution, use lsig.Distribution." * is_distribution(noise)
        raise InputError(f"noise must be a family such as lsig.Poisson(), not {noise!r}.{hint}")
    return noise


def _check_over_ranges(noise: Noise) -> None:
    for part in parts_of(noise):
        if part.correlation is not None or any(each.ndim for each in part.settings.values()):
            raise InputError(
                "over ranges, each noise setting is one number, a name or a function. Else give "
                "points."
            )


def checked_model(model: object) -> Model:
    """The argument of a public function, if it is a model."""
    if not isinstance(model, Model):
        raise InputError("model must be an lsig.Model. For a table, use Model.from_ensemble.")
    return model
