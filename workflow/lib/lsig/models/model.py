"""`lsig.Model` and `lsig.Ensemble`: models as users state them."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from functools import partial
from os import PathLike
from typing import Any, Self

import numpy as np

from lsig.checks import Array, Seed, count, real_array
from lsig.errors import InputError, unknown
from lsig.models.problem import described
from lsig.names import distinct_names
from lsig.noise import Gaussian, Noise
from lsig.simulation.chains import Blocked, chain_blocks
from lsig.simulation.distributions import independent
from lsig.simulation.failures import DROP, checked_policy
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import Point, checked_points, checked_ranges, space_filling
from lsig.simulation.priors import Empirical, Prior, Sampler
from lsig.simulation.quantities import checked_names, quantity_columns
from lsig.simulation.simulators import Function, Lookup, Pointwise, Simulator, look_up
from lsig.simulation.tabulation import as_table
from lsig.simulation.validation import checked_table

ASSIGNMENT = (
    "Models are immutable, and assigning to {0} is deprecated. Use model = model.replace({0}=...)."
)
ASSIGNABLE = {
    *(each.name for each in fields(GenerativeModel)),
    *("candidates", "noise", "forward", "batch_size", "log_prior", "reading"),
}


class Model(GenerativeModel):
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
        constant, and -inf outside it. It lets `given` use any amount of data, and lets
        `lsig.information` pass the log of its sample size.
    ranges : dict, optional
        (low, high) for each coordinate, if one may measure anywhere in that box. A candidate is
        then a tuple of coordinates, and `candidates` is a set that fills the box.
    points : (n, dimensions) array, optional
        The candidates' coordinates, if each is to be simulated only when it is asked for.
    gaps : {"error", "drop-simulations"}
        The second drops the draws for which `forward` raises an error or gives NaN or infinity,
        and warns of how many, since that changes the prior.
    """

    reading = ""
    """What a table was read as, in a sentence."""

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
            names = list(map(str, prior))
            if log_prior is not None or (parameters is not None and [*parameters] != names):
                raise InputError("a dict is the whole prior. Leave out parameters and log_prior.")
            parameters = names
        stated = _prior_of(prior, log_prior)
        if not callable(forward):
            raise InputError(NOT_FUNCTIONS)
        _check_noise(noise)
        axes = [axes] if isinstance(axes, str) else list(axes)
        size = count("batch_size", batch_size)
        simulator: Simulator = Function(forward, size)
        if ranges is not None:
            if any(each is not None for each in (candidates, coordinates, points)):
                raise InputError("with ranges, leave out candidates, coordinates and points.")
            if noise.correlation is not None or any(each.ndim for each in noise.settings.values()):
                raise InputError("over ranges, each noise setting is one number. Else give points.")
            ranges = checked_ranges(ranges)
            points, axes = space_filling(ranges), axes or list(ranges)
            candidates = map(Point, points.tolist())
        if points is not None:
            axes = axes or list(map(str, getattr(points, "columns", ())))
            points = checked_points(points)
            simulator = Pointwise(forward, size, points=points)
            coordinates = points if coordinates is None else coordinates
            candidates = range(len(points)) if candidates is None else candidates
        if checked_policy(gaps) == DROP:
            simulator = simulator.tolerating(frozenset())
        super().__init__(
            stated,
            simulator,
            noise,
            None if candidates is None else distinct_names(candidates),
            *checked_names(parameters, quantities),
            coordinates=coordinates,
            axes=axes,
            ranges=ranges,
            gaps=gaps,
        )
        if candidates is not None:
            _ = self.noise
        if points is not None and len(points) != self.n:
            raise InputError(f"there are {self.n} candidate names for {len(points)} points.")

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
            prior = changes.get("prior", self.prior)
            changes["prior"] = _prior_of(prior, changes.pop("log_prior", None))
        if stated := {key: changes.pop(key) for key in ("forward", "batch_size") if key in changes}:
            if not isinstance(self.simulator, Function):
                raise InputError("a table has no forward map to replace. Make a new model.")
            changes["simulator"] = replace(self.simulator, is_affine=False, **stated)
        if "noise" in changes and "simulator" not in changes:
            _check_noise(changes["noise"])
            changes["noise"] = changes["noise"].matched(changes.get("candidates", self.candidates))
            if self.is_linear_gaussian and not _is_constant_gaussian(changes["noise"]):
                changes["prior"] = Sampler(self.prior)
        if changes.keys() & {"candidates", "simulator"}:
            # The description would no longer hold.
            changes.setdefault("reading", "")
        policy = None if "simulator" in changes else changes.pop("gaps", None)
        return super().replace(**changes).with_gaps(policy)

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
        _check_noise(noise)
        names = distinct_names(range(table.shape[1]) if candidates is None else candidates)
        noise = noise.matched(names)
        if len(names) != table.shape[1]:
            raise InputError(
                f"there are {len(names)} candidate names for {table.shape[1]} columns."
            )
        table, faults = checked_table(table, noise, names, set(excused))
        GenerativeModel.__init__(
            self,
            _rows_of(table, columns, chains),
            Lookup(table),
            noise,
            names,
            quantities={name: partial(look_up, column) for name, column in columns.items()},
            coordinates=coordinates,
            faults=faults,
        )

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


NOT_FUNCTIONS = "prior and forward must be functions, or prior a dict."


def _prior_of(prior: Any, log_prior: Any) -> Prior:
    if isinstance(prior, Mapping):
        return independent(prior)
    if isinstance(prior, Prior) and log_prior is None:
        return prior
    if not callable(prior):
        raise InputError(NOT_FUNCTIONS)
    if not (log_prior is None or callable(log_prior)):
        raise InputError("log_prior must be a function: (size, d) -> (size,).")
    return Sampler(prior, log_prior)


def _check_noise(noise: object) -> None:
    if not isinstance(noise, Noise):
        raise InputError(f"noise must be a family such as lsig.Poisson(), not {noise!r}.")


def checked_model(model: object) -> Model:
    """The argument of a public function, if it is a model."""
    if not isinstance(model, Model):
        raise InputError("model must be an lsig.Model. For a table, use Model.from_ensemble.")
    return model


def _is_constant_gaussian(noise: Noise) -> bool:
    return type(noise) is Gaussian and "relative_sd" not in noise.settings


def _rows_of(table: Array, quantities: dict[str, Array], chains: Any) -> Prior:
    rows = Empirical.of_table(len(table))
    if chains is None:
        return rows
    if np.shape(chains) != (len(table),):
        raise InputError(f"chains must name the chain of each of the {len(table):,} rows.")
    numbers = [each for each in quantities.values() if each.dtype.kind == "f"]
    blocks = chain_blocks([table, *numbers], np.asarray(chains))
    return rows if blocks.max() + 1 == len(table) else Blocked(rows.draws, rows.kept, blocks=blocks)
