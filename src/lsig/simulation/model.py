"""The immutable joint model of parameters and data: a prior, a simulator and a likelihood."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.noise import Noise
from lsig.noise.agreement import AgreementCheck
from lsig.noise.rules import Scope
from lsig.progress import track
from lsig.simulation.catalogue import Catalogue, Presentation
from lsig.simulation.failures import DROP, checked_policy, survivors
from lsig.simulation.observing import observe
from lsig.simulation.priors import Prior, Sampler, Wrap, checked_draws
from lsig.simulation.quantities import quantity_values
from lsig.simulation.settings import Ranges
from lsig.simulation.simulators import BatchFunction, Pointwise, Simulator
from lsig.simulation.validation import PredictionCheck, fill_in
from lsig_core.samples import NestedSample

T = TypeVar("T")


class OfPart(Generic[T]):
    """A model's attribute that is held by one of its parts."""

    def __init__(self, part: str) -> None:
        self._part = part

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: Any = None) -> T:
        return self if model is None else getattr(getattr(model, self._part), self._name)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False, repr=False)
class GenerativeModel:
    """What the library computes with. `lsig.Model` adds the ways in which users state one.

    The prior, the simulator and the noise make the data. The `catalogue` says what can be measured,
    and the `presentation` how results are shown.
    """

    prior: Prior
    simulator: Simulator
    stated_noise: Noise
    catalogue: Catalogue
    parameters: Sequence[str] = ()
    quantities: Mapping[str, Callable[[Array], Any]] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)
    """Named numbers that a user's functions may take."""
    gaps: str = "error"
    excused: frozenset[int] = frozenset()
    """The candidates whose predictions need not be valid, because they will not be chosen."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """By name, those of them that are known to have invalid predictions, and what is wrong."""
    observed: Any = None
    """The data so far, if the prior is a posterior."""
    posterior: Any = None
    presentation: Presentation = field(default_factory=Presentation)
    statement: Any = None
    """The arguments that a user built it from. A model that is derived from it has none."""
    check_agreement: AgreementCheck = field(default_factory=AgreementCheck)
    """The test of the noise's draws against its density, which a model shares with its views."""

    names = OfPart[list[Any] | None]("catalogue")
    outputs = OfPart[Sequence[str]]("catalogue")
    per_point = OfPart[int]("catalogue")
    coordinates = OfPart[Any]("catalogue")
    axes = OfPart[Sequence[str]]("catalogue")
    properties = OfPart[Mapping[str, Array]]("catalogue")
    ranges = OfPart[Ranges | None]("catalogue")
    settings = OfPart[Ranges | None]("catalogue")
    costs = OfPart[Any]("catalogue")
    allowed = OfPart[Callable[..., Any] | None]("catalogue")
    candidates = OfPart[list[Any]]("counted")
    n = OfPart[int]("counted")
    points = OfPart[Array | None]("simulator")
    units = OfPart[Mapping[str, str]]("presentation")
    notes = OfPart[Sequence[str]]("presentation")
    caveats = OfPart[Sequence[str]]("presentation")
    reading = OfPart[str]("presentation")

    @property
    def counted(self) -> Catalogue:
        """The catalogue, with indices for names if none were given."""
        catalogue = self.catalogue
        return replace(catalogue, names=self._indices) if catalogue.names is None else catalogue

    @cached_property
    def _indices(self) -> list[int]:
        """Two simulations count the points. They are run only if the number is needed."""
        assert isinstance(self.simulator, BatchFunction)
        size, rng = 100 if self.gaps == DROP else 2, np.random.default_rng(0)
        draws = checked_draws(self.prior, size, rng, self.parameters)
        return list(range(self.simulator.count(draws) // self.per_point))

    def by_point(self) -> Catalogue:
        """The name and the place of each point, whatever the outputs there."""
        return self.counted.by_point()

    @cached_property
    def noise(self) -> Noise:
        """The noise family, with its settings in the candidates' order."""
        return self._resolved(self.stated_noise)

    def _resolved(self, noise: Noise) -> Noise:
        if self.catalogue.selection is not None and noise is vars(self).get("noise"):
            return noise
        is_whole = self.catalogue.selection is None
        points = self.by_point() if is_whole else self.catalogue
        if noise.is_by_name:
            drawn = [*self.parameters, *self.quantities]
            noise = noise.resolved(Scope(self.constants, points.columns(), drawn))
        noise = noise.matched(points.candidates)
        return noise.for_outputs(points.n, self.per_point) if self.outputs and is_whole else noise

    def drawn(self, parameters: Array) -> dict[str, Array]:
        """The parameters and quantities that the noise needs, at some draws."""
        needs = self.noise.needs
        found = {n: parameters[:, at] for at, n in enumerate(self.parameters) if n in needs}
        wanted = {name: each for name, each in self.quantities.items() if name in needs}
        return found | quantity_values(wanted, parameters)

    @property
    def is_linear_gaussian(self) -> bool:
        """Whether closed forms replace sampling."""
        return self.simulator.is_affine and self.prior.root is not None

    @property
    def signal_factor(self) -> Array | None:
        """A with A'A the covariance of the predictions, if the model is linear-Gaussian."""
        if self.prior.root is None or not self.simulator.is_affine:
            return None
        return self.respond(self.prior.root) - self.respond(0 * self.prior.root[:1])

    @property
    def features(self) -> list[str]:
        """What it is, in the terms of `lsig.compatibility`."""
        holds = {
            "table": self.simulator.is_stored,
            "new draws": not self.prior.rows,
            "ranges": self.ranges is not None,
            "no likelihood": not self.noise.has_likelihood,
            "no scores": not self.noise.has_scores,
            "no closed form": not self.is_linear_gaussian,
        }
        return [name for name in holds if holds[name]]

    def derive(self, **fields: Any) -> Self:
        """A view of the model with other values of some fields, for the library's own work.

        Nothing is checked, and the noise stays as it was resolved. Users call `Model.replace`.
        """
        assert fields.keys() <= {*self.__dataclass_fields__, "noise"}
        other = copy(self)
        vars(other).update({"statement": None} | fields)
        return other

    def with_prior(self, prior: Prior) -> Self:
        """Return the model with another distribution of the same parameters."""
        return self.derive(prior=prior)

    def without_closed_form(self) -> Self:
        """Return the model with a prior that is only drawn from, even if it is normal."""
        return self if self.prior.root is None else self.with_prior(Sampler(self.prior))

    def with_noise(self, stated: Noise) -> Self:
        """Return the model with this noise, resolved against its names and its candidates."""
        other = self.derive(stated_noise=stated, check_agreement=AgreementCheck())
        if self.names is not None or stated.is_by_name or "_indices" in vars(self):
            return other.derive(noise=self._resolved(stated))
        return other

    def with_catalogue(self, **fields: Any) -> Self:
        """Return the model with other values of some fields of its `Catalogue`."""
        return self.derive(catalogue=replace(self.catalogue, **fields))

    def with_presentation(self, **fields: Any) -> Self:
        """Return the model with other values of some fields of its `Presentation`."""
        return self.derive(presentation=replace(self.presentation, **fields))

    def with_gaps(self, policy: str | None) -> Self:
        """Return the model with another policy for simulations that fail."""
        if policy in (None, self.gaps) or self.simulator.is_stored:
            return self
        return self._tolerating(checked_policy(str(policy)), self.excused)

    def excusing(self, candidates: Iterable[int]) -> Self:
        """Return the model for work that will not choose these candidates, which may then fail."""
        excused = frozenset(map(int, candidates))
        return self if excused == self.excused else self._tolerating(self.gaps, excused)

    def _tolerating(self, gaps: str, excused: frozenset[int]) -> Self:
        simulator = self.simulator.tolerating(excused if gaps == DROP else None)
        statement = self.statement if gaps == self.gaps else None
        return self.derive(simulator=simulator, gaps=gaps, excused=excused, statement=statement)

    def requiring(self, columns: Array) -> Self:
        """The model whose prior is that of a sample of these candidates, failures dropped."""
        return self.derive(simulator=self.simulator.requiring(columns))

    def wrapped(self, wrap: Wrap) -> Self:
        """Return the model with a wrapper around each function that its user wrote."""
        return self.derive(
            prior=self.prior.wrapped(wrap),
            simulator=self.simulator.wrapped(wrap),
            quantities={name: wrap(function) for name, function in self.quantities.items()},
        )

    def take(self, rows: Array | None) -> Self:
        """The model of some rows of a `Split`. None stands for the whole model."""
        return self if rows is None else self.with_prior(self.prior.take(rows))

    def subset(self, columns: Array) -> Self:
        """The model of some of the candidates, which may repeat."""
        noise = self.noise.subset(columns)
        return self.derive(
            simulator=self.simulator.select(columns, self.n),
            catalogue=self.counted.subset(columns),
            stated_noise=noise,
            noise=noise,
            excused=frozenset(np.flatnonzero(np.isin(columns, list(self.excused))).tolist()),
        )

    def at(self, points: Array) -> Self:
        """A model over ranges, with these points as its candidates. They may repeat."""
        assert isinstance(self.simulator, Pointwise)
        simulator, catalogue = self.simulator.at(points), self.catalogue.at(points)
        view = self.derive(simulator=simulator, catalogue=catalogue, excused=frozenset())
        return view.with_noise(self.stated_noise).derive(check_agreement=self.check_agreement)

    def sample_size(self, wanted: float, affordable: int) -> int:
        """How many simulations a method should work on. A closed form needs none."""
        return 0 if self.is_linear_gaussian else self.prior.sample_size(wanted, affordable)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Checked draws from the prior, less any that the simulator is allowed to fail on."""
        if self.gaps != DROP:
            return checked_draws(self.prior, size, rng, self.parameters)
        needed = next((at for at in range(self.n) if at not in self.excused), 0)
        return self._survivors(size, rng, np.array([needed]))[0]

    def shuffled_draws(self, size: int, rng: np.random.Generator) -> Array:
        """Samples are later cut into parts, each of which must stand for the whole prior."""
        draws = checked_draws(self.prior, size, rng, self.parameters)
        return draws.take(rng.permutation(size), axis=0)

    def simulate(
        self, size: int, rng: np.random.Generator, columns: Array | None = None
    ) -> tuple[Array, Array]:
        """Return `size` draws from the prior, (size, d), and their predictions, (size, n).

        With `columns`, only the candidates at those positions are predicted.

        Examples
        --------
        >>> rates, chances = lsig.models.epidemic(n=4).simulate(10, np.random.default_rng(0))
        >>> rates.shape, chances.shape
        ((10, 1), (10, 4))
        """
        if self.gaps == DROP:
            parameters, predictions = self._survivors(size, rng, columns)
            return parameters, self.predict(parameters, columns, predictions)
        parameters = self.shuffled_draws(size, rng)
        return parameters, self.predict(parameters, columns)

    def _survivors(
        self, size: int, rng: np.random.Generator, columns: Array | None
    ) -> tuple[Array, Array]:
        def attempt(more: int) -> tuple[Array, Array]:
            parameters = self.shuffled_draws(more, rng)
            return parameters, self.respond(parameters, columns)

        if not self.prior.rows:
            return survivors(attempt, size, self.with_gaps("error").predict)
        # A finite set of draws has no others to put in the place of those that fail.
        parameters, made = attempt(size)
        rows = self._succeeded(parameters, made, columns, counted=True)
        return parameters[rows], made[rows]

    def _succeeded(
        self, parameters: Array, made: Array, columns: Array | None, *, counted: bool
    ) -> Array:
        rows = np.flatnonzero(~np.isnan(made).all(axis=1))
        if not len(rows):
            self.with_gaps("error").predict(parameters[:1], columns)
        if counted:
            accounting.count_attempts(len(made), len(made) - len(rows))
        return rows

    def attempt(
        self, parameters: Array, columns: Array | None = None, *, counted: bool = False
    ) -> tuple[Array, Array]:
        """The rows of some draws on which the simulator succeeds, and their checked predictions.

        The failures are reported to the user only if they are `counted`.
        """
        if self.gaps != DROP:
            return np.arange(len(parameters)), self.predict(parameters, columns)
        made = self.respond(parameters, columns)
        rows = self._succeeded(parameters, made, columns, counted=counted)
        return rows, self.predict(parameters[rows], columns, made[rows])

    def predict(
        self, parameters: Array, columns: Array | None = None, made: Array | None = None
    ) -> Array:
        """Checked predictions for `columns`, or for all candidates; they may already be `made`.

        A constant that the noise cannot take, such as 0 under log-normal noise, becomes one
        that it can, such as 1e-30.
        """
        accounting.charge(draws=len(parameters))
        if self.simulator.is_stored:
            stored = next(self.simulator.run(parameters, [slice(None)], columns, self.n))
            noise = self.noise if columns is None else self.noise.subset(columns)
            return self._bound(noise, stored, self.drawn(parameters))
        predictions = np.empty((len(parameters), self.n if columns is None else len(columns)))
        check = self.prediction_check(parameters, columns)
        batches = parallel.pieces(len(parameters), self.simulator.batch_size)
        found = (
            self.simulator.run(parameters, batches, columns, self.n)
            if made is None
            else (made[rows] for rows in batches)
        )
        with parallel.lent_to_simulator():
            for rows, batch in zip(track(batches, "simulating"), found, strict=True):
                predictions[rows] = batch
                check.check(predictions[rows])
        check.remark()
        fill_in(predictions, columns, check.stand_ins)
        return self._bound(check.noise, predictions, check.drawn)

    def _bound(self, noise: Noise, predictions: Array, drawn: Mapping[str, Array]) -> Array:
        """Return valid predictions as the noise takes them, and try the noise on them."""
        bound = noise.bind(predictions, drawn)
        self.check_agreement(noise, bound)
        return bound

    def respond(self, parameters: Array, columns: Array | None = None) -> Array:
        """Predictions whose shape alone is checked."""
        batches = parallel.pieces(len(parameters), self.simulator.batch_size)
        predictions = np.empty((len(parameters), self.n if columns is None else len(columns)))
        with parallel.lent_to_simulator(), np.errstate(all="ignore"):
            found = self.simulator.run(parameters, batches, columns, self.n)
            for rows, batch in zip(batches, found, strict=True):
                predictions[rows] = batch
        return predictions

    def prediction_check(self, parameters: Array, columns: Array | None = None) -> PredictionCheck:
        """The check on the predictions of some draws."""

        def describe(row: int) -> str:
            return f"forward, for the parameters {np.array2string(parameters[row], threshold=8)}"

        drawn = self.drawn(parameters)
        return PredictionCheck(self.noise, self.candidates, self.excused, describe, drawn, columns)

    def check_valid(self, columns: Iterable[int], faults: Mapping[str, str] | None = None) -> None:
        """Raise the fault of any of these candidates: its own, or one that a sample found."""
        known = {**(faults or {}), **self.faults}
        for column in sorted(columns) if known else ():
            if (name := str(self.candidates[column])) in known:
                raise InputError(known[name])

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
        if (reused := self.prior.nested(outer, inner, rng, self.noise.has_likelihood)) is not None:
            parameters, inner_parameters, own, source = reused
            (rows, predictions), (kept, others) = (
                self._of_repeated(each, columns) for each in (parameters, inner_parameters)
            )
            if len(rows) + len(kept) < len(parameters) + len(inner_parameters):
                parameters, inner_parameters = parameters[rows], inner_parameters[kept]
                own = np.where(np.isin(own, kept), np.searchsorted(kept, own), -1)[rows]
                source = source[rows]
        else:
            with accounting.recording() as record:
                earlier = (reuse.parameters, reuse.predictions) if reuse else ()
                parameters, predictions = self._filled(outer, rng, columns, *earlier)
                earlier = (reuse.inner_parameters, reuse.inner) if reuse else ()
                inner_parameters, others = self._filled(inner, rng, columns, *earlier)
            if record.faults:
                # A fault may have shown in only one of the two, and must vary in neither.
                asked = range(self.n) if columns is None else columns
                faulty = [str(self.candidates[column]) in record.faults for column in asked]
                predictions[:, faulty] = others[:, faulty] = others[0, faulty]
            own, source = np.full(len(predictions), -1), np.arange(len(predictions))
        observations = observe(self.noise, predictions, columns, key)
        return NestedSample(
            predictions, observations, others, own, source, parameters, inner_parameters
        )

    def _of_repeated(self, draws: Array, columns: Array | None) -> tuple[Array, Array]:
        """The rows that succeed, and their predictions. Draws that repeat are simulated once."""
        if self.simulator.is_stored:
            return self.attempt(draws, columns)
        distinct, places = np.unique(draws, axis=0, return_inverse=True)
        kept, predictions = self.attempt(distinct, columns, counted=True)
        rows = np.flatnonzero(np.isin(places.ravel(), kept))
        return rows, predictions[np.searchsorted(kept, places.ravel()[rows])]

    def _filled(
        self, size: int, rng: np.random.Generator, columns: Array | None, *earlier: Array
    ) -> tuple[Array, ...]:
        """Earlier parameters and predictions, with new ones up to a size."""
        missing = int(min(size, self.prior.most_draws)) - (len(earlier[1]) if earlier else 0)
        if not missing:
            return earlier
        draws, rows = self.simulate(missing, rng, columns)
        needed = self.parameters or self.quantities or self.prior.log_density
        more = (draws if needed else draws[:, :0]), rows
        return tuple(map(np.vstack, zip(earlier, more, strict=True))) if earlier else more


AnyModel = TypeVar("AnyModel", bound=GenerativeModel)


def is_too_wide(model: GenerativeModel, widest: int) -> bool:
    """Whether it lists more points than `widest`, and a few can be simulated without the rest."""
    separable = model.points is not None and model.noise.correlation is None
    return separable and model.ranges is None and model.n > widest
